"""What the use cases work with: the settings, the database, and the searchable copies of it."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from app.catalog.database import Database, resolve_url
from app.engine.follower import Follower
from app.engine.mirror import Mirror
from app.search.library import Library
from app.search.performances.shortlist import Outline, Outlines, outline_of
from app.search.prints.table import PrintLibrary
from app.settings import Settings
from app.signatures.kinds import CHROMA, FOR_PERFORMANCES, Kind, prints_of
from app.signatures.prints.model import SHIPPED, PrintModel
from app.signatures.prints.stored import unpack

Checkpoint = Callable[[float], None]
"""Called during long work with the share done. It raises to stop the work."""


def carry_on(_: float) -> None:
    """The checkpoint of work that nobody watches."""


class Codes(Protocol):
    """Where searches find the catalog's codes: in this process, or on a cluster."""

    def library(self) -> Library: ...

    def close(self) -> None: ...


class Context:
    """Safe to share among threads."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(resolve_url(settings.database_url, settings.data_dir))
        self.cache_dir = settings.data_dir.expanduser() / "cache"
        self.codes: Codes = Mirror(self.database, self.cache_dir)
        self.outlines: Follower[Outline, Outlines] = Follower(
            self.database, CHROMA, outline_of, lambda parts, _: Outlines(parts)
        )
        self.further_kinds: tuple[Kind, ...] = FOR_PERFORMANCES
        """The signatures that enrollment computes beside MBSES."""
        self.prints: Follower[np.ndarray, PrintLibrary] | None = None
        if "prints" in settings.signatures:
            model = PrintModel.load(settings.prints_model or SHIPPED)
            self.further_kinds += (prints_of(model),)
            self.prints = Follower(
                self.database, prints_of(model), unpack, partial(PrintLibrary, model)
            )

    def close(self) -> None:
        self.codes.close()
        self.database.close()
