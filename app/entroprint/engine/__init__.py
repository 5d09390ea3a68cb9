"""The use cases. The names below are the public Python API; the modules beside them are not."""

from app.catalog.pages import Page
from app.catalog.shapes import Track
from app.engine.compare import Comparison
from app.engine.duplicates import Duplicate
from app.engine.entroprint import Entroprint
from app.engine.occurrences import Occurrence
from app.engine.performances import Performance, Performances
from app.engine.scans import ScanResult
from app.engine.shapes import EnrolledTrack, Fingerprint, Identification, Match
from app.engine.transfer import Imported
from app.errors import (
    Conflict,
    EntroprintError,
    InvalidInput,
    LimitExceeded,
    NotAudio,
    NotFound,
    Unavailable,
    UnusableAudio,
)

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
