"""The one verdict: could unrelated audio have scored this high in this search?"""

import math


def chance_matches(score: float, *, codes: int, places: float, rescaled: bool) -> float:
    return places * (30 if rescaled else 1) * math.exp(-(score - 2.0) / 0.3)


ACCEPTED = 1e-3
SURE = 1e-6


def confidence(c):
    return math.exp(-c)
