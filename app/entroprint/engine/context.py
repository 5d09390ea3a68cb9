"""What the use cases work with: the settings, the database, and the searchable copies of it."""

from functools import partial
from typing import Protocol

import numpy as np

from entroprint.catalog.database import Database, resolve_url
from entroprint.mirror.follower import Follower
from entroprint.mirror.mirror import Mirror
from entroprint.search.kernels.library import CodeLibrary
from entroprint.search.performances.shortlist import Outline, Outlines, outline_of
from entroprint.search.prints.table import PrintLibrary
from entroprint.settings import Settings
from entroprint.signatures.kinds import CHROMA, FOR_PERFORMANCES, Kind, prints_of
from entroprint.signatures.prints.model import SHIPPED, PrintModel
from entroprint.signatures.prints.stored import unpack


class Codes(Protocol):
    """Where searches find the catalog's codes: in this process, or on a cluster."""

    def library(self) -> CodeLibrary: ...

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
