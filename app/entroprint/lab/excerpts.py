"""Degraded excerpts against the catalog: the main table of an evaluation."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from entroprint.lab import effects, synth
from entroprint.lab.bench import Bench, Progress
from entroprint.lab.conditions import Condition, Scene, excerpt
from entroprint.lab.fingerprints.interface import Searcher
from entroprint.lab.tally import Trial, tally
from entroprint.signatures.units import SAMPLE_RATE, Samples

_NON_MUSIC_DRAWS = 5

Query = tuple[str, str | None, Samples]
"""A condition's name, the track cut from, and the audio."""


def cut(
    bench: Bench,
    conditions: Sequence[Condition],
    scene: Scene,
    *,
    count: int,
    seconds: float,
    progress: Progress,
) -> Iterator[Query]:
    """`count` excerpts under each condition, as a 16-bit file would hold them."""
    for track, samples, share in bench.visits(bench.files, count, progress):
        for condition in share * list(conditions):
            if piece := excerpt(samples, condition, scene, seconds=seconds):
                yield condition.name, track, effects.from_pcm(effects.to_pcm(piece.samples))


def not_music(scene: Scene, seconds: float) -> Iterator[Query]:
    for _ in range(_NON_MUSIC_DRAWS):
        sounds = synth.non_music(scene.rng, seconds).values()
        yield from (
            ("not-music", None, sound)
            for sound in (*sounds, scene.voice(round(seconds * SAMPLE_RATE)))
        )


def rows(
    bench: Bench,
    searchers: Mapping[str, Searcher],
    queries: Iterable[Query],
    *,
    min_confidence: float,
) -> list[dict[str, Any]]:
    """A row for each fingerprint and condition. Only `mbses` has a verdict, so only it is asked
    about unknown audio, and has `found` and `wrong`."""
    enrolled = set(map(str, bench.enrolled))
    answers: dict[tuple[str, str], list[tuple[Trial, Trial, float]]] = defaultdict(list)
    for condition, track, samples in queries:
        for name, search in searchers.items():
            if track in enrolled or name == "mbses":
                started = time.perf_counter()
                distances = search(samples)
                seconds, nearest = time.perf_counter() - started, bench.nearest(distances)
                accepted = nearest if distances.min() <= -math.log(min_confidence) else None
                trial = partial(Trial, condition, track, track in enrolled)
                answers[name, condition].append((trial(nearest), trial(accepted), seconds))
    results = []
    for name, condition in sorted(answers, key=lambda key: list(searchers).index(key[0])):
        firsts, verdicts, times = zip(*answers[name, condition], strict=True)
        first, verdict = tally(firsts, bench.relatives), tally(verdicts, bench.relatives)
        row = {
            "fingerprint": name,
            "condition": condition,
            "queries": first.known,
            "top1": round(first.found_rate, 4),
            "search_s": round(float(np.median(times)), 5),
        }
        if name == "mbses":
            row |= {
                "found": verdict.found,
                "known": verdict.known,
                "wrong": verdict.wrong,
                "asked": verdict.queries,
            }
        results.append(row)
    return results
