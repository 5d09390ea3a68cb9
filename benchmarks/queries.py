"""Seeded, cached queries on the test music or the training music."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks import corpus
from entroprint.lab import synth
from entroprint.lab.conditions import CONDITIONS, Condition, Scene, excerpt
from entroprint.signatures.units import SAMPLE_RATE, Samples

_FULL_SCALE = 32767


@dataclass(frozen=True)
class Query:
    """An excerpt as a 16-bit file would hold it."""

    track: str
    condition: str
    offset_s: float
    pcm: NDArray[np.int16]

    @property
    def samples(self) -> Samples:
        return self.pcm / np.float32(_FULL_SCALE)


def queries(
    condition: Condition | str, *, seconds: float = 5, training: bool = False
) -> list[Query]:
    """Two excerpts of every track; one under the scale conditions, which are slow to make."""
    chosen = CONDITIONS[condition] if isinstance(condition, str) else condition
    name = f"queries-{'training' if training else 'test'}-{chosen.name}-{seconds:g}s"

    def make() -> list[tuple[str, str, float, NDArray[np.int16]]]:
        speech = corpus.training_speech() if training else corpus.scored_speech()
        scene = Scene(np.random.default_rng(zlib.crc32(name.encode())), speech)
        rows = []
        for recording in corpus.training_music() if training else corpus.scored_music():
            for _ in range(1 if chosen.group == "scale" else 2):
                if cut := excerpt(recording.samples(), chosen, scene, seconds=seconds):
                    pcm = np.rint(cut.samples * _FULL_SCALE).astype(np.int16)
                    rows.append((recording.name, chosen.name, cut.offset_s, pcm))
        return rows

    return [Query(*row) for row in corpus.cached(name, make)]


def non_music_queries(count: int = 40) -> list[Query]:
    """Speech, noise, hum, clicks and silence, `count` of each."""
    scene = Scene(np.random.default_rng(0), corpus.scored_speech())
    return [
        Query("", name, 0.0, np.rint(sound * _FULL_SCALE).astype(np.int16))
        for _ in range(count)
        for name, sound in (
            synth.non_music(scene.rng, 5) | {"speech": scene.voice(5 * SAMPLE_RATE)}
        ).items()
    ]
