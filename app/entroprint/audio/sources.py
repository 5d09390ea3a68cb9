"""Audio as callers hand it over: a path, bytes, an open file, or samples in memory."""

import io
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Protocol, cast, runtime_checkable

from entroprint.errors import InvalidInput, LimitExceeded, Unavailable


class Array(Protocol):
    """A numpy array, or anything that numpy reads as one."""

    def __array__(self) -> Any: ...


@runtime_checkable
class AudioSegment(Protocol):
    """pydub's."""

    frame_rate: int
    channels: int
    sample_width: int

    @property
    def raw_data(self) -> Any: ...


_Samples = Array | Sequence[float] | Sequence[Sequence[float]]
Source = (
    str
    | os.PathLike[str]
    | bytes
    | BinaryIO
    | tuple[_Samples, float]
    | tuple[int, _Samples]
    | AudioSegment
)


HELD_IN_MEMORY = 16 << 20


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise LimitExceeded(
            f"The file is larger than the limit of {limit:,} bytes. Send it compressed or "
            "shortened, or raise the limit in the settings."
        )


@contextmanager
def temporary_file() -> Iterator[BinaryIO]:
    """Nameless, so that nothing stays behind even if the process is killed."""
    try:
        with tempfile.SpooledTemporaryFile(HELD_IN_MEMORY) as file:
            yield file  # type: ignore[misc]
    except OSError as error:
        raise Unavailable(
            f"Temporary storage failed ({error.strerror}). Free some disk space and try again."
        ) from error


@contextmanager
def opened(source: Source, *, most_bytes: int) -> Iterator[BinaryIO]:
    """The source as a file that can seek."""
    with ExitStack() as stack:
        file: BinaryIO
        if isinstance(source, bytes):
            file = io.BytesIO(source)
        elif isinstance(source, str | os.PathLike):
            try:
                file = stack.enter_context(Path(source).open("rb"))
            except OSError as error:
                raise InvalidInput(f"Cannot read {source}: {error.strerror}.") from error
        elif hasattr(source, "read") and not isinstance(source, io.TextIOBase):
            file = cast(BinaryIO, source)
        elif isinstance(source, tuple | list | AudioSegment):
            from entroprint.audio import arrays  # The client loads numpy only for this.

            file = stack.enter_context(temporary_file())
            pair = arrays.pair_of_segment(source) if isinstance(source, AudioSegment) else source
            arrays.write_wav(pair, file)
        else:
            raise InvalidInput(
                "Give audio as a path, bytes, a file opened with 'rb', (samples, sample_rate) or "
                f"a pydub AudioSegment, not as {type(source).__name__}."
            )
        if not file.seekable():
            pipe, file = file, stack.enter_context(temporary_file())
            while piece := pipe.read(shutil.COPY_BUFSIZE):  # type: ignore[attr-defined]
                file.write(piece)
                check_size(file.tell(), most_bytes)
        check_size(file.seek(0, io.SEEK_END), most_bytes)
        file.seek(0)
        yield file


def name_of(source: Source) -> str | None:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fspath(name) if isinstance(name, str | os.PathLike) else None
