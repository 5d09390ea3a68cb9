"""The kinds of signature a track can hold, and their extraction in one pass over the audio."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

from app.signatures import mbses
from app.signatures.bands import BandMeter
from app.signatures.units import SAMPLE_RATE, Samples, loudness


class Extractor(Protocol):
    def feed(self, block: Samples) -> object: ...

    def finish(self) -> bytes: ...


@dataclass(frozen=True)
class Kind:
    name: str
    format_version: int
    extractor: Callable[[], Extractor] = field(compare=False)


MBSES = Kind("mbses", mbses.FORMAT_VERSION, mbses.MbsesExtractor)


@dataclass(frozen=True)
class Extraction:
    signatures: dict[Kind, bytes]
    duration_s: float
    bands: int
    """A mask of the MBSES bands that hold sound."""
    loudness: float
    """That of the loudest block."""


def extract(blocks: Iterable[Samples], others: Iterable[Kind] = ()) -> Extraction:
    """MBSES and the `others`. Memory holds the signatures and one block, never the audio."""
    core, meter = mbses.MbsesExtractor(), BandMeter()
    extractors = {kind: kind.extractor() for kind in others}
    length, loudest = 0, 0.0
    for block in blocks:
        meter.feed(core.feed(block))
        for extractor in extractors.values():
            extractor.feed(block)
        length += len(block)
        loudest = max(loudest, loudness(block))
    signatures = {kind: extractor.finish() for kind, extractor in extractors.items()}
    return Extraction(
        {MBSES: core.finish(), **signatures}, length / SAMPLE_RATE, meter.mask(), loudest
    )
