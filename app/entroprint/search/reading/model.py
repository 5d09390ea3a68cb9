"""What the scorer learned from the training music. `benchmarks/train_scorer.py` writes it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from entroprint.signatures.units import Floats

MODEL_FILE = Path(__file__).with_name("model.npz")


@dataclass(frozen=True)
class Model:
    hidden: Floats
    """(units, features) weights of the network that trusts or doubts a query's bits."""
    biases: Floats
    output: Floats
    """A weight for each unit, then the bias."""
    whitening: Floats
    """(lags * BANDS, BANDS): the inverse square root of the covariance of music's bits."""

    def whiten(self, cells: Floats) -> Floats:
        """Undo, over (..., codes, BANDS), the way that music's bits move together."""
        codes, bands = cells.shape[-2:]
        reach = len(self.whitening) // bands // 2
        padded = np.zeros((*cells.shape[:-2], codes + 2 * reach, bands), np.float32)
        padded[..., reach:-reach, :] = cells
        around = np.concatenate([padded[..., n : n + codes, :] for n in range(2 * reach + 1)], -1)
        return (around.reshape(-1, len(self.whitening)) @ self.whitening).reshape(cells.shape)


@cache
def shipped_model() -> Model:
    with np.load(MODEL_FILE) as arrays:
        return Model(**arrays)
