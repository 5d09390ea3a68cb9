"""Tracks that hold the same recording, found from their codes alone.

A few windows of each track are searched like queries, and each place proposed is then checked along
the whole overlap. A contained copy holds all of its windows, and a trimmed one its first or last.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.search.library import Library
from app.search.model import shipped_model
from app.search.probes import weighted_probes
from app.search.refine import TILE_CODES
from app.search.scorer import weigh
from app.search.segment import TrackCodes
from app.search.steps import LARGE_CATALOG
from app.signatures.mbses import CODE_S, codes_to_bits, codes_to_seconds
from app.signatures.units import Floats

Relation = Literal["same", "contains", "overlaps"]

_SCANNED_WINDOWS = (0.0, 0.5, 1.0)
# In a large catalog many looks in the index replace the few scans.
_INDEXED_WINDOWS = np.linspace(0, 1, 24)
_FADE_CODES = 8
_LEAST_RANK = 6.0
_PLACES_A_TRACK = 12
_TILE_SCORE = 4.5
_TILES_THAT_MUST_FIT = 0.9
_LEAST_SCORE = 9.0
_MOST_ERRORS = 0.25
_SHORTEST_OVERLAP_S = 10
_EDGE_S = 2.0


@dataclass(frozen=True)
class Copy:
    a: int
    b: int
    relation: Relation
    offset_s: float
    """Where in `a` the start of `b` lies."""
    overlap_s: float


def _signs(track: TrackCodes) -> Floats:
    """(2, codes, BANDS): the track's bits, and a guess at those of a framing half a hop later."""
    signs = (2 * codes_to_bits(track.codes).astype(np.float32) - 1) * (track.codes != 0)[:, None]
    signs *= codes_to_bits(np.array(track.bands, np.uint32))
    following = np.concatenate([signs[1:], signs[-1:]])
    return np.array([signs, (signs + following) / 2])


def _proposed_lags(library: Library, track: TrackCodes, signs: Floats) -> dict[int, list[float]]:
    """For other tracks, their positions in codes at which this one may start; best first."""
    sounding = np.flatnonzero(track.codes)
    length = min(TILE_CODES, len(track.codes))
    last = min(sounding[-1] + 1, len(track.codes)) - length
    fade = int(np.clip((last - sounding[0]) // 4, 0, _FADE_CODES))
    first, last = max(min(sounding[0], last) + fade, 0), max(last - fade, 0)
    indexed = library.code_count >= LARGE_CATALOG
    shares = np.array(_INDEXED_WINDOWS if indexed else _SCANNED_WINDOWS)
    starts = np.unique(np.rint(first + shares * (last - first)).astype(np.int64))
    soft = np.concatenate([signs[:, start : start + length] for start in starts])
    weights = shipped_model().whiten(soft) * (soft != 0)
    # As keys, the guessed rows take the track's own bits, unsure where the next code differs.
    keys = soft + 0.1 * np.repeat(soft[::2], 2, axis=0)
    probes = weighted_probes(
        keys,
        weights,
        np.full(len(soft), length),
        gate_cells=48,
        flips=4 * indexed,
    )
    places = library.propose(
        "index" if indexed else "sliced", probes, budget_s=np.inf, besides=track.id
    ).places
    lags: dict[int, list[float]] = {}
    for _, row, other, position in places[places["rank"] > _LEAST_RANK].tolist():
        lags.setdefault(other, []).append(position - starts[row // 2] - row % 2 / 2)
    # Where a track repeats itself, the true lag is the one that several windows agree on.
    return {
        other: sorted(dict.fromkeys(found), key=lambda lag: -sum(abs(lag - x) <= 1 for x in found))[
            :_PLACES_A_TRACK
        ]
        for other, found in lags.items()
    }


def _fit(signs: Floats, other: TrackCodes, lag: float) -> float:
    """The support along the whole overlap, or 0 unless nearly all of it is the same sound."""
    shift = int(np.ceil(lag))
    first, stop = max(-shift, 0), min(signs.shape[1], len(other.codes) - shift)
    if stop <= first:
        return 0
    count = max((stop - first) // TILE_CODES, 1)
    length = (stop - first) // count
    soft = signs[int(lag != shift), first : first + count * length].reshape(count, length, -1)
    tiles = weigh(soft, [other] * count, shift + first + length * np.arange(count))
    whole = tiles.summed()
    telling = tiles.codes > length / 2
    fitting = (tiles.score > _TILE_SCORE) | (tiles.bit_error_rate < _MOST_ERRORS / 2)
    alike = telling.any() and fitting[telling].mean() >= _TILES_THAT_MUST_FIT
    sure = whole.score[0] > _LEAST_SCORE and whole.bit_error_rate[0] < _MOST_ERRORS
    return float(whole.strength[0]) if alike and sure else 0


def _copy(holder: TrackCodes, held: TrackCodes, offset_s: float) -> Copy | None:
    holder_s, held_s = codes_to_seconds(len(holder.codes)), codes_to_seconds(len(held.codes))
    before_s, after_s = offset_s, holder_s - held_s - offset_s
    overlap_s = min(holder_s, offset_s + held_s) - max(offset_s, 0)
    edge_s = min(_EDGE_S, overlap_s / 10)
    relation: Relation
    if max(abs(before_s), abs(after_s)) <= edge_s:
        relation, swap = "same", held.id < holder.id
    elif min(before_s, after_s) >= -edge_s or max(before_s, after_s) <= edge_s:
        relation, swap = "contains", held_s > holder_s
    elif overlap_s >= _SHORTEST_OVERLAP_S:
        relation, swap = "overlaps", offset_s < 0
    else:
        return None
    a, b = (held, holder) if swap else (holder, held)
    return Copy(a.id, b.id, relation, -offset_s if swap else offset_s, overlap_s)


def copies_of(library: Library, track: TrackCodes) -> Iterator[Copy]:
    if not track.codes.any():
        return
    signs = _signs(track)
    proposed = _proposed_lags(library, track, signs)
    for other in library.tracks(sorted(proposed)).values():
        strength, lag = max((_fit(signs, other, lag), lag) for lag in proposed[other.id])
        if strength and (copy := _copy(other, track, lag * CODE_S)):
            yield copy
