"""Audio that is still arriving: raw PCM, or any streamable container."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Literal

import numpy as np

from entroprint.audio.ffmpeg import FfmpegReader
from entroprint.audio.mono import Block, Chunk, to_mono

PcmFormat = Literal["s16le", "f32le"]

_BLOCK_S = 0.25
_PCM: dict[str, tuple[np.dtype, float]] = {
    "s16le": (np.dtype("<i2"), 1 / 32768),
    "f32le": (np.dtype("<f4"), 1.0),
}


class _Pipe:
    """Pieces of bytes as a file that cannot seek. FFmpeg would swallow an error raised while it
    reads, so the error ends the file and is kept."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = filter(None, pieces)
        self._rest = memoryview(b"")
        self.error: Exception | None = None

    def read(self, size: int) -> bytes:
        if not self._rest and not self.error:
            try:
                self._rest = memoryview(next(self._pieces, b""))
            except Exception as error:
                self.error = error
        data, self._rest = self._rest[:size], self._rest[size:]
        return bytes(data)


def decode_stream(pieces: Iterable[bytes]) -> Iterator[Block]:
    pipe = _Pipe(pieces)
    try:
        with closing(FfmpegReader(pipe, live=True)) as reader:
            yield from to_mono(reader.chunks(), block_s=_BLOCK_S)
    finally:
        if pipe.error:
            raise pipe.error


def decode_pcm(
    pieces: Iterable[bytes], *, encoding: PcmFormat, rate: int, channels: int
) -> Iterator[Block]:
    """Interleaved samples, which pieces may cut anywhere."""
    kind, scale = _PCM[encoding]

    def chunks() -> Iterator[Chunk]:
        rest = b""
        for piece in pieces:
            data = rest + piece
            whole = len(data) - len(data) % (kind.itemsize * channels)
            rest = data[whole:]
            with np.errstate(invalid="ignore"):
                frames = np.frombuffer(data[:whole], kind).reshape(-1, channels) * np.float32(scale)
            yield Chunk(frames.T, rate)

    return to_mono(chunks(), block_s=_BLOCK_S)
