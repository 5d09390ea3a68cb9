"""A whole audio file, decoded a block at a time within limits."""

import io
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from typing import BinaryIO

from entroprint.audio import sndfile
from entroprint.audio.ffmpeg import FfmpegReader
from entroprint.audio.mono import Block, Chunk, to_mono
from entroprint.audio.parts import Part, parts_of
from entroprint.errors import LimitExceeded, NotAudio, UnusableAudio

# Ordinary audio decodes hundreds of times faster than it plays.
_SLOWEST_DECODING = 10
_DECODING_GRACE_S = 20


def _open(part: Part) -> FfmpegReader | sndfile.SndfileReader:
    try:
        return FfmpegReader(part)
    except NotAudio:
        if part.starts_with(*sndfile.MAGIC):
            part.seek(0)
            with suppress(NotAudio):
                return sndfile.SndfileReader(part)
        raise


def _spoken(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= size and seconds % size == 0:
            return f"{seconds / size:g} {unit}"
    return f"{seconds:g} s"


def check_length(duration_s: float, longest_s: float) -> None:
    if duration_s > longest_s + 0.5:  # Encoders pad the end.
        raise LimitExceeded(
            f"The audio is longer than the limit of {_spoken(longest_s)}. "
            "Send a shorter part, or raise the limit in the settings."
        )


class AudioFile:
    """`checkpoint` is called between packets with the share of the file read; it may raise."""

    def __init__(
        self,
        file: BinaryIO,
        *,
        longest_s: float,
        checkpoint: Callable[[float], None] = lambda _: None,
    ) -> None:
        self._file = file
        self._size = file.seek(0, io.SEEK_END)
        self._longest_s = longest_s
        self._checkpoint = checkpoint
        self.names: dict[str, str] = {}
        """Title, artist and album from the tags, once decoding has begun."""

    def blocks(self) -> Iterator[Block]:
        if not self._size:
            raise UnusableAudio("The file is empty. Send the audio itself.")
        return to_mono(self._within_limits(self._chunks()))

    def _chunks(self) -> Iterator[Chunk]:
        for number, part in enumerate(parts_of(self._file)):
            try:
                reader = _open(part)
            except NotAudio:
                if not number:
                    raise
                return  # The file was cut off inside the next link's headers.
            with closing(reader):
                self.names = self.names or reader.names
                check_length(reader.stated_duration_s or 0, self._longest_s)
                yield from reader.chunks()

    def _within_limits(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        duration_s = work_s = 0.0
        resumed = time.thread_time()
        for chunk in chunks:
            duration_s += chunk.channels.shape[1] / max(chunk.rate, 1)
            work_s += time.thread_time() - resumed
            check_length(duration_s, self._longest_s)
            if work_s > _DECODING_GRACE_S + duration_s / _SLOWEST_DECODING:
                raise LimitExceeded("The file takes too long to decode. Convert it to FLAC or MP3.")
            self._checkpoint(self._file.tell() / self._size)
            yield chunk
            resumed = time.thread_time()
