"""Audio that is the same on every machine and in every release: integer arithmetic only."""

import numpy as np


def fixed_signal(seconds=12):
    """Noise and a square wave, whose level, colour and pitch change every tenth of a second."""
    n = np.arange(seconds * 44100, dtype=np.uint64)

    def scrambled(values):
        values = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        values = (values ^ values >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
        return (values >> np.uint64(48)).astype(np.int64)

    step = n // np.uint64(4410)
    voices = [
        (scrambled(n // np.uint64(hold) + np.uint64(hold << 32)) - 32768)
        * (scrambled(step + np.uint64(hold << 20)) % 32) ** 2
        // 8192
        for hold in (1, 3, 9, 27, 81)
    ]
    square = np.where(
        n.astype(np.int64) // (20 + scrambled(step // np.uint64(3)) % 60) % 2, 1500, -1500
    )
    return ((sum(voices) + square) / 32768).astype(np.float32)
