"""MBSES, searched as the thesis does and as the service does."""

from collections.abc import Sequence

import numpy as np

from entroprint.lab.fingerprints.interface import Distances, Searcher
from entroprint.lab.fingerprints.sliding import SlidingBits
from entroprint.search.cascade import Search, warm_up
from entroprint.search.kernels.library import CodeLibrary
from entroprint.search.kernels.segment import TrackCodes
from entroprint.signatures import mbses
from entroprint.signatures.kinds import MBSES, extract
from entroprint.signatures.units import Codes, Samples


class ThesisMbses(SlidingBits):
    """As the thesis searches it: one framing of the excerpt, and the plain Hamming distance."""

    bytes_a_row = mbses.CODE_BYTES

    def extract(self, samples: Samples) -> Codes:
        return mbses.fingerprint(samples)


class Mbses:
    """As `/identify` searches it. A distance is `−ln(confidence)`, the chance matches expected."""

    def extract(self, samples: Samples) -> TrackCodes:
        extraction = extract([samples])
        return TrackCodes(0, mbses.unpack(extraction.signatures[MBSES]), extraction.bands)

    def size(self, stored: TrackCodes) -> float:
        return len(stored.codes) * mbses.CODE_BYTES

    def searcher(self, catalog: Sequence[TrackCodes]) -> Searcher:
        warm_up()
        library = library_of(catalog)

        def search(samples: Samples) -> Distances:
            running, distances = Search(library, samples), np.full(len(catalog), np.inf)
            for rank, candidate in enumerate(running.run().candidates):
                # The rank keeps the order where chances are too small for a float.
                distances[candidate.finding.track.id] = (
                    running.chance(candidate.finding) + rank * 1e-300
                )
            return distances

        return search

    def whole_distance(self, a: TrackCodes, b: TrackCodes) -> float:
        return ThesisMbses().whole_distance(a.codes, b.codes)


def library_of(catalog: Sequence[TrackCodes]) -> CodeLibrary:
    """A track's id is its place in the catalog."""
    return CodeLibrary.of(
        TrackCodes(n, track.codes, track.bands) for n, track in enumerate(catalog)
    )
