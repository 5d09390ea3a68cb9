"""`entroprint tracks`, `remove`, `export` and `import`"""

from pathlib import Path
from typing import Annotated

import typer

from entroprint.cli.backend import FATAL, Json, Url, backend
from entroprint.cli.output import clock, complain, say, say_json, say_table
from entroprint.errors import EntroprintError
from entroprint.shapes.tracks import Lackable

_PAGE = 1000


def complain_of_lacking_peaks(count: int) -> None:
    if count:
        complain(
            f"Tracks without peaks: {count}. They are seldom found in noisy places. To fill peaks "
            "in, `add` the same files again. `tracks --lacks peaks` lists them."
        )


def tracks(
    q: Annotated[str | None, typer.Option("--q", "-q", help="Words in the names.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, help="List no more than this many.")] = None,
    lacks: Annotated[Lackable | None, typer.Option(help="Only those without these.")] = None,
    url: Url = None,
    as_json: Json = False,
) -> None:
    """List the catalog."""
    with backend(url) as catalog:
        listed = catalog.tracks(q=q, limit=min(limit or _PAGE, _PAGE), lacks=lacks)
        while listed.next_cursor and (left := (limit or listed.total) - len(listed.items)) > 0:
            more = catalog.tracks(
                q=q, limit=min(left, _PAGE), cursor=listed.next_cursor, lacks=lacks
            )
            listed.items += more.items
            listed.next_cursor = more.next_cursor
        lacking = catalog.tracks(lacks="peaks", limit=1).total
    if as_json:
        say_json(listed)
    elif listed.items:
        rows = ((t.id, t.title, t.artist, t.album, clock(t.duration_s)) for t in listed.items)
        say_table(["Id", "Title", "Artist", "Album", "Length"], rows)
    elif lacks:
        say("No such track lacks peaks." if q else "No track lacks peaks.")
    else:
        say(
            "No track has those words." if q else "The catalog is empty. Try: entroprint add FOLDER"
        )
    complain_of_lacking_peaks(lacking)


def remove(
    ids: Annotated[list[int], typer.Argument(metavar="ID...")],
    url: Url = None,
    as_json: Json = False,
) -> None:
    """Remove tracks from the catalog."""
    failed = False
    with backend(url) as catalog:
        for track_id in ids:
            try:
                catalog.remove(track_id)
            except FATAL:
                raise
            except EntroprintError as error:
                complain(str(error))
                failed = True
            else:
                if not as_json:
                    say(f"Removed track {track_id}.")
    raise typer.Exit(failed)


def export_catalog(
    file: Annotated[
        Path, typer.Argument(dir_okay=False, help="A name ending in .gz is compressed.")
    ],
    url: Url = None,
) -> None:
    """Write the whole catalog to one file."""
    with backend(url) as catalog:
        catalog.export_catalog(file)
    say(f"Wrote {file}.")


def import_catalog(file: Path, url: Url = None, as_json: Json = False) -> None:
    """Read an export, all or nothing. Tracks keep their ids."""
    with backend(url) as catalog:
        imported = catalog.import_catalog(file)
    if as_json:
        say_json(imported)
    else:
        say(f"Tracks added: {imported.added}. Already in the catalog: {imported.already_held}.")
