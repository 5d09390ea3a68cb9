"""The streaming detector: samples in, plays out, in constant memory.

It acts at fixed points of the stream, so how the samples are chunked changes nothing.
`benchmarks.monitoring` measures the constants of this package together.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from entroprint.search import steps
from entroprint.search.cascade import WINDOW_SAMPLES
from entroprint.search.judging import refine, verdict
from entroprint.search.judging.findings import Finding, Window
from entroprint.search.kernels.library import CodeLibrary
from entroprint.search.plays import spans
from entroprint.search.plays.play import Heard, Play
from entroprint.search.plays.spans import Span
from entroprint.search.reading.spectrogram import STEP, Spectrogram
from entroprint.search.reading.views import Hypotheses
from entroprint.search.steps import Step, take_step
from entroprint.signatures.mbses import CODE_S, HOP
from entroprint.signatures.units import SAMPLE_RATE, Samples

TICK = 8 * HOP
"""1.5 s. Each tick follows the open plays and looks in the index; every other one also scans."""

# 42 s: the tiles in which a play's start is sought, and a window more.
_MEMORY = 224 * HOP
# Tracing reads several tiles for each finding, so only the best few get it, and a track that
# repeats itself may not take every turn.
_TRACED_FINDINGS = 6
_TRACED_A_TRACK = 2
# This much of a track counts as all of it, as a jingle's edges may be covered.
_WHOLE_TRACK_SHARE = 0.8
# 18 s, so that a faint play can gather more evidence than one window holds.
_TILES_TO_JUDGE = 4
# 36 s, as a faint play is accepted well after it began. Only accepted spans pay for it.
_TILES_TO_FIND_THE_START = 8
# 2 s of audio. A jingle of 3 s must pass with its edges covered.
_SHORTEST_PLAY_CODES = 9
# In expected chance matches a window. There are 12,000 scanned windows in ten hours, and the
# verdict overstates chance more than tenfold.
_ACCEPTED = 1e-4
# In expected chance matches too. Polishing transforms more frames, and lifts a score a little.
_WORTH_POLISHING = 1.0
# Two alignments that share more time than a crossfade does are one play of a repetitive track.
_LONGEST_SELF_OVERLAP = 3 * SAMPLE_RATE
# A margin for the open play, so that it does not flip between equal repeats.
_MUST_EXPLAIN_BETTER = 1.05

# Radio plays records up to 4 % fast, with or without raising the pitch.
_RADIO = (steps.UNCHANGED, steps.speed(1.02), steps.speed(1.04), (1.03, 0.0))
_SCAN = Step("weighted", "sliced", Hypotheses.of(_RADIO, framings=3), gate_cells=96)
_LOOK = Step("hamming", "index", Hypotheses.of(_RADIO[:1], framings=4), flips=3)

# The index finds only what is clear, so its faint places are not worth tracing.
_LEAST_SCORE = {_SCAN: 3.0, _LOOK: 5.0}


class Detector:
    """`library` is asked at each tick, so a live stream meets newly enrolled tracks."""

    def __init__(self, library: Callable[[], CodeLibrary], *, abandon: float = 0.3) -> None:
        self._library, self._abandon = library, abandon
        self._spectrogram = Spectrogram(np.empty(0, np.float32), kept_frames=_MEMORY // STEP)
        self._waiting: list[Samples] = []
        self._plays: list[Play] = []
        self._numbers = itertools.count()

    def feed(self, samples: Samples) -> list[Heard]:
        """The plays that were first heard, or have ended, in order."""
        self._waiting.append(samples)
        if sum(map(len, self._waiting)) < TICK:
            return []
        joined = np.concatenate(self._waiting)
        *blocks, rest = np.split(joined, range(TICK, len(joined) + 1, TICK))
        self._waiting = [rest.copy()]
        return [heard for block in blocks for heard in self._tick(block)]

    def finish(self) -> list[Heard]:
        """The stream is over, and with it every play."""
        rest = np.concatenate([np.empty(0, np.float32), *self._waiting])
        events = list(self._tick(rest)) if self._spectrogram.stop else []
        events += [play.heard(self._spectrogram.stop, ended=True) for play in self._plays]
        self._plays, self._waiting = [], []
        return events

    def playing(self) -> list[Heard]:
        return [play.heard(self._spectrogram.stop, ended=False) for play in self._plays]

    def _tick(self, block: Samples) -> Iterator[Heard]:
        self._spectrogram.extend(block, keep=_MEMORY)
        now = self._spectrogram.stop
        for play in self._plays:
            play.follow(self._spectrogram)
        step = _LOOK if now % (2 * TICK) == TICK else _SCAN
        if not any(play.alone for play in self._plays):
            for span, chance in self._search(step):
                if self._is_new(span, chance):
                    self._plays.append(Play(next(self._numbers), span, chance))
                    yield self._plays[-1].heard(now, ended=False)
        yield from (play.heard(now, ended=True) for play in self._plays if play.is_over(now))
        self._plays = [play for play in self._plays if not play.is_over(now)]

    def _search(self, step: Step) -> list[tuple[Span, float]]:
        """The accepted spans that reach into the last five seconds, best first."""
        library, spectrogram = self._library(), self._spectrogram
        window = Window(max(spectrogram.stop - WINDOW_SAMPLES, 0) // STEP * STEP, spectrogram.stop)

        def chance(finding: Finding) -> float:
            # A jingle heard from end to end had one place to be, not one for every code.
            is_whole = finding.codes >= _WHOLE_TRACK_SHARE * len(finding.track.codes)
            tries = len(_RADIO) * (library.track_count if is_whole else library.code_count)
            if finding.codes < _SHORTEST_PLAY_CODES:
                return np.inf
            return verdict.chance_matches(
                finding.score, codes=finding.codes, places=tries, rescaled=False
            )

        found, _ = take_step(step, library, spectrogram, window, abandon=self._abandon)
        leading = [
            refine.polished(spectrogram, finding, may_change=True)
            if chance(finding) < _WORTH_POLISHING
            else finding
            for finding in self._leading(found, _LEAST_SCORE[step])
        ]
        if not leading:
            return []
        judged = spans.traced(spectrogram, leading, tile_count=_TILES_TO_JUDGE)
        chances = [chance(span.finding) for span in judged]
        accepted = [pair for pair in zip(leading, chances, strict=True) if pair[1] < _ACCEPTED]
        if not accepted:
            return []
        steady = [refine.steadied(spectrogram, finding) for finding, _ in accepted]
        whole = spans.traced(spectrogram, steady, tile_count=_TILES_TO_FIND_THE_START, fades=True)
        pairs = zip(whole, (chance for _, chance in accepted), strict=True)
        return sorted(pairs, key=lambda pair: (-pair[0].support, pair[0].finding.track.id))

    def _leading(self, found: list[Finding], least_score: float) -> list[Finding]:
        """The best few places, other than repeats that fit no better than an open play does."""
        leading: list[Finding] = []
        for finding in sorted(found, key=lambda finding: -finding.score):
            if finding.score < least_score or len(leading) == _TRACED_FINDINGS:
                break
            at = finding.window.middle
            explained = any(
                (play.end > at and play.is_on_line(finding))
                or (
                    play.track.id == finding.track.id
                    and finding.strength < _MUST_EXPLAIN_BETTER * play.strength
                )
                for play in self._plays
            )
            others_s = [f.alignment.offset_s(at) for f in leading if f.track.id == finding.track.id]
            is_apart = all(abs(s - finding.alignment.offset_s(at)) > CODE_S for s in others_s)
            if not explained and is_apart and len(others_s) < _TRACED_A_TRACK:
                leading.append(finding)
        return leading

    def _is_new(self, span: Span, chance: float) -> bool:
        """False if the span belongs to an open play, or only echoes one."""
        finding, window = span.finding, span.finding.window
        for play in self._plays:
            overlap = min(play.end, window.stop) - max(play.start, window.start)
            if play.track.id == finding.track.id:
                shorter = min(play.end - play.start, window.stop - window.start)
                if play.is_on_line(finding) or overlap > min(_LONGEST_SELF_OVERLAP, shorter / 2):
                    play.absorb(span, chance)
                    if self._explains_better(span, play):
                        play.take_alignment(span)
                    return False
            elif 2 * overlap > window.stop - window.start and self._echoes(span, play):
                return False
        return True

    def _echoes(self, span: Span, play: Play) -> bool:
        return play.resembles(span) and not self._explains_better(span, play)

    def _explains_better(self, span: Span, play: Play) -> bool:
        ours = replace(span.finding, track=play.track, alignment=play.alignment)
        (rival,) = spans.traced(self._spectrogram, [ours], tile_count=_TILES_TO_FIND_THE_START)
        return span.support > _MUST_EXPLAIN_BETTER * rival.support
