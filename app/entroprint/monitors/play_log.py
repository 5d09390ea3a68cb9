"""Turn one connection's events into rows of the play log, with wall-clock times."""

import json
import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from entroprint.catalog import monitors
from entroprint.catalog.leases import Lease
from entroprint.errors import Unavailable
from entroprint.monitors.registry import logged
from entroprint.shapes.occurrences import Event, LoggedOccurrence

_CLOCK_MEMORY_S = 120
_BURST_S = 2
_RETRY_EVERY_S = 2
_RECENT_PLAYS = 5
# A play goes on after a reconnection if the track is this near to where it would be by now.
_SAME_PLAY_S = 2.5
_LONGEST_BREAK_S = 90


class StreamClock:
    """The wall-clock time of a second of the stream.

    Servers start with a burst of buffered audio, and networks stall. The moments when the stream
    had least delay give the truest clock; old ones are forgotten, as the two clocks drift.
    """

    def __init__(self) -> None:
        self._origins: deque[tuple[float, float]] = deque()
        self._connected = 0.0
        self.is_set = False
        """The opening burst has been heard out; until then every time would come out too late."""

    def arrived(self, stream_s: float, now: float) -> None:
        self._connected = self._connected or now
        self.is_set = now - self._connected > _BURST_S
        while self._origins and self._origins[-1][1] >= now - stream_s:
            self._origins.pop()
        self._origins.append((now, now - stream_s))
        while self._origins[0][0] < now - _CLOCK_MEMORY_S:
            self._origins.popleft()

    def at(self, stream_s: float) -> datetime:
        return datetime.fromtimestamp(round(self._origins[0][1] + stream_s, 2), UTC)


def _continues(earlier: LoggedOccurrence, values: dict[str, Any]) -> bool:
    occurrence = values["occurrence"]
    elapsed_s = (values["started_at"] - earlier.started_at).total_seconds()
    return (
        earlier.track.id == occurrence["track"]["id"]
        and (values["started_at"] - earlier.ended_at).total_seconds() < _LONGEST_BREAK_S
        and abs(earlier.offset_s + elapsed_s * earlier.tempo - occurrence["offset_s"])
        < _SAME_PLAY_S
    )


class PlayLog:
    """A play is stored when it starts and updated while it lasts, so a crash loses seconds only.
    While the database is away, events wait here."""

    def __init__(self, lease: Lease) -> None:
        self._lease = lease
        self._waiting: deque[tuple[StreamClock, Event, bool]] = deque()
        self._open: dict[object, tuple[int, LoggedOccurrence | None]] = {}
        self._retry_at = 0.0

    def add(self, events: list[Event], clock: StreamClock, *, announce: bool = True) -> None:
        if announce or not self._waiting:
            self._waiting.extend((clock, event, announce) for event in events)

    def flush(self) -> None:
        if not self._waiting or time.monotonic() < self._retry_at:
            return
        with suppress(Unavailable):
            while self._waiting:
                self._write(*self._waiting[0])
                self._waiting.popleft()
            return
        self._retry_at = time.monotonic() + _RETRY_EVERY_S

    def _interrupted_play(self, values: dict[str, Any]) -> LoggedOccurrence | None:
        recent = monitors.play_log(
            self._lease.database,
            self._lease.row["id"],
            since=None,
            until=None,
            limit=_RECENT_PLAYS,
            cursor=None,
            newest_first=True,
        )
        return next((play for play in map(logged, recent.items) if _continues(play, values)), None)

    def _write(self, clock: StreamClock, event: Event, announce: bool) -> None:
        monitor, key = self._lease.row, (clock, event.play)
        values: dict[str, Any] = {
            "started_at": clock.at(event.occurrence.start_s),
            "ended_at": clock.at(event.occurrence.end_s),
            "occurrence": event.occurrence.model_dump(mode="json"),
        }
        play_id: int | None
        if key in self._open:
            play_id, earlier = self._open[key]
        else:
            earlier = self._interrupted_play(values)
            play_id = earlier.id if earlier else None
        if earlier:
            values["started_at"], values["occurrence"]["offset_s"] = (
                earlier.started_at,
                earlier.offset_s,
            )
        for edge, moment in (("start_s", "started_at"), ("end_s", "ended_at")):
            values["occurrence"][edge] = round(
                (values[moment] - monitor["created_at"]).total_seconds(), 2
            )

        def webhook(stored_id: int) -> str:
            occurrence = logged(values | {"id": stored_id}).model_dump(mode="json")
            about = {"id": monitor["id"], "name": monitor["name"]}
            return json.dumps({"event": event.event, "monitor": about, "occurrence": occurrence})

        tells = announce and monitor["webhook_url"] and not (earlier and event.event == "started")
        self._open[key] = (
            monitors.log_play(self._lease, play_id, values, webhook if tells else None),
            earlier,
        )
        if event.event == "ended":
            del self._open[key]
