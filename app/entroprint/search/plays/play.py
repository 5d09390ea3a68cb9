"""One play of a track, followed along a stream."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from entroprint.search.judging import refine
from entroprint.search.judging.findings import Finding
from entroprint.search.judging.refine import TILE_CODES
from entroprint.search.plays import spans
from entroprint.search.plays.spans import Span
from entroprint.search.reading.spectrogram import Spectrogram
from entroprint.signatures.mbses import CODE_S, HOP, codes_to_bits, codes_to_seconds
from entroprint.signatures.units import SAMPLE_RATE

# A play survives this long without being heard, as under a voice.
_HOLD = 15 * SAMPLE_RATE
# Once the track has run out, only a repeat of it could go on, so the wait is shorter.
_HOLD_PAST_THE_TRACK = 8 * SAMPLE_RATE
# An edge this near the track's first or last sound is the track's own edge.
_SNAP_S = 0.7
# An edge measured again may move by a fade's length. Only one further out is a new edge.
_ANOTHER_EDGE = 4 * SAMPLE_RATE
# A tile steers the alignment only if it scores above what chance gives in a small catalog.
_STEERING_SCORE = 5.0
# One a tick, so the tempo is fitted to the last minute.
_STEERING_POINTS = 40
# So few errors leave no room for other sound, so the search can rest.
_ALONE_ERROR_RATE = 0.12
# The correlation of two tracks' bits: 0 if unrelated, 1 if the same. A clean copy half a hop off
# still has about 0.4.
_RESEMBLANCE = 0.3


@dataclass(frozen=True)
class Heard:
    """A play as far as it is known. `start_s` and `end_s` count from the stream's start."""

    number: int
    track_id: int
    start_s: float
    end_s: float
    offset_s: float
    chance: float
    pitch_semitones: float
    tempo: float
    ended: bool


class Play:
    def __init__(self, number: int, span: Span, chance: float) -> None:
        self.number, self.chance = number, chance
        self.track = span.finding.track
        self.start, self.end = span.finding.window.start, span.finding.window.stop
        self.alone = False
        """The last seconds fit so well that nothing else can be playing."""
        self.strength = 0.0
        """That of the last seconds, if they were clearly heard."""
        self.take_alignment(span)

    def take_alignment(self, span: Span) -> None:
        self.alignment = span.finding.alignment
        self._points: deque[tuple[float, float]] = deque(maxlen=_STEERING_POINTS)
        self._clarity = spans.clarity_of(span.finding)
        self._resume_from(span)
        self._offset_s = self.alignment.offset_s(self.start)

    def _resume_from(self, span: Span) -> None:
        self.end = max(self.end, span.finding.window.stop)
        self._next_code, self._odds_since_end = span.stop, 0.0

    def absorb(self, span: Span, chance: float) -> None:
        """Another stretch of this same play."""
        # An edge that lies only a little further out is the same one, measured again.
        earlier = span.finding.window.start < self.start - _ANOTHER_EDGE
        start = span.finding.window.start if earlier else self.start
        self._offset_s -= (self.start - start) * self.alignment.tempo / SAMPLE_RATE
        self.start, self.chance = start, min(self.chance, chance)
        if span.finding.window.stop > self.end + _ANOTHER_EDGE and self.is_on_line(span.finding):
            self._resume_from(span)

    def follow(self, spectrogram: Spectrogram) -> None:
        """Weigh the codes that arrived since the last call, and correct for drift."""
        stop = spans.heard_until(spectrogram, self.alignment)
        first = stop - TILE_CODES
        nearby = refine.shifted(self.alignment, 1)
        cells = spans.tiles(spectrogram, [(self.track, alignment, first) for alignment in nearby])
        evidence = cells.evidence()
        best = int(evidence.strength.argmax())
        steers = evidence.score[best] > _STEERING_SCORE
        best *= bool(steers)
        # Codes that are too old to weigh lay past the end of a traced span.
        self._odds_since_end -= max(first - self._next_code, 0)
        fresh = range(max(self._next_code, first), stop)
        for position, odds in zip(
            fresh, spans.log_odds(cells, self._clarity)[best, fresh.start - first :], strict=False
        ):
            self._odds_since_end += odds
            if self._odds_since_end > 0:
                self.end, self._odds_since_end = spans.edge_at(self.alignment, position + 1), 0.0
        self._next_code = max(stop, self._next_code)
        self.alone = (
            evidence.codes[best] == TILE_CODES and evidence.bit_error_rate[best] < _ALONE_ERROR_RATE
        )
        self.strength = float(evidence.strength[best]) * bool(steers)
        if steers:
            self.alignment = nearby[best]
            self._clarity += 0.2 * (evidence.strength[best] / TILE_CODES**0.5 - self._clarity)
            middle = spans.edge_at(self.alignment, first + TILE_CODES // 2)
            self._points.append((middle, self.alignment.offset_s(middle)))
            if len(self._points) >= _STEERING_POINTS // 5:
                self.alignment = refine.through(list(self._points), self.alignment)

    @property
    def _track_end(self) -> float:
        seconds = codes_to_seconds(len(self.track.codes)) + HOP / 2 / SAMPLE_RATE
        return self.alignment.origin + seconds * SAMPLE_RATE / self.alignment.tempo

    def is_over(self, now: int) -> bool:
        return now > min(self.end + _HOLD, self._track_end + _HOLD_PAST_THE_TRACK)

    def is_on_line(self, finding: Finding) -> bool:
        at = finding.window.middle
        apart_s = abs(self.alignment.offset_s(at) - finding.alignment.offset_s(at))
        return finding.track.id == self.track.id and apart_s * SAMPLE_RATE < 1.5 * HOP

    def resembles(self, span: Span) -> bool:
        """Whether this play's track has like bits there, so that it may be what the span heard."""
        theirs = span.finding.track.codes[max(span.first, 0) : span.stop]
        at = self.alignment.position_of(span.finding.alignment.sample_of(max(span.first, 0)))
        for first in {int(np.floor(at)), int(np.ceil(at))}:
            ours = self.track.codes[max(first, 0) : max(first + len(theirs), 0)]
            if 2 * len(ours) > len(theirs):
                agree = ~codes_to_bits(ours ^ theirs[max(-first, 0) :][: len(ours)])
                if 2 * agree.mean() - 1 > _RESEMBLANCE:
                    return True
        return False

    def heard(self, now: int, *, ended: bool) -> Heard:
        start, end, offset_s = float(self.start), float(self.end), self._offset_s
        sounding = np.flatnonzero(self.track.codes)
        if offset_s < sounding[0] * CODE_S + _SNAP_S:
            start -= offset_s * SAMPLE_RATE / self.alignment.tempo
            offset_s = 0.0
        offset_s += max(-start, 0) * self.alignment.tempo / SAMPLE_RATE
        if ended and self.alignment.offset_s(end) > codes_to_seconds(sounding[-1]) - _SNAP_S:
            end = self._track_end
        return Heard(
            self.number,
            self.track.id,
            max(start, 0) / SAMPLE_RATE,
            min(end, now) / SAMPLE_RATE,
            offset_s,
            self.chance,
            self.alignment.pitch_semitones,
            self.alignment.tempo,
            ended,
        )
