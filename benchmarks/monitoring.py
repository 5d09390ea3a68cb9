"""Scan a made-up broadcast, as 64 kbit/s MP3, against 4,000 tracks."""

import argparse
import subprocess
import time
from collections import defaultdict
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import corpus, report
from benchmarks.broadcast import Station, TruePlay, programme
from benchmarks.catalogs import load, load_filler, load_music, open_context, whole_track
from benchmarks.relatives import relatives
from entroprint.engine import scans
from entroprint.engine.context import Context
from entroprint.mirror.kinds import CODES
from entroprint.search.kernels.segment import TrackCodes
from entroprint.shapes.occurrences import Occurrence
from entroprint.signatures import mbses
from entroprint.signatures.units import SAMPLE_RATE

CATALOG_SIZE = 4000


def station_of(*, training: bool) -> Station:
    if training:
        return Station.of(corpus.training_music(), corpus.training_speech())
    return Station.of(corpus.scored_music(), corpus.scored_speech())


def recording(station: Station, *, training: bool, hours: float) -> tuple[Path, list[TruePlay]]:
    name = f"broadcast-{'training' if training else 'test'}-{hours:g}h"
    path = corpus.CACHE / f"{name}.mp3"

    def encode() -> list[TruePlay]:
        truth: list[TruePlay] = []
        raw = ["-f", "f32le", "-ar", str(SAMPLE_RATE), "-ac", "1", "-i", "pipe:"]
        command = [
            "ffmpeg",
            "-v",
            "error",
            "-y",
            *raw,
            "-b:a",
            "64k",
            "-compression_level",
            "7",
            str(path),
        ]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as encoder:
            assert encoder.stdin
            for piece in programme(station, hours=hours, truth=truth):
                encoder.stdin.write(np.clip(piece, -1, 1).astype(np.float32).tobytes())
        return truth

    return path, corpus.cached(name, encode)


def load_station(context: Context, station: Station, *, training: bool) -> None:
    load_music(context, station.songs)
    numbered = enumerate(station.spots.items(), len(station.songs) + 1)
    load(
        context,
        (whole_track(name, TrackCodes(n, mbses.fingerprint(x))) for n, (name, x) in numbered),
    )
    load_filler(context, CATALOG_SIZE - len(station.songs) - len(station.spots), training=training)


def _shared_s(play: TruePlay, found: Occurrence) -> float:
    return max(min(play.end_s, found.end_s) - max(play.start_s, found.start_s), 0)


def score(truth: list[TruePlay], found: list[Occurrence], related: set[frozenset[str]]) -> None:
    """An occurrence belongs to the play of its track that it shares most time with."""
    heard: dict[TruePlay, list[Occurrence]] = defaultdict(list)
    false = []
    for occurrence in found:
        during = [play for play in truth if _shared_s(play, occurrence)]
        if same := [play for play in during if play.track == occurrence.track.title]:
            heard[max(same, key=partial(_shared_s, found=occurrence))].append(occurrence)
        elif not any({play.track, occurrence.track.title} in related for play in during):
            false.append((occurrence, during))

    def row(label: str, plays: list[TruePlay]) -> list[str]:
        once = [(play, heard[play][0]) for play in plays if len(heard[play]) == 1]
        edges = sum(max(abs(p.start_s - o.start_s), abs(p.end_s - o.end_s)) <= 1 for p, o in once)
        right_s = sum(_shared_s(play, o) for play in plays for o in heard[play])
        claimed_s = sum(o.end_s - o.start_s for play in plays for o in heard[play])
        true_s = sum(play.end_s - play.start_s for play in plays)
        seconds = f"{right_s / max(claimed_s, 1):.1%}", f"{right_s / true_s:.1%} of {true_s:.0f} s"
        return [
            label,
            report.share(len(once), len(plays)),
            report.share(edges, len(plays)),
            *seconds,
        ]

    known = [play for play in truth if play.kind != "unknown"]
    kinds = sorted({play.kind for play in known})
    report.table(
        ["Plays", "Found once", "Both edges within 1 s", "Seconds: precision", "Recall"],
        [row("all", known), *(row(kind, [p for p in known if p.kind == kind]) for kind in kinds)],
    )
    print(f"\nFalse occurrences: {len(false)}")
    for occurrence, during in false:
        print(
            f"  {occurrence.track.title}, {occurrence.start_s} to {occurrence.end_s} s, during",
            during,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=10)
    parser.add_argument("--training", action="store_true")
    options = parser.parse_args()
    station = station_of(training=options.training)
    path, truth = recording(station, training=options.training, hours=options.hours)
    with TemporaryDirectory() as folder, open_context(folder) as context:
        load_station(context, station, training=options.training)
        context.mirror.current()[CODES]
        started, cpu = time.perf_counter(), time.process_time()
        result = scans.scan(context, path)
        wall_s, cpu_s = time.perf_counter() - started, time.process_time() - cpu
    score(truth, result.occurrences, relatives(training=options.training))
    assert result.duration_s
    print(
        f"{result.duration_s / 3600:.1f} h at {result.duration_s / wall_s:.0f}× real time, "
        "decoding included; "
        f"{result.duration_s / cpu_s:.0f}× per core"
    )
