import numpy as np
import pytest
import scipy.signal

from entroprint.lab import effects
from entroprint.lab.conditions import Scene
from entroprint.lab.prints.degradations import TABLE_2
from tests.support.sounds import cut, tune

TONE = (0.3 * np.sin(2 * np.pi * 440 * np.arange(3 * 44100) / 44100)).astype(np.float32)
NOISE = effects.white_noise(len(TONE), np.random.default_rng(0))


def test_snr_is_ten_log_of_the_power_ratio():
    added = effects.mix(TONE, NOISE, snr_db=-6) - TONE
    assert effects.power(added) / effects.power(TONE) == pytest.approx(10**0.6, rel=1e-4)


def test_the_equaliser_has_the_gains_of_the_thesis():
    hz, before = scipy.signal.welch(NOISE, 44100, nperseg=8192)
    gains = 10 * np.log10(
        scipy.signal.welch(effects.equalise(NOISE), 44100, nperseg=8192)[1] / before
    )
    assert np.interp([50, 310, 1000, 6000, 17000], hz, gains) == pytest.approx(
        [20, 0, -10, 0, 20], abs=1
    )


@pytest.mark.parametrize("tool", [None, "atempo"])
def test_pitch_and_tempo_change_apart(tool):
    changed = effects.rescale(TONE, semitones=2, tempo=1.25, tool=tool)
    assert len(changed) == pytest.approx(len(TONE) / 1.25, rel=0.03)
    assert np.abs(np.fft.rfft(changed)).argmax() * 44100 / len(changed) == pytest.approx(
        493.9, rel=0.02
    )


@pytest.mark.parametrize("row", TABLE_2)
def test_the_papers_degradations_change_the_sound_and_keep_its_length(row):
    condition, source = TABLE_2[row][-1], cut(tune(1), 0, 3)
    degraded = condition.degrade(source, Scene(np.random.default_rng(0), tune(2)))
    assert len(degraded) == pytest.approx(len(source) / condition.tempo, rel=0.03)
    assert degraded.dtype == np.float32 and np.isfinite(degraded).all()
    assert effects.power(degraded[:50_000] - source[:50_000]) > 1e-3 * effects.power(source)
