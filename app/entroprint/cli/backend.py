"""The local catalog or a server, behind the same methods."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from entroprint.client import Remote
    from entroprint.local import Entroprint

Url = Annotated[
    str | None,
    typer.Option(help="Work on this server, with ENTROPRINT_API_KEY or ENTROPRINT_QUERY_KEY."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the HTTP API's JSON, one object a line.")]


def connect(url: str | None) -> "Entroprint | Remote":
    # Imported here, as numba and SQLAlchemy would slow down `--help` by seconds.
    from threadpoolctl import threadpool_limits

    from entroprint.client import Remote
    from entroprint.local import Entroprint

    threadpool_limits(1)
    return Remote(url) if url else Entroprint()


@contextmanager
def backend(url: str | None) -> Iterator["Entroprint | Remote"]:
    with closing(connect(url)) as connected:
        yield connected
