"""Something built from all signatures of one kind, kept current. It is loaded on first use."""

import threading
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from entroprint.catalog import revisions, signatures
from entroprint.catalog.database import Database
from entroprint.catalog.revisions import Revision
from entroprint.signatures.kinds import Kind

Part = TypeVar("Part")
Whole = TypeVar("Whole")


class Follower(Generic[Part, Whole]):
    """`convert` is called once for each signature, and `combine` after each change, with its
    last result."""

    def __init__(
        self,
        database: Database,
        kind: Kind,
        convert: Callable[[bytes], Part],
        combine: Callable[[Mapping[int, Part], Whole | None], Whole],
    ) -> None:
        self._database, self._kind = database, kind
        self._convert, self._combine = convert, combine
        self._lock = threading.Lock()
        self._parts: dict[int, Part] = {}
        self._state: tuple[Revision, Whole] | None = None

    def current(self) -> Whole:
        with self._lock:
            head = revisions.current(self._database)
            if not self._state or self._state[0] != head:
                changed = (
                    revisions.changed_between(self._database, self._state[0], head)
                    if self._state
                    else None
                )
                gone = set(self._parts if changed is None else changed)
                rows = signatures.read(
                    self._database, self._kind.name, self._kind.format_version, ids=changed
                )
                fresh = {row.track_id: self._convert(row.data) for row in rows}
                self._parts = {
                    key: part for key, part in self._parts.items() if key not in gone
                } | fresh
                self._state = (
                    head,
                    self._combine(self._parts, self._state[1] if self._state else None),
                )
            return self._state[1]
