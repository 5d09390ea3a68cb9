"""The Python API: one object, one method for each use case."""

import os
import sys
from pathlib import Path
from typing import Any, Self

from app.catalog import tracks
from app.catalog.pages import PAGE_SIZE, Page
from app.catalog.shapes import Details, Track
from app.engine import enroll, identify, performances, scans, transfer
from app.engine.compare import Comparison, compare
from app.engine.context import Checkpoint, Context, carry_on
from app.engine.duplicates import Duplicate, DuplicateFinder
from app.engine.enroll import validated
from app.engine.identify import CANDIDATES
from app.engine.performances import Performances
from app.engine.scans import ScanResult
from app.engine.shapes import Engine, EnrolledTrack, Fingerprint, FingerprintedTrack, Identification
from app.engine.sources import Source, opened
from app.engine.transfer import Imported
from app.search.cascade import Effort
from app.search.performances.methods import DEFAULT
from app.settings import load_settings


class Entroprint:
    """A catalog, safe to share among threads. Audio is a path, bytes or an open binary file.

    Keyword arguments are settings in lower case, such as `data_dir` or `database_url`. Those not
    given come from `ENTROPRINT_*` variables and `.env`.
    """

    def __init__(self, **settings: Any) -> None:
        self._context = Context(load_settings(**settings))
        self._duplicates = DuplicateFinder(self._context)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._context.close()

    def enroll(self, audio: Source, **details: Any) -> EnrolledTrack:
        """`details` are `title`, `artist`, `album`, `external_id` and `metadata`."""
        return enroll.enroll(self._context, audio, validated(Details, details))

    def enroll_fingerprint(
        self, fingerprint: Fingerprint | dict[str, Any], **details: Any
    ) -> EnrolledTrack:
        track = validated(FingerprintedTrack, details | {"fingerprint": fingerprint})
        return enroll.enroll_fingerprint(self._context, track)

    def identify(
        self,
        audio: Source,
        *,
        effort: Effort = "full",
        engine: Engine | None = None,
        limit: int = CANDIDATES,
        evidence: bool = False,
    ) -> Identification:
        return identify.identify(
            self._context, audio, effort=effort, engine=engine, limit=limit, evidence=evidence
        )

    def tracks(
        self, *, q: str | None = None, limit: int = PAGE_SIZE, cursor: str | None = None
    ) -> Page[Track]:
        return tracks.page(self._context.database, q=q, limit=limit, cursor=cursor)

    def track(self, track_id: int) -> Track:
        return tracks.get(self._context.database, track_id)

    def update(self, track_id: int, **details: Any) -> Track:
        """Set the details that are given; `None` clears one."""
        return tracks.update(self._context.database, track_id, validated(Details, details))

    def remove(self, track_id: int) -> None:
        tracks.remove(self._context.database, track_id)

    def fingerprint(self, track_id: int) -> Fingerprint:
        return enroll.fingerprint_of(self._context, track_id)

    def scan(
        self, audio: Source, *, performances: bool = False, progress: Checkpoint = carry_on
    ) -> ScanResult:
        """Every play in a long recording. `progress` is called with the share done."""
        return scans.scan(self._context, audio, performances=performances, checkpoint=progress)

    def duplicates(
        self, *, limit: int = PAGE_SIZE, cursor: str | None = None, progress: Checkpoint = carry_on
    ) -> Page[Duplicate]:
        return self._duplicates.page(limit=limit, cursor=cursor, checkpoint=progress)

    def search_performances(
        self, audio: Source, *, method: str = DEFAULT, limit: int = CANDIDATES
    ) -> Performances:
        """The enrolled piece that `audio` is another performance of."""
        return performances.search(self._context, audio, method=method, limit=limit)

    def compare(self, a: Source, b: Source, *, plot: bool = False) -> Comparison:
        return compare(self._context.settings, a, b, plot=plot)

    def export_catalog(self, path: str | os.PathLike[str]) -> None:
        transfer.write_export(transfer.export_lines(self._context), Path(path))

    def import_catalog(self, path: str | os.PathLike[str]) -> Imported:
        with opened(path, most_bytes=sys.maxsize) as file:
            return transfer.import_catalog(self._context, file)
