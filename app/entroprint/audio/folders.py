"""Finding the audio files under a folder."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

_SUFFIX = re.compile(
    r"\.(3gp|aac|ac3|aif[cf]?|amr|ape|asf|au|avi|caf|dsf|dts|eac3|flac|flv|m2ts|m4[abv]|mk[av]|mov"
    r"|mp[234cg]|mpeg|mxf|og[agv]|opus|r[am]|rf64|snd|tak|ts|tta|w64|wave?|web[am]|wm[av]|wv)",
    re.IGNORECASE,
)


def audio_files(paths: Iterable[Path]) -> Iterator[Path]:
    """Files named outright, and those under folders whose names end as audio or video does.

    Hidden files are left out. Links are followed, each to a new place once.
    """
    seen: set[str] = set()

    def is_new(path: Path) -> bool:
        real = os.path.realpath(path)
        return real not in seen and not seen.add(real)  # type: ignore[func-returns-value]

    for path in filter(is_new, paths):
        if not path.is_dir():
            yield path
        for folder, folders, names in os.walk(path, followlinks=True):
            folders[:] = [f for f in sorted(folders) if f[0] != "." and is_new(Path(folder, f))]
            files = (Path(folder, name) for name in sorted(names) if name[0] != ".")
            yield from (f for f in files if _SUFFIX.fullmatch(f.suffix) and is_new(f))
