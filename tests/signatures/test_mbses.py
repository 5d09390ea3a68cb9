import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from entroprint.signatures import mbses
from entroprint.signatures.kinds import MBSES, extract
from tests.support import sounds

EDGES_HZ = [0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320, 2700]
EDGES_HZ += [3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500]


def plain_entropygram(samples):
    """Thesis section 3.3.1, as written."""
    window = np.hanning(16385)[:-1]
    hz = np.fft.rfftfreq(16384, 1 / 44100)
    rows = []
    for start in range(0, len(samples) - 16383, 8192):
        spectrum = np.fft.rfft(samples[start : start + 16384].astype(float) * window)
        row = []
        for band in range(24):
            inside = spectrum[(hz >= max(EDGES_HZ[band], hz[2])) & (hz < EDGES_HZ[band + 1])]
            x, y = inside.real, inside.imag
            determinant = np.mean(x * x) * np.mean(y * y) - np.mean(x * y) ** 2
            row.append(np.log(2 * np.pi * np.e) + 0.5 * np.log(determinant))
        rows.append(row)
    return np.array(rows)


def hissy_tune():
    return sounds.tune(1, 6) + np.random.default_rng(0).normal(0, 1e-3, 6 * 44100).astype("f4")


def test_entropies_and_bits_follow_the_thesis():
    samples = hissy_tune()
    plain = plain_entropygram(samples)
    np.testing.assert_allclose(mbses.entropygram(samples), plain, atol=1e-3)
    rises = np.diff(plain, axis=0) > 0
    assert mbses.fingerprint(samples).tolist() == [
        sum(int(r) << b for b, r in enumerate(row)) for row in rises
    ]


@given(st.lists(st.integers(0, 6 * 44100), max_size=12))
def test_codes_do_not_depend_on_the_blocks(cuts):
    samples = sounds.tune(1, 6)
    extraction = extract(np.split(samples, sorted(cuts)))
    assert extraction.signatures[MBSES] == mbses.pack(mbses.fingerprint(samples))
    assert extraction.duration_s == 6


def test_digital_silence_gives_zero_bits():
    assert mbses.fingerprint(sounds.silence(2)).tolist() == [0] * 8


@pytest.mark.parametrize("gain", [2.0**-14, 2.0**15])
def test_gain_changes_no_bit(gain):
    np.testing.assert_array_equal(
        mbses.fingerprint(hissy_tune() * np.float32(gain)), mbses.fingerprint(hissy_tune())
    )


def test_a_code_is_three_little_endian_bytes():
    codes = np.array([0x010203, 0xFFFFFF, 0], np.uint32)
    assert mbses.pack(codes) == b"\x03\x02\x01\xff\xff\xff\0\0\0"
    assert mbses.unpack(mbses.pack(codes)).tolist() == codes.tolist()


def test_the_bands_that_8_khz_audio_lacks_are_marked():
    assert extract([sounds.tune(1)]).bands == mbses.ALL_BANDS
    for subtype in ("PCM_16", "FLOAT"):
        narrow = sounds.decoded(sounds.written(sounds.tune(1), "WAV", subtype, rate=8000))
        assert extract([narrow]).bands == (1 << 18) - 1
