"""The cheap first pass: slide a few rigid patches of the query over every track's outline."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from entroprint.search.performances.harmony import harmony_of, pooled, transposed, unit
from entroprint.signatures.chroma import CLASSES
from entroprint.signatures.units import Floats

# Rows of 1.5 s, coarse enough for a rigid patch to bear a player's rubato.
_POOLED = 4
# 15 s, so that the three patches differ even in a query of 30 s.
_PATCH = 10
_PATCHES = 3
# Midway between two of these, a patch's ends are off by less than half a row.
_TEMPOS = (0.72, 0.85, 1.0, 1.18, 1.39)
# Rows whose windows are in memory at once.
_CHUNK = 4096

Outline = NDArray[np.int8]


class Lead(NamedTuple):
    track_id: int
    semitones: int
    """How far the query lies above the track, from 0 to 11."""


def outline_of(chroma: bytes) -> Outline:
    """2 kB for four minutes."""
    return np.rint(127 * unit(pooled(harmony_of(chroma), _POOLED), 0.3)).astype(np.int8)


def _patches(query: Floats) -> Floats:
    """(patches, keys, tempos, _PATCH * CLASSES), spread over the query."""
    sums = np.concatenate([np.zeros((1, CLASSES), np.float32), np.cumsum(query, axis=0)])
    middles = (np.arange(_PATCHES) + 1) / (_PATCHES + 1) * len(query)
    reach = (np.arange(_PATCH + 1) - _PATCH / 2) * _POOLED / np.array(_TEMPOS)[:, None]
    edges = np.clip(np.rint(middles[:, None, None] + reach), 0, len(query)).astype(np.int64)
    patches = unit(np.diff(sums[edges], axis=2))
    keyed = np.stack([transposed(patches, -key) for key in range(CLASSES)], axis=1)
    return keyed.reshape(_PATCHES, CLASSES, len(_TEMPOS), -1)


class Outlines:
    def __init__(self, outlines: Mapping[int, Outline]) -> None:
        self._ids = sorted(outlines)
        gap = np.zeros((_PATCH, CLASSES), np.int8)
        self._rows = np.concatenate(
            [*(part for i in self._ids for part in (outlines[i], gap)), gap]
        )
        self._starts = np.cumsum([0, *(len(outlines[i]) + _PATCH for i in self._ids)])

    def __len__(self) -> int:
        return len(self._ids)

    def leads(self, query: Floats, count: int) -> list[Lead]:
        """The likeliest tracks, each in its likeliest key."""
        patches = _patches(query)
        best = np.zeros((_PATCHES, CLASSES, len(self)), np.float32)
        for first in range(0, self._starts[-1], _CHUNK):
            stop = min(first + _CHUNK, self._starts[-1])
            rows = self._rows[first : stop + _PATCH - 1].astype(np.float32)
            windows = sliding_window_view(rows.ravel(), _PATCH * CLASSES)[::CLASSES].copy()
            fits = (patches.reshape(-1, _PATCH * CLASSES) @ windows.T).reshape(
                *patches.shape[:3], -1
            )
            low, high = np.searchsorted(self._starts, [first + 1, stop]) - [1, 0]
            starts = np.maximum(self._starts[low:high] - first, 0)
            by_track = np.maximum.reduceat(fits.max(axis=2), starts, axis=2)
            best[..., low:high] = np.maximum(best[..., low:high], by_track)
        # The best patch counts twice, as the others may lie on applause or a passage left out.
        fit = best.sum(axis=0) + best.max(axis=0)
        leading = np.argsort(-fit.max(axis=0), kind="stable")[:count]
        return [Lead(self._ids[n], int(fit[:, n].argmax())) for n in leading]
