import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from entroprint.audio.live import decode_pcm, decode_stream
from entroprint.errors import NotAudio
from tests.support.sounds import cut, decoded, encoded, tune, written

STEREO = np.c_[cut(tune(1), 0, 2), cut(tune(2), 0, 2)]
WAV = written(STEREO, rate=48000)


def pieces(data, size):
    return (data[at : at + size] for at in range(0, len(data), size))


@given(st.integers(101, 200_000))
def test_pcm_cut_anywhere_equals_the_file(size):
    blocks = decode_pcm(pieces(WAV[44:], size), encoding="s16le", rate=48000, channels=2)
    np.testing.assert_allclose(np.concatenate(list(blocks)), decoded(WAV), atol=1e-6)


@pytest.mark.parametrize(
    ("format", "codec"),
    [("webm", "libopus"), ("adts", "aac"), ("mpegts", "aac"), ("ogg", "libopus")],
)
def test_a_stream_in_pieces_equals_the_file(format, codec):
    data = encoded(cut(tune(1), 0), format, codec, rate=48000, live=True)
    np.testing.assert_allclose(
        np.concatenate(list(decode_stream(pieces(data, 777)))), decoded(data), atol=1e-6
    )


def test_the_sources_own_error_is_the_one_raised():
    def broken():
        yield encoded(cut(tune(1), 0), "adts", "aac")
        raise ConnectionResetError

    with pytest.raises(ConnectionResetError):
        list(decode_stream(broken()))
    with pytest.raises(NotAudio):
        list(decode_stream([b"plain words " * 100]))
