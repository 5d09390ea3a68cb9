"""Identify a query: take the steps in turn, and stop once sure."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from entroprint.search import steps
from entroprint.search.judging import refine, verdict
from entroprint.search.judging.findings import Finding, Window
from entroprint.search.kernels.library import CodeLibrary
from entroprint.search.kernels.segment import TrackCodes
from entroprint.search.reading.spectrogram import Spectrogram
from entroprint.search.steps import Step, take_step
from entroprint.shapes.matches import MOST_CANDIDATES, Effort, Stage
from entroprint.signatures import mbses
from entroprint.signatures.mbses import FRAME, HOP
from entroprint.signatures.units import Samples

# 5 s, the query for which the scorer and the verdict were fitted.
WINDOW_SAMPLES = 27 * HOP
# Half a window, so that a passage cut by one window's edge lies whole in the next.
_WINDOW_HOP = 13 * HOP
# One probe still holds this much, and a second window would repeat nearly all of the first.
_ONE_WINDOW_UP_TO = 30 * HOP
# Looked at before stopping, so that the places where a track repeats itself are outvoted.
_WINDOWS_AT_ONCE = 6
# The costliest stage (`benchmarks.speed`) tries only this many, spread over the query.
_RESCALED_WINDOWS = 12
# A better fit leaves no room for a change of pitch or tempo.
_EXACT_ERROR_RATE = 0.1
# In expected chance matches. Refining lifts a score by a little, or by much in a long query.
_WORTH_REFINING = 0.5
_WORTH_EXTENDING = 30.0
# Beside a sure match, only a track that is nearly a match itself can change the answer.
_WORTH_REFINING_BESIDE_A_MATCH = 0.01
# Refining transforms more frames, so only the leaders get it: a few that are in reach, and more if
# they are sure, as copies of one recording are.
_REFINED_TRACKS = 3
_MOST_REFINED_TRACKS = 10


@dataclass(frozen=True)
class Candidate:
    finding: Finding
    confidence: float


@dataclass(frozen=True)
class Outcome:
    candidates: list[Candidate]
    """One a track, likeliest first."""
    complete: bool
    """False if the time budget cut the search short."""


def windows_of(length: int) -> list[Window]:
    """Half-overlapping windows, ordered so that any first few are spread over the query."""
    if length <= _ONE_WINDOW_UP_TO:
        return [Window(0, length)]
    last = -(-(length - WINDOW_SAMPLES) // HOP) * HOP
    starts = [*range(0, last, _WINDOW_HOP), last]
    golden = (math.sqrt(5) - 1) / 2
    order = np.argsort((np.arange(len(starts)) * golden + 0.5) % 1, kind="stable").argsort()
    return [Window(starts[n], min(starts[n] + WINDOW_SAMPLES, length)) for n in order]


class Search:
    """One query against one state of the catalog."""

    def __init__(
        self,
        library: CodeLibrary,
        samples: Samples,
        *,
        abandon: float = 0.3,
        budget_s: float = math.inf,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self.library = library
        self.spectrogram = Spectrogram(samples)
        self._abandon = abandon
        self._checkpoint = checkpoint
        self._deadline = time.monotonic() + budget_s
        self.windows = windows_of(len(samples)) if len(samples) >= FRAME + HOP else []
        self._found: defaultdict[int, list[Finding]] = defaultdict(list)
        self._chances: dict[int, float] = {}
        self._complete = True

    def chance(self, finding: Finding) -> float:
        return verdict.chance_matches(
            finding.score,
            codes=finding.codes,
            places=self.library.code_count * len(self.windows),
            rescaled=finding.alignment.rescaled,
        )

    def _add(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            track_id = finding.track.id
            self._found[track_id].append(finding)
            self._chances[track_id] = min(
                self._chances.get(track_id, math.inf), self.chance(finding)
            )

    @property
    def sure(self) -> bool:
        return min(self._chances.values(), default=math.inf) < verdict.SURE

    def run(self, effort: Effort = "full", *, proposers: Sequence["Proposer"] = ()) -> Outcome:
        """`fast` is the `hamming` stage alone. `proposers` go before the scans of `full`."""
        if effort == "fast":
            return self.run_only(steps.FAST, may_change=False)
        return self.run_only([*steps.LOOKS, *proposers, *steps.SCANS], may_change=True)

    def run_only(self, cascade: Sequence["Step | Proposer"], *, may_change: bool) -> Outcome:
        for step in cascade:
            if self.sure:
                break
            if isinstance(step, Step):
                self._try_windows(step)
            elif self._has_time():
                self._add(step(self))
        return self._outcome(may_change=may_change)

    def _has_time(self) -> bool:
        self._checkpoint()
        in_time = time.monotonic() < self._deadline
        self._complete &= in_time
        return in_time

    def _try_windows(self, step: Step) -> None:
        if self.library.code_count < step.least_codes:
            return
        windows = self.windows[: _RESCALED_WINDOWS if step.stage == "rescaled" else None]
        for count, window in enumerate(windows, 1):
            # The first look is always taken, so that any budget gives some answer.
            free = step is steps.FIRST_LOOK and count == 1
            if not (free or self._has_time()):
                return
            budget_s = math.inf if free else self._deadline - time.monotonic()
            self._add(self._take(step, self.library, window, budget_s))
            if count % _WINDOWS_AT_ONCE == 0 and self.sure:
                return

    def _take(
        self, step: Step, library: CodeLibrary, window: Window, budget_s: float
    ) -> list[Finding]:
        findings, complete = take_step(
            step, library, self.spectrogram, window, abandon=self._abandon, budget_s=budget_s
        )
        self._complete &= complete
        return findings

    def _outcome(self, *, may_change: bool) -> Outcome:
        """Sharpen the leading tracks' findings and rank all tracks."""
        chances = self._chances
        leaders = sorted(chances, key=lambda track_id: (chances[track_id], track_id))
        in_reach = _WORTH_EXTENDING if len(self.windows) > 1 else _WORTH_REFINING
        if self.sure:
            in_reach = _WORTH_REFINING_BESIDE_A_MATCH
        best = []
        for place, track_id in enumerate(leaders[:MOST_CANDIDATES]):
            found = self._found[track_id]
            contends = place < _REFINED_TRACKS and chances[track_id] < in_reach
            if contends or (place < _MOST_REFINED_TRACKS and chances[track_id] < verdict.SURE):
                best.append(self._refined(found, may_change=may_change))
            else:
                best.append(min(found, key=self.chance))
        query_codes = self.spectrogram.stop / HOP
        # Of tracks that fit equally well, the one as long as the query is the file itself.
        best.sort(
            key=lambda f: (
                self.chance(f),
                -round(f.score, 3),
                abs(len(f.track.codes) - query_codes),
                f.track.id,
            )
        )
        candidates = [
            Candidate(finding, verdict.confidence(self.chance(finding))) for finding in best
        ]
        return Outcome(candidates, self._complete)

    def _refined(self, found: list[Finding], *, may_change: bool) -> Finding:
        """The best alignment in one track, under the stage that first made the track a match."""
        stage = next((f.stage for f in found if self.chance(f) < verdict.ACCEPTED), None)
        sharp = [
            refine.framed(self.spectrogram, finding, may_change=may_change)
            for finding in refine.rivals(found)
        ]
        leader = max(sharp, key=lambda finding: finding.merit)
        if leader.bit_error_rate > _EXACT_ERROR_RATE or leader.alignment.rescaled:
            if may_change:
                track = CodeLibrary.of([leader.track])
                for step in (steps.WEIGHTED_SCAN, steps.RESCALED_SCAN):
                    found = found + self._take(step, track, leader.window, math.inf)
            sharp = [
                refine.polished(self.spectrogram, finding, may_change=may_change)
                for finding in refine.rivals([*found, *sharp])
            ]
        if may_change and len(self.windows) > 1 and leader.bit_error_rate:
            steady = [refine.steadied(self.spectrogram, finding) for finding in sharp]
            # A second pass no longer drifts within each window.
            sharp += [
                refine.steadied(self.spectrogram, after)
                for before, after in zip(sharp, steady, strict=True)
                if after.alignment != before.alignment
            ]
        best = max(sharp, key=lambda finding: finding.merit)
        if len(self.windows) > 1:
            pairs = [(refine.extended(self.spectrogram, finding), finding) for finding in sharp]
            truer, best = max(pairs, key=lambda pair: pair[0].merit)
        else:
            truer = refine.plainest(best, sharp)
        if self.chance(truer) <= max(self.chance(best), verdict.SURE):
            best = truer
        return replace(best, stage=_stage_of(best, stage or best.stage))


def _stage_of(finding: Finding, proposer: Stage) -> Stage:
    if proposer == "prints":
        return proposer
    if finding.alignment.rescaled:
        return "rescaled"
    return "weighted" if proposer == "rescaled" else proposer


Proposer = Callable[[Search], list[Finding]]
"""Another engine's way of proposing places, which the same scorer has weighed."""


@cache
def warm_up() -> None:
    """Compile or load every kernel, so that no query's time budget pays for it."""
    noise = np.random.default_rng(0).standard_normal(WINDOW_SAMPLES, np.float32)
    library = CodeLibrary.of([TrackCodes(0, mbses.fingerprint(noise))])
    for step in (steps.FIRST_LOOK, steps.HAMMING_SCAN, steps.WEIGHTED_SCAN):
        take_step(step, library, Spectrogram(noise), Window(0, len(noise)), abandon=0.3)
