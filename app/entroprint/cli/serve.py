"""`entroprint serve`"""

from typing import Annotated

import typer


def serve(
    host: Annotated[
        str, typer.Option(help="Any but a loopback address needs a key.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes; they share one index.")] = 1,
) -> None:
    """Run the HTTP service and its web page."""
    from entroprint.api import server
    from entroprint.settings import load_settings

    server.serve(load_settings(), host=host, port=port, workers=workers)
