"""The hash table of stored prints, and the first step of the search (section 2.E.2)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entroprint.search.kernels import index
from entroprint.signatures.prints.model import PrintModel
from entroprint.signatures.prints.spectrogram import FRAME_S
from entroprint.signatures.prints.stored import stored_keys
from entroprint.signatures.units import Codes, Floats

# All the bits of a hash code, so a bucket needs no second check.
_KEY_BITS = 24
# Longer tracks collide more, so matches are counted in sections of one length.
_SECTION_FRAMES = round(15 / FRAME_S)  # The paper's 15 s.
# A code this common says little and costs much.
_CROWDED_BUCKET = 2000
_LARGEST_TABLE = 1 << 23  # In analysis times: about 10,000 tracks.
# The fewest and the most, as in the paper.
_LEADS = (10, 500)

PAIR = np.dtype(
    [("track", np.int64), ("frame", np.int64), ("query_frame", np.int64), ("weight", np.float32)]
)
"""One hash code that the query shares with a track, and where each has it."""


class Lead(NamedTuple):
    track_id: int
    matches: float
    pairs: np.ndarray


@dataclass(frozen=True, eq=False)
class _Table:
    records: Mapping[int, np.ndarray]
    tracks: NDArray[np.int64]
    frames: NDArray[np.uint32]
    directory: NDArray[np.uint32]
    postings: NDArray[np.uint32]
    """Each is an analysis time, as an index into `tracks` and `frames`."""

    @classmethod
    def build(cls, records: Mapping[int, np.ndarray], model: PrintModel) -> "_Table":
        keys = np.concatenate([stored_keys(each, model) for each in records.values()])
        directory, postings = index.build(keys.ravel(), _KEY_BITS)
        postings //= keys.shape[1]
        tracks = np.repeat(list(records), [len(each) for each in records.values()])
        return cls(
            records,
            tracks,
            np.concatenate([r["frame"] for r in records.values()]),
            directory,
            postings,
        )

    def pairs(self, keys: Codes, frames: NDArray[np.int64], weights: Floats) -> np.ndarray:
        firsts = self.directory[keys].astype(np.int64)
        sizes = self.directory[keys + 1] - firsts
        sizes[sizes > _CROWDED_BUCKET] = 0
        asked = np.repeat(np.arange(len(keys)), sizes)
        times = self.postings[np.arange(len(asked)) + (firsts - np.cumsum(sizes) + sizes)[asked]]
        pairs = np.empty(len(asked), PAIR)
        pairs["track"], pairs["frame"] = self.tracks[times], self.frames[times]
        pairs["query_frame"], pairs["weight"] = frames[asked], weights[asked]
        return pairs


def _batches(records: Mapping[int, np.ndarray]) -> Iterator[dict[int, np.ndarray]]:
    batch: dict[int, np.ndarray] = {}
    size = 0
    for track_id, each in records.items():
        batch[track_id], size = each, size + len(each)
        if size >= _LARGEST_TABLE:
            yield batch
            batch, size = {}, 0
    if size:
        yield batch


class PrintLibrary:
    """It keeps the tables of `earlier` that are large beside what is new, and rebuilds the rest."""

    def __init__(
        self,
        model: PrintModel,
        records: Mapping[int, np.ndarray],
        earlier: "PrintLibrary | None" = None,
    ) -> None:
        self.model = model
        kept = [
            (t, [i for i, r in t.records.items() if records.get(i) is r])
            for t, _ in (earlier._tables if earlier else [])
        ]
        kept = [(table, alive) for table, alive in kept if 2 * len(alive) > len(table.records)]
        fresh = records.keys() - {track_id for _, alive in kept for track_id in alive}
        while (
            kept and len(kept[-1][1]) <= 2 * len(fresh) and len(kept[-1][0].frames) < _LARGEST_TABLE
        ):
            fresh |= set(kept.pop()[1])
        built = (
            _Table.build(batch, model) for batch in _batches({i: records[i] for i in sorted(fresh)})
        )
        self._tables: list[tuple[_Table, list[int]]] = [
            *kept,
            *((table, list(table.records)) for table in built),
        ]

    def leads(self, keys: Codes, frames: NDArray[np.int64], weights: Floats) -> list[Lead]:
        """The tracks with most matching codes in two neighbouring sections, most first.

        `keys` and `weights` are (times, BANDS, HASHES), and `frames` the query's analysis times.
        """
        asked = (
            keys.ravel(),
            np.broadcast_to(frames[:, None, None], keys.shape).ravel(),
            weights.ravel(),
        )
        found = [np.empty(0, PAIR)]
        for table, alive in self._tables:
            pairs = table.pairs(*asked)
            found.append(
                pairs if len(alive) == len(table.records) else pairs[np.isin(pairs["track"], alive)]
            )
        pairs = np.concatenate(found)
        if not len(pairs):
            return []
        cells = pairs["track"] << 20 | pairs["frame"] // _SECTION_FRAMES
        order = np.argsort(cells)
        cells, pairs = cells[order], pairs[order]
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        stops = np.searchsorted(cells, cells[starts] + 2)
        sums = np.concatenate([[0], np.cumsum(pairs["weight"], dtype=np.float64)])
        counts = sums[stops] - sums[starts]
        chosen: dict[int, Lead] = {}
        fewest, most = _LEADS
        for n in np.argsort(-counts, kind="stable"):
            if len(chosen) >= most or (len(chosen) >= fewest and counts[n] < counts.max() / 2):
                break
            track_id = int(pairs["track"][starts[n]])
            chosen.setdefault(
                track_id, Lead(track_id, float(counts[n]), pairs[starts[n] : stops[n]])
            )
        return list(chosen.values())
