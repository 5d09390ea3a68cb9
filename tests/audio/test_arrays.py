import io

import numpy as np
import pytest
import scipy.io.wavfile
import soundfile
from pydub import AudioSegment

from entroprint import InvalidInput, UnusableAudio
from entroprint.audio.sources import opened
from tests.support.sounds import cut, decoded, tune, written

LEFT, RIGHT = cut(tune(1), 3, 2), cut(tune(2), 3, 2)
STEREO = np.stack([LEFT, RIGHT], axis=1)
MONO = STEREO.mean(axis=1)


def heard(audio):
    with opened(audio, most_bytes=1 << 30) as file:
        return decoded(file.read())


def scaled(bits, dtype, zero=0):
    return (np.rint(STEREO.astype(np.float64) * 2 ** (bits - 1)) + zero).astype(dtype)


@pytest.mark.parametrize(
    ("samples", "within"),
    [
        (STEREO, 1e-6),
        (STEREO.T, 1e-6),
        (STEREO.astype(">f8"), 1e-6),
        (STEREO.astype(np.float16), 1e-3),
        (MONO, 1e-6),
        (MONO[None], 1e-6),
        (MONO[:, None], 1e-6),
        (MONO.tolist(), 1e-6),
        (scaled(8, np.int8), 1e-2),
        (scaled(8, np.uint8, 128), 1e-2),
        (scaled(16, np.int16).T, 1e-4),
        (scaled(16, np.uint16, 32768), 1e-4),
        (scaled(16, np.int16).tolist(), 1e-4),
        (scaled(32, np.int32), 1e-6),
        (scaled(32, np.int32).mean(axis=1), 1e-6),
        (scaled(64, np.int64), 1e-6),
    ],
)
def test_any_usual_type_and_layout_is_the_same_sound(samples, within):
    assert np.abs(heard((samples, 44100)) - MONO).max() < within


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32"])
@pytest.mark.parametrize(
    "read",
    [soundfile.read, scipy.io.wavfile.read, AudioSegment.from_wav],
    ids=lambda f: f.__module__,
)
def test_what_a_library_read_sounds_as_its_file_does(read, subtype):
    file = written(STEREO, subtype=subtype, rate=16000)
    assert np.abs(heard(read(io.BytesIO(file))) - decoded(file)).max() < 1e-4


def test_channels_that_cancel_and_damage_are_mended_in_a_copy():
    samples = np.stack([LEFT, -LEFT])
    samples[0, 1000] = np.nan
    assert np.abs(heard((samples, np.float64(44100))) - LEFT).max() < 0.1
    assert np.isnan(samples[0, 1000])


@pytest.mark.parametrize(
    ("audio", "error", "words"),
    [
        (MONO, InvalidInput, r"\(samples, sample_rate\).*not as ndarray"),
        (MONO.tolist(), InvalidInput, "with their rate"),
        ((MONO, 44.1), InvalidInput, "whole number from 4000 to 768000, not 44.1"),
        ((MONO, None), InvalidInput, "sample_rate"),
        ((MONO, float("nan")), InvalidInput, "sample_rate"),
        ((LEFT, RIGHT), InvalidInput, "not a ndarray"),
        (("song.wav", 44100), InvalidInput, "integers or floats"),
        ((MONO.astype(complex), 44100), InvalidInput, "not complex128"),
        (([[0.0], [0.0, 0.1]], 44100), InvalidInput, "no array of numbers"),
        ((np.zeros((128, 400)), 44100), InvalidInput, r"shape \(128, 400\)"),
        ((STEREO[None], 44100), InvalidInput, "shape"),
        ((np.zeros((0, 2)), 44100), UnusableAudio, "no samples"),
        (AudioSegment.empty().set_frame_rate(8000), UnusableAudio, "no samples"),
    ],
)
def test_what_is_not_audio_is_refused_by_its_cause(audio, error, words):
    with pytest.raises(error, match=words):
        heard(audio)
