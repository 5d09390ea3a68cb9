"""This process's searchable copy of the catalog's codes, brought up to date before each query.

New tracks go into small segments in memory, and deleted ones are only marked. A background thread
merges those into the large segments on disk, so no query waits for a merge.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from entroprint.catalog import revisions, signatures
from entroprint.catalog.database import Database
from entroprint.catalog.revisions import Revision
from entroprint.catalog.signatures import WHOLE_CATALOG, Shard
from entroprint.mirror.segment_cache import SegmentCache, Snapshot
from entroprint.search.kernels.library import CodeLibrary
from entroprint.search.kernels.segment import CodeSegment, TrackCodes
from entroprint.signatures import mbses
from entroprint.signatures.kinds import MBSES

log = logging.getLogger(__name__)

LARGEST_SEGMENT = 1 << 28
"""In codes: about 200,000 tracks, and 2 GB of memory while it is built."""

SAVED_FROM = 1 << 19
"""In codes, about 400 tracks. Fewer are read from the database faster than a start is felt."""

_BACKLOG_TRACKS = 5000
_MOST_DELETED_SHARE = 0.25


def _segments_of(tracks: Iterable[TrackCodes]) -> Iterator[CodeSegment]:
    batch: list[TrackCodes] = []
    size = 0
    for track in tracks:
        batch.append(track)
        size += len(track.codes)
        if size >= LARGEST_SEGMENT:
            yield CodeSegment.build(batch)
            batch, size = [], 0
    if batch:
        yield CodeSegment.build(batch)


def _merged(segments: Iterable[CodeSegment], *, up_to: int) -> list[CodeSegment]:
    """Merge the smallest while they are of like size, so each track is copied only a few times."""
    kept = sorted((s for s in segments if s.track_count), key=lambda s: -s.size)
    small: list[CodeSegment] = []
    size = 0
    while kept and (not small or kept[-1].size <= min(2 * size, up_to - size)):
        small.append(kept.pop())
        size += small[-1].size
    return (
        [*kept, CodeSegment.build(t for s in small for t in s)] if len(small) > 1 else kept + small
    )


def _is_sparse(segment: CodeSegment) -> bool:
    return segment.track_count < (1 - _MOST_DELETED_SHARE) * len(segment.ids)


def _is_untidy(snapshot: Snapshot) -> bool:
    unsaved = sum(segment.size for segment in snapshot.segments if not segment.saved_as)
    return unsaved >= SAVED_FROM or any(s.saved_as and _is_sparse(s) for s in snapshot.segments)


class Mirror:
    def __init__(self, database: Database, cache_dir: Path, shard: Shard = WHOLE_CATALOG) -> None:
        self._database, self._cache_dir, self._shard = database, cache_dir, shard
        self._caches: dict[str, SegmentCache] = {}
        self._state: tuple[Snapshot, CodeLibrary] | None = None
        self._lock = threading.Lock()
        self._tidying: threading.Thread | None = None
        self._saving_failed_at = 0

    def library(self, revision: Revision | None = None) -> CodeLibrary:
        """Every track committed before this call, or by `revision` if the caller has read it."""
        state = self._state
        if state and state[0].revision == (revision or revisions.current(self._database)):
            return state[1]
        with self._lock:
            return self._publish(self._state and self._state[0])

    def close(self) -> None:
        while (thread := self._tidying) and thread.is_alive():
            thread.join()

    def _publish(self, start: Snapshot | None) -> CodeLibrary:
        head = revisions.current(self._database)
        snapshot = start and self._advanced(start, head, most=_BACKLOG_TRACKS)
        if snapshot:
            saved = [
                segment for segment in snapshot.segments if segment.saved_as and segment.track_count
            ]
            fresh = [segment for segment in snapshot.segments if not segment.saved_as]
            snapshot = Snapshot(head, (*saved, *_merged(fresh, up_to=SAVED_FROM)))
        else:
            snapshot = self._through_cache()
        library = CodeLibrary(snapshot.segments)
        self._state = snapshot, library
        # After a failure to save, try again only once as much again has changed.
        failed_at = self._saving_failed_at
        may_save = not failed_at or abs(library.code_count - failed_at) >= SAVED_FROM
        has_work = (may_save and _is_untidy(snapshot)) or self._cache(head).has_unchecked
        if has_work and not self._tidying:
            self._tidying = threading.Thread(target=self._tidy, args=[head], daemon=True)
            self._tidying.start()
        return library

    def _cache(self, revision: Revision) -> SegmentCache:
        name = f"{revision.catalog_id}-{self._shard.number}-of-{self._shard.of}"
        if name not in self._caches:
            self._caches[name] = SegmentCache(self._cache_dir / name)
        return self._caches[name]

    def _read(self, ids: list[int] | None) -> Iterator[CodeSegment]:
        rows = signatures.read(
            self._database, MBSES.name, MBSES.format_version, ids=ids, shard=self._shard
        )
        return _segments_of(TrackCodes(r.track_id, mbses.unpack(r.data), r.bands) for r in rows)

    def _advanced(
        self,
        snapshot: Snapshot,
        head: Revision,
        *,
        most: float,
        keep: Callable[[CodeSegment], CodeSegment] = lambda segment: segment,
    ) -> Snapshot | None:
        """None if more than `most` tracks changed, or the snapshot is of another history."""
        changed = revisions.changed_between(self._database, snapshot.revision, head)
        if changed is None or len(changed) > most:
            return None
        remaining = [segment.without(changed) for segment in snapshot.segments]
        return Snapshot(head, (*remaining, *map(keep, self._read(changed))))

    def _through_cache(self) -> Snapshot:
        """The catalog as of now, from the cache and the database; the cache is left current."""
        head = revisions.current(self._database)
        cache = self._cache(head)

        def keep(segment: CodeSegment) -> CodeSegment:
            return cache.stored(segment) if segment.size >= LARGEST_SEGMENT else segment

        try:
            with cache.lock:
                head = revisions.current(self._database)
                cached = cache.load()
                snapshot = cached and self._advanced(cached, head, most=float("inf"), keep=keep)
                snapshot = snapshot or Snapshot(head, tuple(map(keep, self._read(None))))
                if _is_untidy(snapshot):
                    dense = (
                        CodeSegment.build(s) if _is_sparse(s) else s for s in snapshot.segments
                    )
                    snapshot = cache.save(
                        Snapshot(head, tuple(_merged(dense, up_to=LARGEST_SEGMENT)))
                    )
                self._saving_failed_at = 0
                return snapshot
        except OSError as error:
            log.warning("keeping the index in memory only", extra={"cause": str(error)})
            snapshot = Snapshot(head, tuple(self._read(None)))
            self._saving_failed_at = sum(segment.size for segment in snapshot.segments) + 1
            return snapshot

    def _tidy(self, head: Revision) -> None:
        try:
            if not self._cache(head).finish_checks():
                self._state = None  # Queries wait for the rebuild rather than trust damaged codes.
            snapshot = self._through_cache()
            with self._lock:
                self._tidying = None
                self._publish(snapshot)
        except Exception:
            log.exception("tidying the index failed; the next change tries again")
            self._tidying = None
