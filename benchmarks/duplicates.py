"""Plant re-encoded, trimmed and contained copies of the test music among 4,000 tracks."""

import io
import time
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import corpus, report
from benchmarks.catalogs import load, load_filler, load_music, open_context, whole_track
from benchmarks.relatives import relatives
from entroprint.audio.file import AudioFile
from entroprint.engine.duplicates import DuplicateFinder
from entroprint.lab import effects
from entroprint.search.kernels.segment import TrackCodes
from entroprint.shapes.pages import all_items
from entroprint.signatures import mbses
from entroprint.signatures.kinds import MBSES, extract
from entroprint.signatures.units import SAMPLE_RATE
from entroprint.work import carry_on

_LONGEST_COPY_S = 60


def _planted() -> list[tuple[str, bytes, int]]:
    """Two copies of each track, cut at any sample: a short one from inside, and its last minute
    followed by speech, or for a short track the whole of it. All pass through MP3."""
    rng, planted = np.random.default_rng(0), []
    for recording in corpus.scored_music():
        track = recording.samples()
        length = int(rng.uniform(10, 25) * SAMPLE_RATE)
        inside = track[(start := rng.integers(len(track) - length)) : start + length]
        ending = track[-int(rng.uniform(30, _LONGEST_COPY_S) * SAMPLE_RATE) :]
        is_short = len(track) < 1.5 * _LONGEST_COPY_S * SAMPLE_RATE
        talk = corpus.scored_speech()[
            (start := rng.integers(600 * SAMPLE_RATE)) : start + 8 * SAMPLE_RATE
        ]
        second = (
            ("same", track[rng.integers(mbses.HOP) :])
            if is_short
            else ("overlaps", np.concatenate([ending, talk]))
        )
        for relation, samples in (("contains", inside), second):
            encoded = effects.encode_mp3(np.asarray(samples), kbps=int(rng.choice([48, 64, 128])))
            extraction = extract(AudioFile(io.BytesIO(encoded), longest_s=3600).blocks())
            planted.append(
                (f"{recording.name}/{relation}", extraction.signatures[MBSES], extraction.bands)
            )
    return planted


if __name__ == "__main__":
    music, planted = corpus.scored_music(), corpus.cached("planted-copies", _planted)
    with TemporaryDirectory() as folder, open_context(folder) as context:
        load_music(context, music)
        numbered = enumerate(planted, len(music) + 1)
        load(
            context,
            (
                whole_track(name, TrackCodes(n, mbses.unpack(data), bands))
                for n, (name, data, bands) in numbered
            ),
        )
        load_filler(context, 4000 - len(music) - len(planted))
        started = time.perf_counter()
        pairs = all_items(partial(DuplicateFinder(context).page, checkpoint=carry_on))
        print(f"4,000 tracks in {time.perf_counter() - started:.0f} s")
    found = {frozenset((pair.a.title, pair.b.title)): pair.relation for pair in pairs}
    wanted = {frozenset((name, name.split("/")[0])): name.split("/")[1] for name, _, _ in planted}
    print("Found:", report.share(sum(pair in found for pair in wanted), len(wanted)))
    print(
        "With the right relation:",
        report.share(sum(found.get(p) == r for p, r in wanted.items()), len(wanted)),
    )
    print("Missed:", [max(pair, key=len) for pair in wanted if pair not in found])
    sources = {pair: frozenset(title.split("/")[0] for title in pair) for pair in found}
    false = [
        pair for pair, source in sources.items() if len(source) > 1 and source not in relatives()
    ]
    among_filler = [pair for pair in false if all(title.startswith("filler") for title in pair)]
    print("False pairs:", [sorted(pair) for pair in false if pair not in among_filler])
    print("Pairs of two filler tracks, which are cut from the same music:", len(among_filler))
