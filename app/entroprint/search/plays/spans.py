"""Where along a stream a track is heard: each code's log odds, and the run that sums highest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from entroprint.search.judging.findings import Finding, Window, measures_of
from entroprint.search.judging.refine import TILE_CODES
from entroprint.search.judging.scorer import Cells, side_by_side
from entroprint.search.kernels.segment import TrackCodes
from entroprint.search.reading.spectrogram import STEP, Spectrogram
from entroprint.search.reading.views import Alignment, read
from entroprint.signatures.mbses import FRAME, HOP
from entroprint.signatures.units import Floats

# Support per squared soft bit is near 1.8 in a true play under any noise, and 0 elsewhere. Asking
# for less keeps the faint ends of a fade inside the play.
_EXPECTED_SUPPORT = 1.2
# In a clear play, a code is expected to have at least this share of the usual strength.
_LEAST_SHARE = 0.5
# One code cannot decide: a drum hit agrees or disagrees in all bands at once.
_MOST_LOG_ODDS = 4.0
# In codes: a cut, and fades of 1 to 4 s.
_FADES = (1, 6, 11, 16, 21)
# Neighbouring codes share a frame, so their log odds overstate what they know.
_DEPENDENCE = 2.0
# In log odds, for a cut over a fade, so that a start moves back only on evidence.
_CUT_IS_LIKELIER = 4.0


def _strengths(cells: Cells) -> tuple[Floats, Floats]:
    """Each code's weight, and its support in units of that weight."""
    weight = np.sqrt((cells.soft**2).sum(axis=2))
    return weight, cells.code_support / np.maximum(weight, 1e-6)


def _true_start(cells: Cells, first: int, stop: int) -> int:
    """A play that fades in began before it could be heard: fit a ramp, and go to its foot."""
    weight, strength = (part[0] for part in _strengths(cells))
    settled = min(first + _FADES[-1], (first + stop) // 2)
    full = weight * (strength[settled:stop].sum() / max(weight[settled:stop].sum(), 1e-6))
    after_silence = int(np.flatnonzero(weight[:first] == 0).max(initial=-1)) + 1
    starts = np.arange(max(first - _FADES[-1], after_silence), settled + 1)
    rise = (np.arange(len(weight)) - starts[:, None] + 0.5) / np.array(_FADES)[:, None, None]
    expected = (full * np.sin(np.clip(rise, 0, 1) * np.pi / 2) ** 2)[..., :stop]
    fit = (expected * (strength[:stop] - expected / 2)).sum(axis=2)
    fit[0] += _CUT_IS_LIKELIER
    likelihoods = np.exp((fit - fit.max()) / _DEPENDENCE).sum(axis=0)
    return round(float(np.average(starts, weights=likelihoods)))


def log_odds(cells: Cells, clarity: ArrayLike = 0.0) -> Floats:
    """(rows, codes): that the track is playing at a code, against that it is not.

    `clarity` is the play's usual strength a code. Where it is high, a code that agrees only a
    little speaks against the play, which sharpens the edges.
    """
    weight, strength = _strengths(cells)
    expected = np.maximum(_EXPECTED_SUPPORT * weight, _LEAST_SHARE * np.reshape(clarity, (-1, 1)))
    odds = expected * (strength - expected / 2) * (weight > 0)
    return np.clip(odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)


def clarity_of(finding: Finding) -> float:
    return finding.strength / max(finding.codes, 1) ** 0.5


def edge_at(alignment: Alignment, position: int) -> int:
    """The stream's sample between the codes `position − 1` and `position`."""
    return round(alignment.sample_of(position) + FRAME / 2)


def heard_until(spectrogram: Spectrogram, alignment: Alignment) -> int:
    """One past the track's last code that the stream has reached."""
    return int(np.floor(alignment.position_of(spectrogram.frames[-1] * STEP + STEP / 2 - 1)))


def tiles(spectrogram: Spectrogram, placed: Sequence[tuple[TrackCodes, Alignment, int]]) -> Cells:
    """A row of `TILE_CODES` codes for each track and alignment, from the position given."""
    tracks, alignments, positions = zip(*placed, strict=True)
    rows = [
        (a.sample_of(p), a.tempo, a.pitch_semitones)
        for a, p in zip(alignments, positions, strict=True)
    ]
    firsts, tempos, pitches = np.array(rows).T
    stops = firsts + TILE_CODES * HOP / tempos + FRAME + STEP
    views = read(spectrogram, firsts, tempos, pitches, stop=stops)
    return side_by_side(views.soft, tracks, positions)


@dataclass(frozen=True)
class Span:
    finding: Finding
    """Scored on the run; its window is the run."""
    first: int
    stop: int
    """The run's codes in the track."""
    support: float


def traced(
    spectrogram: Spectrogram, findings: Sequence[Finding], *, tile_count: int, fades: bool = False
) -> list[Span]:
    """Each finding's best run within the last tiles of the stream that reaches the last tile."""
    length = tile_count * TILE_CODES
    starts = [heard_until(spectrogram, finding.alignment) - length for finding in findings]
    cells = tiles(
        spectrogram,
        [
            (finding.track, finding.alignment, start + tile * TILE_CODES)
            for finding, start in zip(findings, starts, strict=True)
            for tile in range(tile_count)
        ],
    )
    odds = log_odds(cells, np.repeat([clarity_of(finding) for finding in findings], tile_count))
    sums = np.cumsum(np.pad(odds.reshape(-1, length), ((0, 0), (1, 0))), axis=1)
    gains = sums - np.minimum.accumulate(sums, axis=1)
    spans = []
    for row, (finding, start) in enumerate(zip(findings, starts, strict=True)):
        stop = length - TILE_CODES + int(gains[row, -TILE_CODES - 1 :].argmax())
        first = stop - int(sums[row, : stop + 1][::-1].argmin())
        evidence = cells.run(row * length + first, row * length + stop).evidence()
        if fades and stop > first:
            first = _true_start(cells.run(row * length, (row + 1) * length), first, stop)
        window = Window(*(edge_at(finding.alignment, start + code) for code in (first, stop)))
        scored = replace(finding, window=window, **measures_of(evidence)[0])
        spans.append(Span(scored, start + first, start + stop, float(evidence.support[0])))
    return spans
