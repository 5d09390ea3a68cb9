"""Tracks that hold the same recording, found from their codes alone.

A few windows of each track are searched like queries, and each place proposed is then checked along
the whole overlap. A contained copy holds all of its windows, and a trimmed one its first or last.
`benchmarks.duplicates` measures the constants together.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from entroprint.search.judging import verdict
from entroprint.search.judging.refine import TILE_CODES
from entroprint.search.judging.scorer import weigh
from entroprint.search.kernels.library import CodeLibrary
from entroprint.search.kernels.probes import WINDOW, weighted_probes
from entroprint.search.kernels.segment import TrackCodes
from entroprint.search.reading.model import shipped_model
from entroprint.search.steps import LARGE_CATALOG
from entroprint.shapes.tracks import Relation
from entroprint.signatures.mbses import CODE_S, codes_to_bits, codes_to_seconds
from entroprint.signatures.units import Floats

# Both ends, for trimmed copies, and a few between. Each costs a scan of the catalog.
_SCANNED_WINDOWS = np.linspace(0, 1, 5)
# In a large catalog many looks in the index replace the few scans.
_INDEXED_WINDOWS = np.linspace(0, 1, 24)
# 1.5 s. The end windows move in by this much, as a copy may be faded where it was cut.
_FADE_CODES = 8
# A copy fits far better than a faint query does, so low ranks are not worth checking.
_LEAST_RANK = 5.0
# Only the lags with fewest errors get the scorer, and none near the half that chance gives.
_LAGS_A_TRACK = 3
_UNRELATED_ERRORS = 0.47
# A tile fits if its strength is above this, and above this share of the median tile's.
_TILE_STRENGTH = 2.5
_TILE_SHARE = 0.35
# Not all, so that a fade or a damaged moment does not hide a copy.
_TILES_THAT_MUST_FIT = 0.9
# In expected chance matches a track: stricter than for a query, as every track is asked.
_ACCEPTED = 1e-4
# At whole and at half codes. Between two framings even an exact copy has many other bits.
_MOST_ERRORS = (0.3, 0.45)
# A shorter shared stretch may be a sample or a loop that both tracks use.
_SHORTEST_OVERLAP_S = 10
# Ends this close are the same end: encoders pad, and silence gets trimmed.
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
    around = np.pad(signs, ((1, 2), (0, 0)))
    # Interpolated from the two codes on either side.
    between = 0.6 * (around[1:-2] + around[2:-1]) - 0.15 * (around[:-3] + around[3:])
    return np.array([signs, between * (signs != 0)])


def _proposed_lags(
    library: CodeLibrary, track: TrackCodes, signs: Floats
) -> dict[int, list[float]]:
    """For other tracks, their positions in codes at which this one may start."""
    sounding = np.flatnonzero(track.codes)
    length = min(WINDOW, len(track.codes))
    last = min(sounding[-1] + 1, len(track.codes)) - length
    fade = int(np.clip((last - sounding[0]) // 4, 0, _FADE_CODES))
    first, last = max(min(sounding[0], last) + fade, 0), max(last - fade, 0)
    indexed = library.code_count >= LARGE_CATALOG
    shares = _INDEXED_WINDOWS if indexed else _SCANNED_WINDOWS
    starts = np.unique(np.rint(first + shares * (last - first)).astype(np.int64))
    soft = np.concatenate([signs[:, start : start + length] for start in starts])
    weights = shipped_model().whiten(soft) * (soft != 0)
    probes = weighted_probes(
        soft,
        weights,
        np.full(len(soft), length),
        gate_cells=96,
        flips=4 * indexed,
    )
    places = library.propose(
        "index" if indexed else "sliced", probes, budget_s=np.inf, besides=track.id
    ).best
    lags: dict[int, list[float]] = {}
    for _, row, other, position in places[places["rank"] > _LEAST_RANK].tolist():
        lags.setdefault(other, []).append(position - int(starts[row // 2]) - row % 2 / 2)
    return lags


def _error_rate(track: TrackCodes, other: TrackCodes, lag: float) -> float:
    """Plain and quick, over the whole overlap. At half a code it takes both neighbouring lags."""
    errors = bits = 0
    bands = track.bands & other.bands
    for shift in {math.floor(lag), math.ceil(lag)}:
        ours, theirs = track.codes[max(-shift, 0) :], other.codes[max(shift, 0) :]
        errors += int(np.bitwise_count((ours[: len(theirs)] ^ theirs[: len(ours)]) & bands).sum())
        bits += min(len(ours), len(theirs)) * bands.bit_count()
    return errors / bits if bits else 1


def _fit(signs: Floats, other: TrackCodes, lag: float, places: int) -> float:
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
    # A stretch that fits far worse than the rest is other sound, however well the beat goes on.
    fitting = tiles.strength > max(_TILE_STRENGTH, _TILE_SHARE * float(np.median(tiles.strength)))
    alike = telling.any() and fitting[telling].mean() >= _TILES_THAT_MUST_FIT
    chance = verdict.chance_matches(
        whole.score[0], codes=whole.codes[0], places=places, rescaled=False
    )
    sure = chance < _ACCEPTED and whole.bit_error_rate[0] < _MOST_ERRORS[lag != shift]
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


def copies_of(library: CodeLibrary, track: TrackCodes) -> Iterator[Copy]:
    if not track.codes.any():
        return
    signs = _signs(track)
    proposed = _proposed_lags(library, track, signs)
    for other in library.tracks(sorted(proposed)).values():
        # Where a track repeats itself, the true lag is the one that fits from end to end.
        rates = sorted((_error_rate(track, other, lag), lag) for lag in set(proposed[other.id]))
        likely = [lag for rate, lag in rates[:_LAGS_A_TRACK] if rate < _UNRELATED_ERRORS]
        strength, lag = max(
            ((_fit(signs, other, lag, library.code_count), lag) for lag in likely), default=(0, 0)
        )
        if strength and (copy := _copy(other, track, lag * CODE_S)):
            yield copy
