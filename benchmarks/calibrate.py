"""What unknown audio scores, on the training music, against the verdict's promise.

A query's own track and its relatives are left out of the catalog. For each catalog size and query
length this prints the share of queries that reach each confidence, beside the most that may.
"""

from functools import partial

import numpy as np

from benchmarks import corpus
from benchmarks.filler import filler
from benchmarks.queries import queries
from benchmarks.relatives import relatives
from entroprint.lab.conditions import CONDITIONS
from entroprint.search.cascade import Search, windows_of
from entroprint.search.judging import verdict
from entroprint.search.kernels.library import CodeLibrary
from entroprint.search.kernels.segment import CodeSegment, TrackCodes

_FEW_CONDITIONS = ("clean", "room", "mp3-32k", "voice-over")
_RUNS = (
    (1, 5, _FEW_CONDITIONS),
    (55, 1.5, _FEW_CONDITIONS),
    (55, 2, _FEW_CONDITIONS),
    (55, 5, tuple(CONDITIONS)),
    (55, 15, _FEW_CONDITIONS[:2]),
    (55, 28, _FEW_CONDITIONS[:3]),
    (4000, 2, _FEW_CONDITIONS),
    (4000, 5, (*_FEW_CONDITIONS, "low-pass", "white-noise")),
)
_CONFIDENCES = (0.5, 0.9, 0.99, 0.999)


def _best_unknown_scores(tracks: int, seconds: float, names: tuple[str, ...]) -> list[dict]:
    music, related = corpus.training_music(), relatives(training=True)
    fill = filler(max(tracks - len(music), 0), training=True)
    segment = CodeSegment.build(
        [*corpus.track_codes(music), *(TrackCodes(n, c) for n, c in enumerate(fill, len(music)))]
    )
    rng = np.random.default_rng(0)
    rows = []
    for query in (q for name in names for q in queries(name, seconds=seconds, training=True)):
        left_out = [
            n
            for n, recording in enumerate(music)
            if recording.name == query.track or {recording.name, query.track} in related
        ]
        library = CodeLibrary([segment.without(left_out)])
        if tracks == 1:
            others = list(library.segments[0])
            library = CodeLibrary.of([others[rng.integers(len(others))]])
        places = library.code_count * len(windows_of(len(query.samples)))
        best = [
            candidate.finding for candidate in Search(library, query.samples).run().candidates[:1]
        ]
        score, codes, rescaled = (
            next((f.score, f.codes, f.alignment.rescaled) for f in best) if best else (0, 0, False)
        )
        rows.append({"score": score, "codes": codes, "places": places, "rescaled": rescaled})
    return rows


if __name__ == "__main__":
    print("tracks seconds queries", *(f"≥{c} (≤{1 - c:.1%})" for c in _CONFIDENCES), sep="\t")
    for tracks, seconds, names in _RUNS:
        rows = corpus.cached(
            f"calibration-{tracks}-{seconds}", partial(_best_unknown_scores, tracks, seconds, names)
        )
        confidences = np.array([verdict.confidence(verdict.chance_matches(**row)) for row in rows])
        shares = (f"{np.mean(confidences >= c):.1%}" for c in _CONFIDENCES)
        print(f"{tracks:6} {seconds:7} {len(rows):7}", *shares, sep="\t", flush=True)
