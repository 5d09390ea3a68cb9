"""The errors a caller can meet. Each has a stable `code` and the HTTP status it maps to."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar


class EntroprintError(Exception):
    """Base of every expected failure. The message names the cause and the remedy."""

    code: ClassVar[str] = "error"
    status: ClassVar[int] = 400


class InvalidInput(EntroprintError):
    """A field or an option has a value that cannot be used."""

    code = "invalid_input"
    status = 422


class NotFound(EntroprintError):
    """Nothing has that id."""

    code = "not_found"
    status = 404


class Conflict(EntroprintError):
    """The request contradicts what is stored."""

    code = "conflict"
    status = 409


class LimitExceeded(EntroprintError):
    """The audio is larger or longer than the configured limit."""

    code = "limit_exceeded"
    status = 413


class NotAudio(EntroprintError):
    """The bytes hold no sound that can be decoded."""

    code = "not_audio"
    status = 415


class UnusableAudio(EntroprintError):
    """The audio is empty, too short or silent."""

    code = "unusable_audio"
    status = 422


class Unavailable(EntroprintError):
    """The service cannot answer now; the same request may succeed later."""

    code = "unavailable"
    status = 503


class Overloaded(Unavailable):
    """Too much work is waiting already."""

    code = "overloaded"


def describe_fields(errors: Sequence[Mapping[str, Any]]) -> str:
    """Pydantic's validation errors as one sentence that names each field, without its value."""
    shown = (
        f"{'.'.join(str(part)[:60] for part in error['loc']) or 'input'}: "
        f"{error['msg'].removeprefix('Value error, ')}"
        for error in errors[:5]
    )
    return ("; ".join(shown) + ".").encode(errors="replace").decode()
