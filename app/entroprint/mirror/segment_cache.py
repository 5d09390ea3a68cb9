"""Segments on disk, mapped into memory, so that workers share them and a restart is quick.

The folder is only a cache: whatever is missing, damaged or stale is made again from the database.
"""

import json
import logging
import shutil
import uuid
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from entroprint.catalog.revisions import Revision
from entroprint.mirror.kinds import Mirrored
from entroprint.search.searchable import Segment

log = logging.getLogger(__name__)

# Reading more than this would delay a start, so it is checked afterwards.
_CHECKED_AT_ONCE = 128 << 20
# Kernels take their bounds from these, so they are never used unchecked.
_TRUSTED_BY_KERNELS = ("starts", "ids")


@dataclass(frozen=True)
class Snapshot:
    """One kind of signature as of `revision`."""

    revision: Revision
    segments: tuple[Segment, ...]


def _checksum(array: np.ndarray) -> int:
    return zlib.crc32(array.data)


class SegmentCache:
    """Hold `lock` around `load` and `save`."""

    def __init__(self, folder: Path, kind: Mirrored) -> None:
        self._folder, self._kind = folder, kind
        self._manifest = folder / "manifest.json"
        self.lock = FileLock(folder / "lock")
        self._checksums: dict[str, dict[str, int]] = {}
        self._unchecked: list[tuple[np.ndarray, int]] = []

    def load(self) -> Snapshot | None:
        try:
            checksum, text = self._manifest.read_text().split("\n", 1)
            manifest = json.loads(text)
            if (
                int(checksum) != zlib.crc32(text.encode())
                or manifest["layout"] != self._kind.layout
            ):
                raise ValueError("the manifest is damaged or of another release")
            segments = tuple(self._open(**entry) for entry in manifest["segments"])
        except (OSError, ValueError, EOFError) as error:
            if self._manifest.exists():
                log.warning("rebuilding the index cache", extra={"cause": str(error)})
            return None
        return Snapshot(Revision(*manifest["revision"]), segments)

    def _mapped(self, name: str, parts: Iterable[str]) -> dict[str, Any]:
        return {
            part: np.asarray(np.load(self._folder / name / f"{part}.npy", mmap_mode="r"))
            for part in parts
        }

    def _open(self, name: str, checksums: dict[str, int], deleted: list[int]) -> Segment:
        arrays = self._mapped(name, checksums)
        for part, array in arrays.items() if name not in self._checksums else ():
            if part not in _TRUSTED_BY_KERNELS and array.nbytes > _CHECKED_AT_ONCE:
                self._unchecked.append((array, checksums[part]))
            elif _checksum(array) != checksums[part]:
                raise ValueError(f"the {part} of a segment are damaged")
        self._checksums[name] = checksums
        alive = ~np.isin(arrays["ids"], deleted)
        return self._kind.segment(**arrays, alive=alive, saved_as=name)

    @property
    def has_unchecked(self) -> bool:
        return bool(self._unchecked)

    def finish_checks(self) -> bool:
        """Read what `load` put off. If any of it is damaged, forget the cache and say False."""
        while self._unchecked:
            array, checksum = self._unchecked.pop()
            if _checksum(array) != checksum:
                log.warning("rebuilding the index cache", extra={"cause": "a segment is damaged"})
                self._unchecked.clear()
                self._manifest.unlink(missing_ok=True)
                return False
        return True

    def stored(self, segment: Segment) -> Segment:
        """The segment, mapped from disk. It lasts once a saved snapshot holds it."""
        if segment.saved_as:
            return segment
        name = uuid.uuid4().hex
        arrays = segment.arrays
        (self._folder / name).mkdir()
        try:
            for part, array in arrays.items():
                np.save(self._folder / name / f"{part}.npy", array)
        except OSError:
            shutil.rmtree(self._folder / name, ignore_errors=True)
            raise
        self._checksums[name] = {part: _checksum(array) for part, array in arrays.items()}
        return replace(segment, **self._mapped(name, arrays), saved_as=name)

    def save(self, snapshot: Snapshot) -> Snapshot:
        segments = tuple(map(self.stored, snapshot.segments))
        entries = [
            {
                "name": s.saved_as,
                "checksums": self._checksums[s.saved_as],
                "deleted": s.ids[~s.alive].tolist(),
            }
            for s in segments
        ]
        text = json.dumps(
            {"layout": self._kind.layout, "revision": snapshot.revision, "segments": entries}
        )
        draft = self._manifest.with_suffix(".draft")
        draft.write_text(f"{zlib.crc32(text.encode())}\n{text}")
        draft.replace(self._manifest)
        # Other processes keep what they have mapped until they let go of it.
        for folder in self._folder.iterdir():
            if folder.is_dir() and folder.name not in {segment.saved_as for segment in segments}:
                shutil.rmtree(folder, ignore_errors=True)
        return Snapshot(snapshot.revision, segments)
