"""Listen to the streams that this process holds, one thread each."""

import logging
import random
import threading
import time
from contextlib import closing, suppress

from entroprint.audio.live import decode_stream
from entroprint.catalog import tables
from entroprint.catalog.leases import Lease, LeaseLost
from entroprint.engine.context import Context
from entroprint.engine.occurrences import Listener
from entroprint.errors import EntroprintError, Unavailable
from entroprint.monitors.fetch import Fetcher, StreamError
from entroprint.monitors.hosts import guarded_client
from entroprint.monitors.play_log import PlayLog, StreamClock
from entroprint.signatures.units import SAMPLE_RATE

log = logging.getLogger(__name__)

_FIRST_WAIT_S = 1.0
_LONGEST_WAIT_S = 60.0
_STEADY_AFTER_S = 30
_LAST_WORDS_S = 5


class Watcher(threading.Thread):
    def __init__(self, context: Context, lease: Lease) -> None:
        super().__init__(name=f"monitor-{lease.row['id']}", daemon=True)
        self._context, self.lease = context, lease
        self._log = PlayLog(lease)
        self.stopping = threading.Event()
        self.state: tuple[str, str | None] = ("starting", None)

    def run(self) -> None:
        wait_s = _FIRST_WAIT_S
        while not self.stopping.is_set():
            connected = time.monotonic()
            try:
                self._listen()
            except LeaseLost:
                return
            except EntroprintError as error:
                self.state = ("reconnecting", str(error))
                log.info(
                    "stream lost", extra={"monitor": self.lease.row["id"], "cause": str(error)}
                )
            except Exception:
                self.state = ("reconnecting", "A fault in Entroprint. Its log has more.")
                log.exception("monitor failed", extra={"monitor": self.lease.row["id"]})
            if time.monotonic() - connected > _STEADY_AFTER_S:
                wait_s = _FIRST_WAIT_S
            self.stopping.wait(wait_s * random.uniform(0.5, 1))
            wait_s = min(2 * wait_s, _LONGEST_WAIT_S)

    def _listen(self) -> None:
        self._log.flush()
        listener, clock = Listener(self._context), StreamClock()
        length, updated = 0, time.monotonic()
        try:
            with (
                guarded_client(self._context.settings.stream_hosts) as client,
                closing(Fetcher(client, self.stopping).pieces(self.lease.row["url"])) as pieces,
            ):
                for block in decode_stream(pieces):
                    if self.stopping.is_set():
                        return
                    self.state = ("listening", None)
                    length += len(block)
                    clock.arrived(length / SAMPLE_RATE, time.time())
                    self._log.add(listener.feed(block), clock)
                    if time.monotonic() - updated > self.lease.seconds / 2:
                        self._log.add(listener.playing(), clock, announce=False)
                        updated = time.monotonic()
                    if clock.is_set:
                        self._log.flush()
            raise StreamError("The stream ended.")
        finally:
            self._log.add(listener.finish(), clock)
            self._log.flush()


class Watchers:
    """Call `tend` about once a second."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._told: dict[Watcher, tuple[float, tuple[str, str | None]]] = {}

    def tend(self) -> bool:
        """Renew the leases, drop what was deleted or lost, and take up a stream that nobody has."""
        settings = self._context.settings
        for watcher, (renewed, told) in list(self._told.items()):
            if watcher.state != told or time.monotonic() - renewed > settings.lease_s / 8:
                try:
                    status, error = state = watcher.state
                    watcher.lease.renew(status=status, error=error)
                    self._told[watcher] = time.monotonic(), state
                except LeaseLost:
                    watcher.stopping.set()
                    del self._told[watcher]
        if len(self._told) >= settings.max_streams:
            return False
        lease = Lease.take(
            self._context.database,
            tables.monitors,
            seconds=settings.lease_s,
            status="starting",
            error=None,
        )
        if lease:
            watcher = Watcher(self._context, lease)
            self._told[watcher] = time.monotonic(), watcher.state
            watcher.start()
        return lease is not None

    def stop(self) -> None:
        """Close the plays under way, and hand the streams to other replicas at once."""
        for watcher in self._told:
            watcher.stopping.set()
        deadline = time.monotonic() + _LAST_WORDS_S
        with suppress(Unavailable):
            for watcher in self._told:
                watcher.join(max(deadline - time.monotonic(), 0))
                with suppress(LeaseLost):
                    watcher.lease.release()
