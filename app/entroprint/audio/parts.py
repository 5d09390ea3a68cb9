"""Byte ranges of a file that decode on their own."""

import io
from collections.abc import Iterator
from typing import BinaryIO

_PAGE_HEADER = 27
_BEGINS_STREAM = 0x02


class Part:
    """A range of a file, as a file. It has no name, so only its content can decide its format."""

    def __init__(self, file: BinaryIO, start: int, stop: int) -> None:
        self._file, self._start, self._size = file, start, stop - start
        self._position = 0

    def read(self, size: int = -1) -> bytes:
        left = self._size - self._position
        if left <= 0:
            return b""
        self._file.seek(self._start + self._position)
        data = self._file.read(left if size < 0 else min(size, left))
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def tell(self) -> int:
        return self._position

    def starts_with(self, *magic: bytes) -> bool:
        self._file.seek(self._start)
        return self._file.read(4).startswith(magic)


def parts_of(file: BinaryIO) -> Iterator[Part]:
    """The links of a chained Ogg file, which may differ in codec and rate; else the whole file."""
    size = file.seek(0, io.SEEK_END)
    link = page = 0
    in_headers = True
    while True:
        file.seek(page)
        header = file.read(_PAGE_HEADER)
        if len(header) < _PAGE_HEADER or not header.startswith(b"OggS"):
            break
        length = _PAGE_HEADER + header[-1] + sum(file.read(header[-1]))
        begins = bool(header[5] & _BEGINS_STREAM)
        if begins and not in_headers:
            yield Part(file, link, page)
            link = page
        in_headers = begins
        page += length
    yield Part(file, link, size)
