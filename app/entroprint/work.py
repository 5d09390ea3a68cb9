"""What all long work shares: the cores that it may use, and a way to watch and stop it."""

import os
from collections.abc import Callable

Checkpoint = Callable[[float], None]
"""Called during long work with the share done. It raises to stop the work."""


def carry_on(_: float) -> None:
    """The checkpoint of work that nobody watches."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
