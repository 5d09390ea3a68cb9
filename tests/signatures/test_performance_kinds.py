import numpy as np
import pytest

from entroprint.signatures import chroma, mbses, tes
from entroprint.signatures.framing import frames_of
from entroprint.signatures.kinds import CHROMA, COARSE, FOR_PERFORMANCES, TES, extract
from tests.support.sounds import silence, tune


def signatures(samples, size=66_150):
    return extract(np.split(samples, range(size, len(samples), size)), FOR_PERFORMANCES).signatures


def test_tes_follows_the_thesis():
    levels = np.clip(np.floor(tune(1).astype(float) * 128 + 128.5), 0, 255).astype(int)
    entropies = []
    for second in range(19):
        shares = np.bincount(levels[second * 44100 :][:88200]) / 88200
        entropies.append(-sum(p * np.log(p) for p in shares if p))
    assert tes.unpack(signatures(tune(1))[TES]).tolist() == (np.diff(entropies) > 0).tolist()


def test_coarse_codes_are_mbses_on_frames_of_a_second_and_a_half():
    entropies = mbses.frame_entropies(frames_of(tune(1), length=65536, hop=32768))
    assert signatures(tune(1))[COARSE] == mbses.pack(mbses.entropies_to_codes(entropies))


def test_chroma_names_the_notes_of_a_chord_and_nothing_in_silence():
    seconds = np.arange(88200) / 44100
    a_minor = sum(0.1 * np.sin(2 * np.pi * hz * seconds) for hz in (110, 261.63, 1318.5)).astype(
        "f4"
    )
    assert set(np.flatnonzero(chroma.unpack(signatures(a_minor)[CHROMA]).min(axis=0) > 5)) == {
        9,
        0,
        4,
    }
    assert not chroma.unpack(signatures(silence(2))[CHROMA]).any()


@pytest.mark.parametrize("size", [1234, 10**7])
def test_blocks_change_nothing_and_the_three_take_at_most_40_bytes_a_second(size):
    held = signatures(tune(1), size)
    assert held == signatures(tune(1))
    assert sum(len(held[kind]) for kind in FOR_PERFORMANCES) <= 40 * 20
