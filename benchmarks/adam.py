"""Gradient descent for the small networks, whose gradients are written out by hand."""

from collections.abc import Callable, Sequence

import numpy as np

from entroprint.signatures.units import Floats


def descend(
    parameters: Sequence[Floats],
    gradients: Callable[[], Sequence[Floats]],
    *,
    steps: int,
    rate: float,
) -> None:
    """Change `parameters` in place by Adam, with a rate that falls to zero."""
    means, squares = ([np.zeros_like(p) for p in parameters] for _ in range(2))
    for step in range(1, steps + 1):
        for parameter, mean, square, gradient in zip(
            parameters, means, squares, gradients(), strict=True
        ):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            direction = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
            parameter -= rate * (1 - step / steps) * direction
