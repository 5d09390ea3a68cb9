"""The papers' experiments, each returning plain lists and numbers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from entroprint.lab import conditions, effects, excerpts
from entroprint.lab.bench import Bench, Progress
from entroprint.lab.conditions import Condition, Scene
from entroprint.lab.fingerprints.interface import Searcher
from entroprint.lab.fingerprints.mbses import ThesisMbses
from entroprint.lab.fingerprints.peaks import Peaks
from entroprint.lab.fingerprints.sliding import Sliding
from entroprint.lab.tally import Trial, tally
from entroprint.signatures.mbses import HOP
from entroprint.signatures.units import SAMPLE_RATE

SNRS_DB = (-20, -15, -10, -5, 0, 10)
BAND_COUNTS = (1, 2, 4, 7, 10, 14)

_BANDS_SNR_DB = -10
_SONGS = 20
_SHIFTED_TRACKS = 8
# In steps under the shortest hop of any fingerprint, which would otherwise never leave its grid.
_SHIFTS = range(0, 5 * HOP // 4 + 1, HOP // 32)
_ROC_POINTS = 200


def roc(same: np.ndarray, different: np.ndarray) -> dict[str, Any]:
    """True against false positive rate as a threshold on the distance rises."""
    thresholds = np.unique(np.concatenate([same, different]))
    true, false = (
        np.append(0, np.searchsorted(np.sort(d), thresholds, "right") / len(d))
        for d in (same, different)
    )
    shown = np.unique(np.concatenate([np.flatnonzero(np.diff(true)) + 1, [0, len(true) - 1]]))
    shown = shown[
        np.linspace(0, len(shown) - 1, min(len(shown), _ROC_POINTS)).round().astype(np.int64)
    ]
    return {
        "area": round(float(np.trapezoid(true, false)), 4),
        "true_positive_rate": true[shown].round(5).tolist(),
        "false_positive_rate": false[shown].round(5).tolist(),
    }


def whole_songs(bench: Bench, scene: Scene, progress: Progress) -> dict[str, Any]:
    """Thesis experiments 1 and 2: degraded songs against each other, and against the catalog."""
    versions = conditions.select(["thesis"])
    songs, prints = [], defaultdict(list)
    for track, samples, _ in bench.visits(
        bench.enrolled, min(_SONGS, len(bench.enrolled)), progress
    ):
        for condition in versions:
            degraded = effects.within_full_scale(condition.degrade(samples, scene))
            songs.append((track, condition.name))
            for name, fingerprinter in bench.fingerprinters.items():
                prints[name].append(fingerprinter.extract(degraded))
    pairs = list(combinations(range(len(songs)), 2))
    same = np.array([songs[a][0] == songs[b][0] for a, b in pairs])
    different = ~same & np.array(
        [{songs[a][0], songs[b][0]} not in bench.relatives for a, b in pairs]
    )
    results = {}
    for name, fingerprinter in bench.fingerprinters.items():
        distances = np.array(
            [fingerprinter.whole_distance(prints[name][a], prints[name][b]) for a, b in pairs]
        )
        distances = np.minimum(distances, distances[np.isfinite(distances)].max(initial=1))
        matrix = np.zeros((len(songs), len(songs)))
        matrix[tuple(np.transpose(pairs))] = distances
        trials = [
            Trial(
                condition,
                track,
                True,
                bench.nearest(
                    np.array([fingerprinter.whole_distance(each, s) for s in bench.stored[name]])
                ),
            )
            for (track, condition), each in zip(songs, prints[name], strict=True)
        ]
        by_version = {
            v.name: tally((t for t in trials if t.condition == v.name), bench.relatives)
            for v in versions
        }
        results[name] = {
            "confusion": (matrix + matrix.T).round(3).tolist(),
            "roc": roc(distances[same], distances[different]) if different.any() else None,
            "top1": {
                version: round(counted.found_rate, 4) for version, counted in by_version.items()
            },
        }
    return {"songs": len(songs) // len(versions), "fingerprints": results}


def time_shift(bench: Bench, seconds: float, progress: Progress) -> dict[str, Any]:
    """Thesis figure 4.12: an excerpt's distance from its track as it leaves the frames' grid."""
    length, curves = round(seconds * SAMPLE_RATE), defaultdict(list)
    # The service's search has no such distance, and tries every framing.
    sliding: dict[str, Sliding] = (
        {"mbses-thesis": ThesisMbses()} if "mbses" in bench.fingerprinters else {}
    )
    sliding |= {n: f for n, f in bench.fingerprinters.items() if isinstance(f, Sliding)}
    for _, samples, _ in bench.visits(
        bench.enrolled, min(_SHIFTED_TRACKS, len(bench.enrolled)), progress
    ):
        stretch = samples[max(len(samples) // 2 - length, 0) :][: 2 * length + _SHIFTS[-1]]
        for name, fingerprinter in sliding.items():
            search = fingerprinter.searcher([fingerprinter.extract(stretch)])
            curves[name].append([search(stretch[shift : shift + length])[0] for shift in _SHIFTS])
    means = {name: np.mean(curve, axis=0) for name, curve in curves.items()}
    return {
        "shift_s": [round(shift / SAMPLE_RATE, 4) for shift in _SHIFTS],
        "distance": {
            name: mean.round(4).tolist() for name, mean in means.items() if np.isfinite(mean).all()
        },
    }


def noise(
    bench: Bench, scene: Scene, *, count: int, seconds: float, progress: Progress
) -> dict[str, Any]:
    """Sankaran's chapters 5 and 6: errors by SNR, and by the number of bands in a zone."""
    levels = [Condition(str(snr_db), "noise", conditions.white(snr_db)) for snr_db in SNRS_DB]
    at_one_level = []

    def queries() -> Iterator[excerpts.Query]:
        for query in excerpts.cut(
            bench, levels, scene, count=count, seconds=seconds, progress=progress
        ):
            if query[0] == str(_BANDS_SNR_DB):
                at_one_level.append(query)
            yield query

    def errors(
        searchers: Mapping[str, Searcher], asked: Iterable[excerpts.Query]
    ) -> dict[str, list[float]]:
        rows = excerpts.rows(bench, searchers, asked, min_confidence=0.5)
        return {
            name: [round(1 - r["top1"], 4) for r in rows if r["fingerprint"] == name]
            for name in searchers
        }

    results: dict[str, Any] = {"snr_db": SNRS_DB, "error": errors(bench.searchers, queries())}
    if peaks := next(
        (bench.stored[n] for n, f in bench.fingerprinters.items() if isinstance(f, Peaks)), None
    ):
        by_bands = errors(
            {str(n): Peaks(bands=n).searcher(peaks) for n in BAND_COUNTS}, at_one_level
        )
        results["by_bands"] = {
            "snr_db": _BANDS_SNR_DB,
            "bands": BAND_COUNTS,
            "error": [e for each in by_bands.values() for e in each],
        }
    return results
