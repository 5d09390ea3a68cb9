"""The use cases. The names below are the public Python API; the modules beside them are not."""

from app.catalog.pages import Page
from app.catalog.shapes import Track
from app.engine.entroprint import Entroprint
from app.engine.shapes import Fingerprint, Identification, Match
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
    "Conflict",
    "Entroprint",
    "EntroprintError",
    "Fingerprint",
    "Identification",
    "InvalidInput",
    "LimitExceeded",
    "Match",
    "NotAudio",
    "NotFound",
    "Page",
    "Track",
    "Unavailable",
    "UnusableAudio",
]
