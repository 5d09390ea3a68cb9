"""`Entroprint` for commands, which honours `ENTROPRINT_DASK_SCHEDULER`."""

from typing import Any

from entroprint.audio.sources import Source, name_of, opened
from entroprint.cluster import attach
from entroprint.local import Entroprint
from entroprint.shapes.tracks import Details, EnrolledTrack
from entroprint.shapes.validation import validated


class ClusteredEntroprint(Entroprint):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        context = attach(self._context)
        self.cluster: Any = context.codes if context.settings.dask_scheduler else None

    def enroll(self, audio: Source, **details: Any) -> EnrolledTrack:
        if not self.cluster:
            return super().enroll(audio, **details)
        with opened(audio, most_bytes=self._context.settings.max_track_bytes) as file:
            return self.cluster.enroll(file.read(), name_of(audio), validated(Details, details))
