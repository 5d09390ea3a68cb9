"""What a server process holds while it runs."""

import logging
import threading
from typing import Annotated

from fastapi import Depends
from starlette.requests import HTTPConnection

from app.api import metrics
from app.api.queues import WorkQueue
from app.engine.context import Context
from app.errors import Unavailable
from app.search.cascade import warm_up
from app.search.library import core_count
from app.settings import Settings

log = logging.getLogger(__name__)

_FOLLOW_EVERY_S = 1.0


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.context = Context(settings)
        # Apart, so that long enrollments never keep a query waiting.
        self.queries = WorkQueue("queries", workers=core_count(), waiting=settings.max_queued)
        self.uploads = WorkQueue("uploads", workers=core_count(), waiting=settings.max_queued)
        self.loaded = threading.Event()
        self._stopping = threading.Event()
        self._follower = threading.Thread(target=self._follow_catalog, name="follow", daemon=True)

    def start(self) -> None:
        self._follower.start()

    def stop(self) -> None:
        self._stopping.set()
        self.queries.close()
        self.uploads.close()
        self._follower.join()
        self.context.close()

    def _follow_catalog(self) -> None:
        """Queries catch up by themselves; this keeps what they must catch up with small."""
        warm_up()
        while not self._stopping.is_set():
            try:
                tracks = self.context.codes.library().track_count
                metrics.TRACKS.set(tracks)
                if not self.loaded.is_set():
                    log.info("ready", extra={"tracks": tracks})
                    self.loaded.set()
            except Unavailable as error:
                log.warning("not ready", extra={"cause": str(error)})
            self._stopping.wait(_FOLLOW_EVERY_S)


async def _service(connection: HTTPConnection) -> Service:
    return connection.app.state.service


Running = Annotated[Service, Depends(_service)]
