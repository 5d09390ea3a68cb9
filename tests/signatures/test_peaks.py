import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from entroprint.signatures.peaks import choice, spectra, stored
from entroprint.signatures.peaks.choice import Peaks
from entroprint.signatures.peaks.spectra import BIN_HZ, BINS, FIRST_BIN, FRAME, HOP
from entroprint.signatures.units import SAMPLE_RATE
from tests.support.sounds import cut, silence, tune

seeds = st.integers(0, 1000)


def cells(samples):
    return set(
        zip(*map(np.ndarray.tolist, stored.peaks_of(stored.extracted([samples]))), strict=True)
    )


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(FIRST_BIN, BINS - 1))))
def test_words_give_their_peaks_back(steps_and_bins):
    steps, bins = np.array(steps_and_bins, np.int64).reshape(-1, 2).T
    peaks = Peaks(np.cumsum(steps), bins)
    again = stored.peaks_of(stored.unpack(stored.pack(stored.words_of(peaks))))
    np.testing.assert_array_equal(again, peaks)


@pytest.mark.parametrize("seconds", [3, 7.5, 7.7, 20])
@pytest.mark.parametrize("block", [3001, 200_000])
def test_how_the_audio_is_cut_changes_nothing(seconds, block):
    samples = cut(tune(1), 0, seconds)
    blocks = np.split(samples, range(block, len(samples), block))
    np.testing.assert_array_equal(stored.extracted(blocks), stored.extracted([samples]))


def test_songs_take_at_most_50_bytes_a_second_and_jingles_twice_that():
    for seconds, least, most in ((20, 46, 50), (8, 46, 50), (7, 90, 100), (0.8, 70, 100)):
        assert least < stored.extracted([cut(tune(2), 0, seconds)]).nbytes / seconds < most


def test_a_note_is_stored_at_its_time_and_pitch_even_after_a_long_silence():
    note = np.sin(2 * np.pi * 1000 * np.arange(FRAME) / SAMPLE_RATE) * np.hanning(FRAME)
    before = np.zeros(300 * HOP, np.float32)
    held = cells(np.concatenate([before, note.astype(np.float32), silence(2)]))
    assert any(abs(frame - 300) <= 1 and at == round(1000 / BIN_HZ) for frame, at in held)
    assert all(abs(frame - 300) <= 4 for frame, _ in held)


def test_the_volume_changes_next_to_nothing():
    loud, quiet = cells(tune(3)), cells(tune(3) / 50)
    assert len(loud ^ quiet) < 0.02 * len(loud)


@pytest.mark.parametrize("seconds", [0, 0.1, 10])
def test_silence_has_no_peaks(seconds):
    assert cells(silence(seconds)) == set()


@given(seeds)
def test_maxima_equal_the_plain_formulas(seed):
    power = np.exp(np.random.default_rng(seed).normal(0, 2, (8, BINS + 11))).astype(np.float32)
    levels = np.log(power.astype(float))
    near = sliding_window_view(np.pad(power, ((0, 0), (11, 0))), 23, axis=1)
    heights = levels[:, :BINS] - np.log(near + 1e-30).mean(axis=2)
    is_maximum = (near[..., 9:14].argmax(axis=2) == 2) & (heights >= 1)
    is_maximum[:, :FIRST_BIN] = is_maximum[:1] = is_maximum[7:] = False
    frames, bins = np.nonzero(is_maximum)
    level = levels[frames, bins]
    expected = [
        np.log(bins / 150),
        level - np.log(power[:, 75:700].mean()),
        level - np.log(near[frames, bins].mean(axis=1)),
        heights[frames, bins],
        *(np.maximum(levels[(frames + d).clip(0, 7), bins] - level, -6) for d in (-3, -1, 1, 3)),
        level - np.log(power.mean(axis=0))[bins],
        level - levels.mean(axis=0)[bins],
    ]
    found, features = choice.maxima(power, 1, 7)
    np.testing.assert_array_equal(found, (frames, bins))
    np.testing.assert_allclose(features, np.transpose(expected).clip(-12, 12), atol=1e-3)


@given(seeds)
def test_the_choice_equals_a_plain_greedy_one(seed):
    rng = np.random.default_rng(seed)
    offered = Peaks(np.sort(rng.integers(32, 64, 60)), rng.integers(100, 120, 60))
    earlier = Peaks(np.sort(rng.integers(0, 32, 5)), rng.integers(100, 120, 5))
    merits, taken = rng.uniform(0.1, 1, 60), list(zip(*earlier, strict=True))

    def worth(frame, at, merit):
        apart = [abs(frame - f) for f, b in taken if abs(at - b) <= 2]
        cost = 1 + sum(0.3 * max(1 - frames / 48, 0) for frames in apart)
        return merit * (at / 150) ** 0.1 / cost * (min(apart, default=3) > 2)

    for _ in range(10):
        taken.append(max(zip(*offered, merits, strict=True), key=lambda row: worth(*row))[:2])
    assert set(zip(*choice.chosen(offered, merits, earlier, 10), strict=True)) == set(taken[5:])


def test_the_frame_count_is_that_of_the_spectrogram():
    for length in (0, FRAME - 4, FRAME, FRAME + HOP, 5 * SAMPLE_RATE):
        frames = len(spectra.power_of(spectra.narrowed(tune(1)[:length])))
        assert frames == spectra.frame_count(length)
