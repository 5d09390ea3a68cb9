"""What an evaluation asks of a fingerprint."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from entroprint.signatures.units import Samples

Distances = NDArray[np.floating]
Searcher = Callable[[Samples], Distances]
"""From an excerpt to its distance from each track of a catalog."""


class Fingerprinter(Protocol):
    def extract(self, samples: Samples) -> Any:
        """What a catalog would store."""

    def size(self, stored: Any) -> float:
        """In bytes."""

    def searcher(self, catalog: Sequence[Any]) -> Searcher: ...

    def whole_distance(self, a: Any, b: Any) -> float:
        """Between two songs, from their starts to the end of the shorter."""
