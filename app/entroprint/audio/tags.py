"""Names from a file's tags, made fit to store."""

import unicodedata
from collections.abc import Mapping

NAMES = ("title", "artist", "album")
LONGEST_NAME = 1000


def clean_name(text: str) -> str | None:
    """One printable line. Bytes that were not UTF-8 are read as Windows-1252, as old tags are."""
    text = text[: 4 * LONGEST_NAME]
    try:
        text.encode()
    except UnicodeEncodeError:
        try:
            text = text.encode(errors="surrogateescape").decode("cp1252", errors="replace")
        except UnicodeEncodeError:
            text = text.encode(errors="replace").decode()
    printable = "".join(" " if unicodedata.category(c) == "Cc" else c for c in text)
    return " ".join(printable.split())[:LONGEST_NAME] or None


def names_in(tags: Mapping[str, str]) -> dict[str, str]:
    cleaned = (
        (key.lower(), clean_name(text)) for key, text in tags.items() if key.lower() in NAMES
    )
    return {key: name for key, name in cleaned if name}
