"""Samples of a recording or a stream to occurrences of named tracks."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from entroprint.catalog import tracks
from entroprint.engine.context import Context
from entroprint.errors import Unavailable
from entroprint.mirror.kinds import CODES
from entroprint.search.cascade import warm_up
from entroprint.search.judging import verdict
from entroprint.search.kernels.library import CodeLibrary
from entroprint.search.plays.detector import Detector
from entroprint.search.plays.play import Heard
from entroprint.shapes.occurrences import Event, Occurrence
from entroprint.shapes.tracks import Track
from entroprint.signatures.units import Samples


class Listener:
    """The detector over the catalog as it changes. While the database is away it goes on with the
    codes that it has, and holds back the plays whose tracks it cannot name yet."""

    def __init__(self, context: Context) -> None:
        warm_up()
        self._context = context
        self._known = context.mirror.current()[CODES]
        self._detector = Detector(self._library, abandon=context.settings.abandon_threshold)
        self._tracks: dict[int, Track | None] = {}
        self._unnamed: list[Heard] = []

    def _library(self) -> CodeLibrary:
        with suppress(Unavailable):
            self._known = self._context.mirror.current()[CODES]
        return self._known

    def feed(self, samples: Samples) -> list[Event]:
        heard = self._detector.feed(samples)
        self._unnamed += heard
        if heard:
            with suppress(Unavailable):
                return self._named()
        return []

    def finish(self) -> list[Event]:
        self._unnamed += self._detector.finish()
        return self._named()

    def events(self, blocks: Iterable[Samples]) -> Iterator[Event]:
        for block in blocks:
            yield from self.feed(block)
        yield from self.finish()

    def playing(self) -> list[Event]:
        """The plays under way, as far as they have been heard."""
        return [event for heard in self._detector.playing() if (event := self._event(heard))]

    def _named(self) -> list[Event]:
        new = {h.number: h.track_id for h in self._unnamed if h.number not in self._tracks}
        if new:
            found = tracks.by_ids(self._context.database, list(new.values()))
            self._tracks |= {number: found.get(track_id) for number, track_id in new.items()}
        events = [event for heard in self._unnamed if (event := self._event(heard))]
        for heard in self._unnamed:
            if heard.ended:
                del self._tracks[heard.number]
        self._unnamed = []
        return events

    def _event(self, heard: Heard) -> Event | None:
        if not (track := self._tracks.get(heard.number)):
            return None
        occurrence = Occurrence(
            track=track,
            start_s=round(heard.start_s, 2),
            end_s=round(heard.end_s, 2),
            offset_s=round(heard.offset_s, 2),
            confidence=round(verdict.confidence(heard.chance), 6),
            pitch_semitones=round(heard.pitch_semitones, 2) + 0.0,
            tempo=round(heard.tempo, 4),
        )
        return Event(
            event="ended" if heard.ended else "started", play=heard.number, occurrence=occurrence
        )
