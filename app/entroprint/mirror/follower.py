"""This process's searchable copy of one kind of signature, brought up to date before each query.

New tracks go into small segments in memory, and deleted ones are only marked. A background thread
merges those into the large segments on disk, so no query waits for a merge.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Generic

from entroprint.catalog import revisions, signatures
from entroprint.catalog.database import Database
from entroprint.catalog.revisions import Revision
from entroprint.catalog.signatures import Shard, Stored
from entroprint.mirror.kinds import CODES, Mirrored, Searched
from entroprint.mirror.segment_cache import SegmentCache, Snapshot
from entroprint.search.searchable import Segment

log = logging.getLogger(__name__)


_BACKLOG_TRACKS = 5000
_MOST_DELETED_SHARE = 0.25


def _segments_of(kind: Mirrored, rows: Iterable[Stored]) -> Iterator[Segment]:
    batch = []
    size = 0
    for row in rows:
        batch.append(kind.track(row))
        size += len(batch[-1].rows)
        if size >= kind.largest_segment:
            yield kind.build(batch)
            batch, size = [], 0
    if batch:
        yield kind.build(batch)


def _merged(kind: Mirrored, segments: Iterable[Segment], *, up_to: int) -> list[Segment]:
    """Merge the smallest while they are of like size, so each track is copied only a few times."""
    kept = sorted((s for s in segments if s.track_count), key=lambda s: -s.size)
    small: list[Segment] = []
    size = 0
    while kept and (not small or kept[-1].size <= min(2 * size, up_to - size)):
        small.append(kept.pop())
        size += small[-1].size
    return [*kept, kind.build(t for s in small for t in s)] if len(small) > 1 else kept + small


def _is_sparse(segment: Segment) -> bool:
    return segment.track_count < (1 - _MOST_DELETED_SHARE) * len(segment.ids)


def _is_untidy(kind: Mirrored, snapshot: Snapshot) -> bool:
    unsaved = sum(segment.size for segment in snapshot.segments if not segment.saved_as)
    return unsaved >= kind.saved_from or any(
        s.saved_as and _is_sparse(s) for s in snapshot.segments
    )


class Follower(Generic[Searched]):
    def __init__(
        self, kind: Mirrored[Searched], database: Database, cache_dir: Path, shard: Shard
    ) -> None:
        self._kind = kind
        self._database, self._cache_dir, self._shard = database, cache_dir, shard
        self._caches: dict[str, SegmentCache] = {}
        self._state: tuple[Snapshot, Searched] | None = None
        self._lock = threading.Lock()
        self._tidying: threading.Thread | None = None
        self._saving_failed_at = 0

    def library(self, revision: Revision) -> Searched:
        """Every track committed by `revision`, and perhaps some since."""
        state = self._state
        if state and state[0].revision == revision:
            return state[1]
        with self._lock:
            return self._publish(self._state and self._state[0])

    def close(self) -> None:
        while (thread := self._tidying) and thread.is_alive():
            thread.join()

    def _publish(self, start: Snapshot | None) -> Searched:
        head = revisions.current(self._database)
        snapshot = start and self._advanced(start, head, most=_BACKLOG_TRACKS)
        if snapshot:
            saved = [
                segment for segment in snapshot.segments if segment.saved_as and segment.track_count
            ]
            fresh = [segment for segment in snapshot.segments if not segment.saved_as]
            snapshot = Snapshot(
                head, (*saved, *_merged(self._kind, fresh, up_to=self._kind.saved_from))
            )
        else:
            snapshot = self._through_cache()
        library = self._kind.library(snapshot.segments)
        self._state = snapshot, library
        # After a failure to save, try again only once as much again has changed.
        failed_at = self._saving_failed_at
        may_save = not failed_at or abs(library.size - failed_at) >= self._kind.saved_from
        is_untidy = may_save and _is_untidy(self._kind, snapshot)
        if (is_untidy or self._cache(head).has_unchecked) and not self._tidying:
            self._tidying = threading.Thread(target=self._tidy, args=[head], daemon=True)
            self._tidying.start()
        return library

    def _cache(self, revision: Revision) -> SegmentCache:
        name = f"{revision.catalog_id}-{self._shard.number}-of-{self._shard.of}"
        if self._kind is not CODES:  # Theirs keeps the name under which every release has made it.
            signature = self._kind.signature
            name += f"-{signature.name.replace(':', '-')}-{signature.format_version}"
        if name not in self._caches:
            self._caches[name] = SegmentCache(self._cache_dir / name, self._kind)
        return self._caches[name]

    def _read(self, ids: list[int] | None) -> Iterator[Segment]:
        signature = self._kind.signature
        rows = signatures.read(
            self._database, signature.name, signature.format_version, ids=ids, shard=self._shard
        )
        return _segments_of(self._kind, rows)

    def _advanced(
        self,
        snapshot: Snapshot,
        head: Revision,
        *,
        most: float,
        keep: Callable[[Segment], Segment] = lambda segment: segment,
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

        def keep(segment: Segment) -> Segment:
            return cache.stored(segment) if segment.size >= self._kind.largest_segment else segment

        try:
            with cache.lock:
                head = revisions.current(self._database)
                cached = cache.load()
                snapshot = cached and self._advanced(cached, head, most=float("inf"), keep=keep)
                snapshot = snapshot or Snapshot(head, tuple(map(keep, self._read(None))))
                if _is_untidy(self._kind, snapshot):
                    dense = (self._kind.build(s) if _is_sparse(s) else s for s in snapshot.segments)
                    snapshot = cache.save(
                        Snapshot(
                            head,
                            tuple(_merged(self._kind, dense, up_to=self._kind.largest_segment)),
                        )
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
                self._state = None  # Queries wait for the rebuild rather than trust the damage.
            snapshot = self._through_cache()
            with self._lock:
                self._tidying = None
                self._publish(snapshot)
        except Exception:
            log.exception("tidying the index failed; the next change tries again")
            self._tidying = None
