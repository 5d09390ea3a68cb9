"""Found and wrong answers on the test music, beside audfprint2 on the same queries.

audfprint is given the threshold on its hash count that finds the most at the same cap on wrong
answers; that threshold is chosen on these very queries, which favours it.
"""

import time
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import audfprint, corpus, report
from benchmarks.catalogs import load_music, open_context
from benchmarks.queries import Query, non_music_queries, queries
from benchmarks.relatives import relatives
from entroprint.engine.context import Context
from entroprint.engine.identify import identify_samples
from entroprint.lab.conditions import CONDITIONS, GROUPS
from entroprint.lab.tally import Trial, tally
from entroprint.shapes.matches import Match
from entroprint.signatures import mbses
from entroprint.signatures.units import SAMPLE_RATE

_WRONG_CAP = 0.002
_REPEAT_BELOW = 0.25
_PEERS = (audfprint.DEFAULT, audfprint.TUNED)


def _batches() -> dict[str, Callable[[], list[Query]]]:
    return {name: partial(queries, name) for name in CONDITIONS} | {
        "clean, 2 s": partial(queries, "clean", seconds=2),
        "not music": non_music_queries,
    }


def is_repeat(query: Query, offset_s: float) -> bool:
    """Whether the track itself has much the same bits at `offset_s` as where the query was cut."""
    track = next(r for r in corpus.scored_music() if r.name == query.track).samples()
    starts = (max(round(s * SAMPLE_RATE), 0) for s in (query.offset_s, offset_s))
    a, b = (mbses.fingerprint(track[start : start + len(query.pcm)]) for start in starts)
    errors = float(np.bitwise_count(a[: len(b)] ^ b[: len(a)]).mean()) / mbses.BANDS
    return abs(offset_s - query.offset_s) > 2 * mbses.CODE_S and errors < _REPEAT_BELOW


def _precision(pairs: list[tuple[Query, Match]]) -> list[str]:
    """Of the found: right offsets (repeated passages aside), pitches and tempos."""
    placed = [
        abs(m.offset_s - q.offset_s) <= 0.05 for q, m in pairs if not is_repeat(q, m.offset_s)
    ]
    pitch = [
        abs(m.pitch_semitones - CONDITIONS[q.condition].pitch_semitones) <= 0.25 for q, m in pairs
    ]
    tempo = [abs(m.tempo / CONDITIONS[q.condition].tempo - 1) <= 0.02 for q, m in pairs]
    return [report.share(sum(hits), len(hits)) for hits in (placed, pitch, tempo)]


def _peer_answers(peer: audfprint.Audfprint, batch: list[Query]) -> list[tuple[str | None, int]]:
    return [peer.best(audfprint.decoded(query.samples)) for query in batch]


def _at_wrong_cap(blank: list[Trial], answers: list[tuple[str | None, int]]) -> list[Trial]:
    threshold = 0
    while True:
        trials = [
            Trial(t.condition, t.truth, t.enrolled, name if count >= threshold else None)
            for t, (name, count) in zip(blank, answers, strict=True)
        ]
        if tally(trials, relatives()).wrong_rate <= _WRONG_CAP:
            return trials
        threshold += 1


def _time_ratio(context: Context, peer: audfprint.Audfprint, clean: list[Query]) -> None:
    ours, theirs = [], []
    for query in clean:
        samples, narrow = query.samples, audfprint.decoded(query.samples)
        start = time.perf_counter()
        identify_samples(context, samples)
        middle = time.perf_counter()
        peer.best(narrow)
        ours.append(middle - start)
        theirs.append(time.perf_counter() - middle)
    a, b = np.median(ours) * 1e3, np.median(theirs) * 1e3
    print(f"\nClean query, median: {a:.1f} ms against audfprint's {b:.1f} ms, ratio {a / b:.2f}")


def main(context: Context) -> None:
    enrolled, _ = corpus.split(corpus.scored_music())
    names = {recording.name for recording in enrolled}
    load_music(context, enrolled)
    peers = {options.name: audfprint.Audfprint(options, enrolled) for options in _PEERS}
    ours: list[Trial] = []
    answers: dict[str, list[tuple[str | None, int]]] = {name: [] for name in peers}
    found: dict[str, list[tuple[Query, Match]]] = {group: [] for group in GROUPS}
    for label, make in _batches().items():
        batch = make()
        for query in batch:
            match = identify_samples(context, query.samples).match
            ours.append(
                Trial(
                    label, query.track, query.track in names, match.track.title if match else None
                )
            )
            if match and match.track.title == query.track and label in CONDITIONS:
                found[CONDITIONS[label].group].append((query, match))
        for name, peer in peers.items():
            answers[name] += corpus.cached(
                f"{name}-answers-{label}", partial(_peer_answers, peer, batch)
            )

    engines = {"Entroprint": ours} | {name: _at_wrong_cap(ours, answers[name]) for name in peers}
    rows = {group: [c.name for c in CONDITIONS.values() if c.group == group] for group in GROUPS}
    rows |= {label: [label] for label in _batches() if label != "not music"}

    def tallies(labels: list[str]) -> list:
        return [
            tally((t for t in e if t.condition in labels), relatives()) for e in engines.values()
        ]

    report.table(
        ["Found", *engines],
        [
            *([row, *map(report.found, tallies(labels))] for row, labels in rows.items()),
            ["Wrong, of all queries", *map(report.wrong, tallies(list(_batches())))],
            ["Wrong, of what is not music", *map(report.wrong, tallies(["not music"]))],
        ],
    )
    report.table(
        ["Of the found", "Offset within 0.05 s", "Pitch within 0.25", "Tempo within 2 %"],
        ([group, *_precision(pairs)] for group, pairs in found.items()),
    )
    for trial in ours:
        if tally([trial], relatives()).wrong:
            print("wrong:", trial)
    clean = [query for query in queries("clean") if query.track in names]
    _time_ratio(context, peers[audfprint.DEFAULT.name], clean)


if __name__ == "__main__":
    with TemporaryDirectory() as folder, open_context(folder) as opened:
        main(opened)
