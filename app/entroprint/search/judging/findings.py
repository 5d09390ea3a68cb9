"""Scored places, and how a step's proposals become them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.search import views as viewing
from app.search.library import Library
from app.search.scorer import Evidence, weigh
from app.search.segment import TrackCodes
from app.search.spectrogram import Spectrogram
from app.search.steps import Stage, Step
from app.search.views import Alignment

_SCORED_PLACES = 64
_PLACES_A_TRACK = 6
# Beside a place of this rank, those far below it can win nothing and are not scored.
_CLEAR_RANK = 14.0
# The best of many near hypotheses beats the true, unchanged one by a little through chance.
CHANGE_MUST_GAIN = 0.45


@dataclass(frozen=True)
class Window:
    """Samples `[start, stop)` of the query."""

    start: int
    stop: int

    @property
    def middle(self) -> float:
        return (self.start + self.stop) / 2


@dataclass(frozen=True)
class Finding:
    track: TrackCodes
    alignment: Alignment
    window: Window
    stage: Stage
    score: float
    strength: float
    bit_error_rate: float
    codes: int
    """How many codes query and track were compared on."""

    @property
    def merit(self) -> float:
        """Picks among alignments in one track."""
        return self.strength - CHANGE_MUST_GAIN * self.alignment.rescaled


def measures_of(evidence: Evidence) -> list[dict[str, Any]]:
    """Each row of the evidence as fields of a `Finding`."""
    names = ("score", "strength", "bit_error_rate", "codes")
    columns = [getattr(evidence, name).tolist() for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _shortlist(places: np.ndarray) -> np.ndarray:
    """The best places, with room left for other tracks where one repeats itself."""
    if len(places) and places["rank"][0] > _CLEAR_RANK:
        places = places[places["rank"] > places["rank"][0] / 2]
    seen: Counter[int] = Counter()
    kept = []
    for row, track in enumerate(places["track"].tolist()):
        seen[track] += 1
        if seen[track] <= _PLACES_A_TRACK:
            kept.append(row)
            if len(kept) == _SCORED_PLACES:
                break
    return places[kept]


def take_step(
    step: Step,
    library: Library,
    spectrogram: Spectrogram,
    window: Window,
    *,
    abandon: float,
    budget_s: float = np.inf,
) -> tuple[list[Finding], bool]:
    """The step's proposals, scored, and whether it had the time to try the whole catalog."""
    tried = step.hypotheses
    views = viewing.read(
        spectrogram, window.start + tried.delays, tried.tempos, tried.pitches, stop=window.stop
    )
    if not views.soft.any():
        return [], True
    proposals = library.propose(step.kernel, step.probes(views, abandon=abandon), budget_s=budget_s)
    places = _shortlist(proposals.places)
    held = library.tracks(np.unique(places["track"]).tolist())
    places = places[np.isin(places["track"], list(held))]
    tracks = [held[track] for track in places["track"].tolist()]
    evidence = weigh(views.soft[places["row"]], tracks, places["position"])
    rows = zip(tracks, places[["row", "position"]].tolist(), measures_of(evidence), strict=True)
    findings = [
        Finding(track, views.alignment(*place), window, step.stage, **measures)
        for track, place, measures in rows
    ]
    return findings, proposals.complete
