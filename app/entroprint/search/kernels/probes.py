"""A query's hypotheses as bit masks, in the form that the kernels compare with stored codes."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from entroprint.search.kernels import lanes
from entroprint.search.kernels.lanes import WIDTH
from entroprint.signatures.mbses import BANDS, bits_to_codes
from entroprint.signatures.units import Codes, Floats

WINDOW = 2 * WIDTH
"""The most codes that one probe holds: two vectors, which is enough for 5 s."""

FIRST_CODES = 4
"""The codes after which the Hamming search may abandon a place: all that a short query has."""

# The cells that one round of the gate's adders takes.
GATE_GROUP = 16
# Above chance, as for the lowest rank: about one unrelated place in 700 passes the gate.
_GATE_DEVIATIONS = 3.0
# Kernels count bits, so weights are rounded: this share of the heard cells, the weightiest, count,
# and this share count twice.
_COUNTED_SHARE = 0.6
_DOUBLED_SHARE = 0.22


class Probes(NamedTuple):
    """One row a hypothesis. Code arrays are (hypotheses, WINDOW), zero past `lengths`."""

    lengths: NDArray[np.int64]
    codes: Codes
    """The bits expected of the track."""
    counted: Codes
    """The bits that count."""
    doubled: Codes
    """The bits that count twice."""
    weight: NDArray[np.int64]
    """The distance of a place that gets every counted bit wrong."""
    spread: Floats
    """The root of the summed squared weights: it makes ranks comparable among hypotheses."""
    keys: Codes
    """The query's own codes, to look up in the index."""
    unsure: Codes
    """The bits of each key to try both ways."""
    first_errors: NDArray[np.int64]
    """The most errors allowed in the first codes."""
    first_code: NDArray[np.int64]
    """Where the first codes begin: past any leading silence."""
    gate: NDArray[np.int16]
    """(hypotheses, cells) of `code * BANDS + band`, weightiest first."""
    gate_cells: NDArray[np.int64]
    gate_pass: NDArray[np.int64]
    """A place is ranked only if it agrees in this many of the first `gate_cells` cells."""


def _padded(cells: np.ndarray) -> np.ndarray:
    padded = np.zeros((len(cells), WINDOW, BANDS), cells.dtype)
    padded[:, : cells.shape[1]] = cells
    return padded


def _least_sure(soft: Floats, count: int) -> Codes:
    bands = np.argsort(np.abs(soft), axis=-1)[..., :count].astype(np.uint32)
    return (np.uint32(1) << bands).sum(axis=-1, dtype=np.uint32)


def hamming_probes(
    soft: Floats, lengths: NDArray[np.int64], *, abandon: float, flips: int
) -> Probes:
    """The thesis's search: every heard bit counts alike. `soft` is (hypotheses, codes, BANDS)."""
    soft = _padded(soft)
    heard = (soft != 0).sum(axis=-1)
    keys = bits_to_codes(soft > 0)
    first_code = np.clip((heard > 0).argmax(axis=1), 0, np.maximum(lengths - FIRST_CODES, 0))
    first_bits = np.take_along_axis(heard, first_code[:, None] + np.arange(FIRST_CODES), 1).sum(1)
    weight = heard.sum(axis=1)
    no_gate = np.zeros_like(weight)
    return Probes(
        lengths=lengths,
        codes=keys,
        counted=bits_to_codes(soft != 0),
        doubled=np.zeros_like(keys),
        weight=weight,
        spread=np.sqrt(np.maximum(weight, 1), dtype=np.float32),
        keys=keys,
        unsure=_least_sure(soft, flips),
        first_errors=np.floor(abandon * first_bits + 1e-9).astype(np.int64),
        first_code=first_code,
        gate=np.zeros((len(soft), 0), np.int16),
        gate_cells=no_gate,
        gate_pass=no_gate,
    )


def weighted_probes(
    soft: Floats, weights: Floats, lengths: NDArray[np.int64], *, gate_cells: int, flips: int
) -> Probes:
    """`weights`, shaped like `soft`, rounded to 0, ±1 and ±2, which keeps most of their power."""
    soft, weights = _padded(soft), _padded(weights)
    strength = np.abs(weights).reshape(len(weights), -1)
    order = np.argsort(-strength, axis=1)
    heard = np.count_nonzero(strength, axis=1)

    def strongest(share: float) -> NDArray[np.bool_]:
        last = np.take_along_axis(order, (heard * share).astype(np.int64)[:, None], axis=1)
        return (strength > np.take_along_axis(strength, last, axis=1)).reshape(weights.shape)

    counted, doubled = strongest(_COUNTED_SHARE), strongest(_DOUBLED_SHARE)
    once, twice = counted.sum(axis=(1, 2)), doubled.sum(axis=(1, 2))
    cells = np.minimum(gate_cells, once // GATE_GROUP * GATE_GROUP)
    keys = bits_to_codes(soft > 0)
    return Probes(
        lengths=lengths,
        codes=bits_to_codes(weights > 0),
        counted=bits_to_codes(counted),
        doubled=bits_to_codes(doubled),
        weight=once + twice,
        spread=np.sqrt(np.maximum(once + 3 * twice, 1), dtype=np.float32),
        keys=keys,
        unsure=_least_sure(soft, flips) if flips else np.zeros_like(keys),
        first_errors=np.full_like(lengths, FIRST_CODES * BANDS),
        first_code=np.zeros_like(lengths),
        gate=order[:, :gate_cells].astype(np.int16),
        gate_cells=cells,
        gate_pass=np.ceil((cells + _GATE_DEVIATIONS * np.sqrt(cells)) / 2).astype(np.int64),
    )


@numba.njit(cache=True, nogil=True, inline="always")
def distance_at(
    codes: Codes, place: int, expected: Codes, counted: Codes, doubled: Codes, row: int
) -> int:
    """The weighted Hamming distance of probe `row` at `place`. Reads `WINDOW` codes."""
    errors = lanes.fill(0)
    for lane in range(0, WINDOW, WIDTH):
        at = row * WINDOW + lane
        wrong = lanes.load(codes, place + lane) ^ lanes.load(expected, at)
        errors = errors + lanes.count_bits(wrong & lanes.load(counted, at))
        errors = errors + lanes.count_bits(wrong & lanes.load(doubled, at))
    return lanes.total(errors)
