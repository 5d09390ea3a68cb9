"""The `entroprint` command: thin commands over the engine, or over a server with `--url`."""


def main() -> None:
    from entroprint.cli.program import (
        run,  # Worker processes import this package and need none of it.
    )

    run()
