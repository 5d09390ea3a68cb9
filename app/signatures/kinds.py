"""The kinds of signature a track can hold, and their extraction in one pass over the audio."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from app.signatures import mbses
from app.signatures.units import Samples


class Extractor(Protocol):
    def feed(self, block: Samples) -> None: ...

    def finish(self) -> bytes: ...


@dataclass(frozen=True)
class Kind:
    name: str
    format_version: int
    extractor: Callable[[], Extractor]


MBSES = Kind("mbses", mbses.FORMAT_VERSION, mbses.MbsesExtractor)

ALWAYS_ENROLLED = (MBSES,)


def extract(blocks: Iterable[Samples], kinds: Iterable[Kind]) -> dict[Kind, bytes]:
    """The packed signature of each kind. Memory does not grow with the audio's length."""
    extractors = {kind: kind.extractor() for kind in kinds}
    for block in blocks:
        for extractor in extractors.values():
            extractor.feed(block)
    return {kind: extractor.finish() for kind, extractor in extractors.items()}
