"""Many tracks' codes in one contiguous array, with its index. A segment never changes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from entroprint.search.kernels import index
from entroprint.search.kernels.probes import WINDOW
from entroprint.signatures.mbses import ALL_BANDS
from entroprint.signatures.units import Codes

# A kernel reads up to a window and a vector past the last place that it tries.
_TAIL = 2 * WINDOW


@dataclass(frozen=True)
class TrackCodes:
    id: int
    codes: Codes
    bands: int = ALL_BANDS
    """A mask of the bands in which the track has sound."""


@dataclass(frozen=True, eq=False)
class Segment:
    codes: Codes
    """Each track follows a gap of `WINDOW` zeros, so no probe ever covers two tracks."""
    starts: NDArray[np.int64]
    """Where each track's gap begins, and where the last track ends."""
    ids: NDArray[np.int64]
    """Ascending."""
    bands: NDArray[np.uint32]
    directory: NDArray[np.uint32]
    postings: NDArray[np.uint32]
    alive: NDArray[np.bool_]
    saved_as: str = ""
    """The name of its files, if it is mapped from a cache."""

    @classmethod
    def build(cls, tracks: Iterable[TrackCodes]) -> "Segment":
        ordered = sorted(tracks, key=lambda track: track.id)
        starts = np.cumsum([0, *(WINDOW + len(track.codes) for track in ordered)], dtype=np.int64)
        codes = np.zeros(starts[-1] + _TAIL, np.uint32)
        for track, end in zip(ordered, starts[1:], strict=True):
            codes[end - len(track.codes) : end] = track.codes
        directory, postings = index.build(codes, index.key_bits(len(codes)))
        ids = np.array([track.id for track in ordered], np.int64)
        bands = np.array([track.bands for track in ordered], np.uint32)
        # Read-only like a mapped file, so that each kernel is compiled for one type of array.
        for array in (codes, starts, ids, bands, directory, postings):
            array.flags.writeable = False
        return cls(codes, starts, ids, bands, directory, postings, np.ones(len(ids), np.bool_))

    @cached_property
    def track_count(self) -> int:
        return int(self.alive.sum())

    @cached_property
    def code_count(self) -> int:
        """The codes of the tracks that are not deleted."""
        return int((np.diff(self.starts) - WINDOW)[self.alive].sum())

    def rows_of(self, ids: Sequence[int] | NDArray[np.int64]) -> NDArray[np.int64]:
        """The rows of those of `ids` that are here and not deleted."""
        if not len(self.ids):
            return np.empty(0, np.int64)
        rows = np.minimum(np.searchsorted(self.ids, ids), len(self.ids) - 1)
        return rows[(self.ids[rows] == ids) & self.alive[rows]]

    def track(self, row: int) -> TrackCodes:
        codes = self.codes[self.starts[row] + WINDOW : self.starts[row + 1]]
        return TrackCodes(int(self.ids[row]), codes, int(self.bands[row]))

    def __iter__(self) -> Iterator[TrackCodes]:
        return (self.track(row) for row in np.flatnonzero(self.alive).tolist())

    def without(self, ids: Sequence[int]) -> "Segment":
        rows = self.rows_of(ids)
        if not len(rows):
            return self
        alive = self.alive.copy()
        alive[rows] = False
        return replace(self, alive=alive)
