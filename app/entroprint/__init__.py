"""Self-hosted audio identification. The names below are the public API; the modules are not."""

from importlib import import_module
from typing import TYPE_CHECKING

from entroprint.errors import (
    Conflict,
    EntroprintError,
    InvalidInput,
    LimitExceeded,
    NotAudio,
    NotFound,
    Unavailable,
    UnusableAudio,
)
from entroprint.shapes.matches import Identification, Match
from entroprint.shapes.occurrences import Occurrence, ScanResult
from entroprint.shapes.pages import Page
from entroprint.shapes.performances import Comparison, Performance, Performances
from entroprint.shapes.tracks import Duplicate, EnrolledTrack, Fingerprint, Imported, Track

__all__ = [
    "Comparison",
    "Conflict",
    "Duplicate",
    "EnrolledTrack",
    "Entroprint",
    "EntroprintError",
    "Fingerprint",
    "Identification",
    "Imported",
    "InvalidInput",
    "LimitExceeded",
    "Match",
    "NotAudio",
    "NotFound",
    "Occurrence",
    "Page",
    "Performance",
    "Performances",
    "ScanResult",
    "Track",
    "Unavailable",
    "UnusableAudio",
]

# These bring in numerics, decoders and SQL, so they are imported when first asked for.
_HEAVY = {"Entroprint": "entroprint.local"}

if TYPE_CHECKING:
    from entroprint.local import Entroprint
else:

    def __getattr__(name: str) -> object:
        if name not in _HEAVY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HEAVY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
