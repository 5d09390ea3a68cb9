"""The best places that a kernel has met so far, in bounded memory."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from entroprint.search.kernels import lanes
from entroprint.signatures.units import Codes, Floats

KEPT = 256
"""The places that one search proposes."""

CAPACITY = 4 * KEPT

HIT = np.dtype([("rank", np.float32), ("row", np.int32), ("place", np.int64)])

LOWEST_RANK = 3.0
"""Agreement, in standard deviations of independent bits, under which nothing is proposed."""


class Stretch(NamedTuple):
    """The places `[first, stop)` of a `Segment`, with the arrays that a scan needs."""

    codes: Codes
    starts: NDArray[np.int64]
    alive: NDArray[np.bool_]
    first: int
    stop: int


def new_hits() -> np.ndarray:
    return np.empty(CAPACITY, HIT)


@numba.njit(cache=True, nogil=True, inline="always")
def rank_of(distance: int, weight: int, spread: float) -> float:
    return np.float32(weight - 2 * distance) / spread  # type: ignore[return-value]


@lanes.allocating
def _drop_worst(hits: np.ndarray, floor: Floats) -> int:
    ranks = np.empty(len(hits), np.float32)
    for n in range(len(hits)):
        ranks[n] = hits[n].rank
    floor[0] = max(floor[0], np.sort(ranks)[-KEPT])
    count = 0
    for n in range(len(hits)):
        if ranks[n] > floor[0] or (ranks[n] == floor[0] and count < 2 * KEPT):
            hits[count] = hits[n]
            count += 1
    return count


@numba.njit(cache=True, nogil=True)
def keep(
    hits: np.ndarray,
    count: int,
    floor: Floats,
    rank: float,
    row: int,
    place: int,
    starts: NDArray[np.int64],
    alive: NDArray[np.bool_],
) -> int:
    """Add a place unless its track is deleted, and return the new count.

    `floor[0]` rises to a rank that `KEPT` places have reached; callers skip what lies under it.
    """
    if not alive[track_at(starts, place)]:
        return count
    hits[count].rank, hits[count].row, hits[count].place = rank, row, place
    return count + 1 if count + 1 < len(hits) else _drop_worst(hits, floor)


@numba.njit(cache=True, nogil=True)
def track_at(starts: NDArray[np.int64], place: int) -> int:
    """The track under the probe at `place`. `starts` are those of a `Segment`."""
    return min(int(np.searchsorted(starts, place, side="right")) - 1, len(starts) - 2)
