"""Plays in a recording or a stream: their shapes, the detector behind them, and their CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from app.catalog import tracks
from app.catalog.shapes import Track
from app.engine.context import Context
from app.engine.shapes import Confidence, Pitch, Tempo
from app.errors import Unavailable
from app.search import verdict
from app.search.cascade import warm_up
from app.search.detector import Detector
from app.search.library import Library
from app.search.play import Heard
from app.signatures.units import Samples

_TRACK_COLUMNS = ("title", "artist", "album", "external_id")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


class Occurrence(BaseModel):
    track: Track
    start_s: float = Field(examples=[312.4])
    end_s: float = Field(examples=[498.0])
    offset_s: float = Field(description="Where in the track `start_s` lies.", examples=[0.0])
    confidence: Confidence
    pitch_semitones: Pitch
    tempo: Tempo
    kind: Literal["recording", "performance"] = Field(
        "recording", description="`performance`: the track's piece, played by someone else."
    )


class LoggedOccurrence(Occurrence):
    """`start_s` and `end_s` count from the monitor's creation."""

    id: int
    started_at: datetime
    ended_at: datetime = Field(description="While the track still plays, when it was last heard.")


class Event(BaseModel):
    event: Literal["started", "ended"]
    play: int = Field(description="The same in a play's `started` and `ended`.")
    occurrence: Occurrence


class Listener:
    """The detector over the catalog as it changes. While the database is away it goes on with the
    codes that it has, and holds back the plays whose tracks it cannot name yet."""

    def __init__(self, context: Context) -> None:
        warm_up()
        self._context = context
        self._known = context.codes.library()
        self._detector = Detector(self._library, abandon=context.settings.abandon_threshold)
        self._tracks: dict[int, Track | None] = {}
        self._unnamed: list[Heard] = []

    def _library(self) -> Library:
        with suppress(Unavailable):
            self._known = self._context.codes.library()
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


def _inert(cell: object) -> object:
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def as_csv(occurrences: Sequence[Occurrence], shape: type[Occurrence] = Occurrence) -> str:
    columns = [name for name in shape.model_fields if name != "track"]
    text = io.StringIO()
    # Quoted, so that a spreadsheet that splits at semicolons starts no cell inside a title.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["track_id", *_TRACK_COLUMNS, *columns])
    for occurrence in occurrences:
        row = occurrence.model_dump(mode="json")
        names = (_inert(row["track"][name]) for name in _TRACK_COLUMNS)
        writer.writerow([occurrence.track.id, *names, *(row[name] for name in columns)])
    # Excel reads UTF-8 only behind this mark; other programs are spared it where they can be.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()
