"""The catalog as a search sees it: something that proposes places and hands out codes."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal, Protocol

import numpy as np

from entroprint.search.kernels import hamming, index, sliced
from entroprint.search.kernels.hits import KEPT, LOWEST_RANK, Stretch
from entroprint.search.kernels.probes import WINDOW, Probes
from entroprint.search.kernels.segment import Segment, TrackCodes
from entroprint.work import core_count

Kernel = Literal["index", "hamming", "sliced"]

PLACE = np.dtype(
    [("rank", np.float32), ("row", np.int32), ("track", np.int64), ("position", np.int64)]
)
"""Probe `row` fits `track` from code `position` on, which may lie before the track's start."""

_SCANS = {"hamming": hamming.scan, "sliced": sliced.scan}
# Places times hypotheses in one task: a few milliseconds, after which the deadline is checked.
_TASK_WORK = 1 << 24
_SMALLEST_SHARED_WORK = 1 << 20
_CROWDED_LIST = 256


@dataclass(frozen=True)
class Proposals:
    places: np.ndarray
    """`PLACE` records, best first."""
    complete: bool = True
    """False if time ran out before the whole catalog was tried."""

    @classmethod
    def best_of(cls, parts: Sequence["Proposals"]) -> "Proposals":
        """The order is total, so that it does not matter how the catalog was divided."""
        places = np.concatenate([np.empty(0, PLACE), *(part.places for part in parts)])
        if len(places) > KEPT:
            places = places[places["rank"] >= np.partition(places["rank"], -KEPT)[-KEPT]]
        order = np.lexsort((places["row"], places["position"], places["track"], -places["rank"]))
        return cls(places[order[:KEPT]], all(part.complete for part in parts))


class Library(Protocol):
    @property
    def track_count(self) -> int: ...

    @property
    def code_count(self) -> int: ...

    def propose(
        self, kernel: Kernel, probes: Probes, *, budget_s: float, besides: int | None = None
    ) -> Proposals:
        """The best places, in any track but `besides`."""

    def tracks(self, ids: Sequence[int]) -> dict[int, TrackCodes]: ...


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(core_count(), thread_name_prefix="scan")


def _located(segment: Segment, hits: np.ndarray) -> Proposals:
    rows = np.searchsorted(segment.starts[:-1], hits["place"], side="right") - 1
    places = np.empty(len(hits), PLACE)
    places["rank"], places["row"] = hits["rank"], hits["row"]
    places["track"] = segment.ids[rows]
    places["position"] = hits["place"] - segment.starts[rows] - WINDOW
    return Proposals(places)


class LocalLibrary:
    """Segments in this process's memory, searched on all cores."""

    def __init__(self, segments: Iterable[Segment] = ()) -> None:
        self.segments = tuple(segment for segment in segments if segment.track_count)
        self.track_count = sum(segment.track_count for segment in self.segments)
        self.code_count = sum(segment.code_count for segment in self.segments)

    @classmethod
    def of(cls, tracks: Iterable[TrackCodes]) -> "LocalLibrary":
        return cls([Segment.build(tracks)])

    def tracks(self, ids: Sequence[int]) -> dict[int, TrackCodes]:
        found = (s.track(row) for s in self.segments for row in s.rows_of(ids).tolist())
        return {track.id: track for track in found}

    def propose(
        self,
        kernel: Kernel,
        probes: Probes,
        *,
        budget_s: float = np.inf,
        besides: int | None = None,
    ) -> Proposals:
        deadline = time.monotonic() + budget_s
        highest_floor = LOWEST_RANK

        def run(segment: Segment, search: Callable[..., np.ndarray]) -> Proposals:
            nonlocal highest_floor
            if time.monotonic() > deadline:
                return Proposals(np.empty(0, PLACE), complete=False)
            floor = np.array([highest_floor], np.float32)
            hits = search(probes, floor)
            highest_floor = max(highest_floor, floor[0])
            return _located(segment, hits[hits["rank"] >= highest_floor])

        rows = len(probes.codes)
        segments = (
            self.segments if besides is None else [s.without([besides]) for s in self.segments]
        )
        tasks = [(s, search) for s in segments for search in _searches(s, kernel, rows)]
        work = self.code_count * rows >> (8 if kernel == "index" else 0)
        if len(tasks) < 2 or work < _SMALLEST_SHARED_WORK:
            return Proposals.best_of([run(*task) for task in tasks])
        return Proposals.best_of(list(_threads().map(run, *zip(*tasks, strict=True))))


def _searches(segment: Segment, kernel: Kernel, rows: int) -> list[Callable[..., np.ndarray]]:
    arrays = (segment.codes, segment.starts, segment.alive)
    if kernel == "index":
        return [partial(index.look_up, *arrays, segment.directory, segment.postings, _CROWDED_LIST)]
    end = int(segment.starts[-1])
    size = min(_TASK_WORK // rows, end // core_count())
    size += sliced.BLOCK - size % sliced.BLOCK
    return [
        partial(_SCANS[kernel], Stretch(*arrays, at, min(at + size, end)))
        for at in range(0, end, size)
    ]
