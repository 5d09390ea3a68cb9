"""Say which track a query is, and where."""

from typing import Any

import numpy as np

from entroprint.audio.sources import Source
from entroprint.catalog import tracks
from entroprint.engine.context import Context
from entroprint.engine.decoding import query_samples
from entroprint.errors import InvalidInput
from entroprint.mirror.kinds import CODES
from entroprint.search.cascade import WINDOW_SAMPLES, Candidate, Search, warm_up, windows_of
from entroprint.search.judging.findings import Finding
from entroprint.search.judging.scorer import side_by_side
from entroprint.search.prints.proposer import propose
from entroprint.search.reading import views
from entroprint.search.reading.spectrogram import Spectrogram
from entroprint.shapes.matches import (
    CANDIDATES,
    MOST_CANDIDATES,
    Effort,
    Engine,
    Evidence,
    Identification,
    Match,
)
from entroprint.shapes.tracks import Track
from entroprint.signatures.mbses import bits_to_codes, entropies_to_codes
from entroprint.signatures.units import SAMPLE_RATE, SILENCE, Samples, loudness
from entroprint.work import Checkpoint, carry_on


def check_limit(limit: int) -> None:
    if not 1 <= limit <= MOST_CANDIDATES:
        raise InvalidInput(f"limit must be from 1 to {MOST_CANDIDATES}.")


def is_silent(samples: Samples) -> bool:
    seconds = range(0, len(samples), SAMPLE_RATE)
    return all(loudness(samples[start : start + SAMPLE_RATE]) < SILENCE for start in seconds)


def _match(candidate: Candidate, track: Track) -> Match:
    finding = candidate.finding
    return Match(
        track=track,
        offset_s=round(finding.alignment.offset_s(), 3) + 0.0,
        bit_error_rate=round(finding.bit_error_rate, 4),
        score=round(finding.score, 2),
        confidence=round(candidate.confidence, 6),
        pitch_semitones=round(finding.alignment.pitch_semitones, 2) + 0.0,
        tempo=round(finding.alignment.tempo, 4),
        stage=finding.stage,
    )


def _evidence(spectrogram: Spectrogram, finding: Finding | None) -> Evidence:
    window = finding.window if finding else windows_of(spectrogram.stop)[0]
    start = max(window.start, window.middle - WINDOW_SAMPLES / 2, 0)
    alignment = finding.alignment if finding else views.Alignment(start)
    position = alignment.first_position(start)
    view = views.read_aligned(
        spectrogram, [alignment], [position], stop=min(start + WINDOW_SAMPLES, window.stop)
    )
    entropies = view.entropies[0, : view.lengths[0] + 1]
    counted, track_codes = view.soft[0, : view.lengths[0]] != 0, None
    if finding:
        signs = side_by_side(view.soft, [finding.track], [position]).signs[0, : view.lengths[0]]
        counted, track_codes = signs != 0, bits_to_codes(signs > 0).tolist()
    return Evidence(
        start_s=round(max(view.firsts[0], 0) / SAMPLE_RATE, 3),
        entropygram=entropies.astype(np.float64).round(2).tolist(),
        query_codes=entropies_to_codes(entropies).tolist(),
        track_codes=track_codes,
        counted=bits_to_codes(counted).tolist(),
    )


def identify_samples(
    context: Context,
    samples: Samples,
    *,
    effort: Effort = "full",
    engine: Engine | None = None,
    limit: int = CANDIDATES,
    evidence: bool = False,
    checkpoint: Checkpoint = carry_on,
) -> Identification:
    check_limit(limit)
    if effort not in ("fast", "full") or engine not in (None, "mbses", "prints"):
        raise InvalidInput("effort must be fast or full, and engine mbses or prints.")
    if engine == "prints" and not context.prints:
        raise InvalidInput(
            "Prints are switched off. Set ENTROPRINT_SIGNATURES=mbses,prints and enroll again."
        )
    warm_up()
    settings, libraries = context.settings, context.mirror.current()
    library = libraries[CODES]
    answer = Identification(
        match=None,
        reason="no_match",
        candidates=[],
        duration_s=round(len(samples) / SAMPLE_RATE, 3),
    )
    search = Search(
        library,
        samples,
        abandon=settings.abandon_threshold,
        budget_s=settings.query_budget_s,
        checkpoint=lambda: checkpoint(1.0),
    )
    best = None
    if not library.track_count:
        answer.reason = "empty_catalog"
    elif is_silent(samples):
        answer.reason = "silence"
    else:
        prints = context.prints if engine != "mbses" else None
        proposers = (
            [lambda s: propose(libraries[prints.kind], prints.model, samples, s)] if prints else []
        )
        if engine == "prints":
            outcome = search.run_only(proposers, may_change=True)
        else:
            outcome = search.run(effort, proposers=proposers)
        leading = outcome.candidates[:limit]
        held = tracks.by_ids(context.database, [c.finding.track.id for c in leading])
        leading = [candidate for candidate in leading if candidate.finding.track.id in held]
        answer.candidates = [_match(c, held[c.finding.track.id]) for c in leading]
        answer.truncated = not outcome.complete
        if leading and leading[0].confidence >= settings.min_confidence:
            answer.match, answer.reason, best = answer.candidates[0], None, leading[0].finding
    if evidence:
        answer.evidence = _evidence(search.spectrogram, best)
    return answer


def identify(
    context: Context, source: Source, *, checkpoint: Checkpoint = carry_on, **options: Any
) -> Identification:
    samples = query_samples(source, context.settings, checkpoint)
    return identify_samples(context, samples, checkpoint=checkpoint, **options)
