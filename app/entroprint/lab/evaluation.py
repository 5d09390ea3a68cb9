"""Run an evaluation on a folder of music. docs/evaluating.md describes what comes out."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from entroprint.lab import conditions, effects, excerpts, experiments, fingerprints, folder
from entroprint.lab.bench import Bench, Progress
from entroprint.lab.conditions import Scene
from entroprint.lab.folder import Complain


@dataclass(frozen=True)
class Plan:
    music: Path
    conditions: Sequence[str]
    fingerprints: Sequence[str]
    seconds: float
    queries: int
    """For each condition, of enrolled and unknown tracks together."""
    seed: int
    speech: Path | None
    experiments: bool
    min_confidence: float
    rooms: Path | None = None
    noise: Path | None = None


def evaluate(
    plan: Plan, *, stage: Callable[[str], AbstractContextManager[Progress]], complain: Complain
) -> dict[str, Any]:
    chosen, fingerprinters = (
        conditions.select(plan.conditions),
        fingerprints.select(plan.fingerprints),
    )
    files, speech = folder.files_in(plan.music), folder.speech_from(plan.speech, complain)
    rooms, noises = folder.rooms_from(plan.rooms, complain), folder.sounds_in(plan.noise, complain)
    shortest_s = max((plan.seconds + 2 * c.margin_s + 0.1) * max(c.tempo, 1) for c in chosen)

    def scene(number: int) -> Scene:
        return Scene(np.random.default_rng([plan.seed, number]), speech, rooms, noises)

    with stage("Enrolling") as progress:
        bench = Bench(
            files, fingerprinters, shortest_s=shortest_s, progress=progress, complain=complain
        )
    count = min(plan.queries, 10 * len(bench.files))
    with stage("Excerpts") as progress:
        queries = chain(
            excerpts.cut(
                bench, chosen, scene(0), count=count, seconds=plan.seconds, progress=progress
            ),
            excerpts.not_music(scene(1), plan.seconds),
        )
        rows = excerpts.rows(bench, bench.searchers, queries, min_confidence=plan.min_confidence)
    results: dict[str, Any] = {
        "tracks": len(bench.files),
        "enrolled": len(bench.enrolled),
        "duplicate_pairs": len(bench.relatives),
        "seconds": plan.seconds,
        "seed": plan.seed,
        "speech": "recorded" if plan.speech else "made up",
        "place_rooms": "recorded" if rooms else "made up",
        "place_noise": "recorded" if noises else "made up",
        "stretcher": effects.stretcher(),
        "results": [
            row | bench.costs(row["fingerprint"]) for row in rows if row["condition"] != "not-music"
        ],
    }
    if judged := [row for row in rows if "wrong" in row]:
        results["verdict"] = {
            key: sum(row[key] for row in judged) for key in ("found", "known", "wrong", "asked")
        }
    if plan.experiments:
        with stage("Whole songs") as progress:
            results["whole_songs"] = experiments.whole_songs(bench, scene(2), progress)
        with stage("Time shifts") as progress:
            results["time_shift"] = experiments.time_shift(bench, plan.seconds, progress)
        with stage("Noise") as progress:
            results["noise"] = experiments.noise(
                bench, scene(3), count=count, seconds=plan.seconds, progress=progress
            )
    return results
