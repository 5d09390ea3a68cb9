"""A made-up radio programme, with the truth of what plays when."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks import corpus
from entroprint.lab import effects
from entroprint.lab.conditions import Scene
from entroprint.signatures.units import SAMPLE_RATE, Samples

_LEVEL = 0.08
_JINGLES = 10
_JINGLE_S = 3
_ADVERTS = 6
_ADVERT_S = 20
_AUDIBLE = 10 ** (-45 / 10)


@dataclass(frozen=True)
class TruePlay:
    track: str
    kind: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Station:
    """The catalog is `songs` and `spots`; the spots are cut from tracks that nothing else uses."""

    songs: list[corpus.Recording]
    spots: dict[str, Samples]
    unknown: list[corpus.Recording]
    speech: Samples

    @classmethod
    def of(cls, music: list[corpus.Recording], speech: Samples) -> "Station":
        enrolled, unknown = corpus.split(music)
        rng = np.random.default_rng(0)
        donors = [enrolled[n] for n in rng.permutation(len(enrolled))[: _JINGLES + _ADVERTS]]
        spots = {
            r.name: _audible_cut(r.samples(), _JINGLE_S if n < _JINGLES else _ADVERT_S, rng)
            for n, r in enumerate(donors)
        }
        return cls([r for r in enrolled if r not in donors], spots, unknown, speech)


def _audible_cut(track: Samples, seconds: float, rng: np.random.Generator) -> Samples:
    """A random stretch whose first and last second have sound, so that its edges are defined."""
    length = min(round(seconds * SAMPLE_RATE), len(track) * 3 // 4)
    while True:
        piece = track[(start := rng.integers(len(track) - length)) : start + length]
        if min(effects.power(piece[:SAMPLE_RATE]), effects.power(piece[-SAMPLE_RATE:])) > _AUDIBLE:
            return np.array(piece)


def _levelled(samples: Samples) -> Samples:
    return samples * np.float32(_LEVEL / effects.power(samples) ** 0.5)


def _under_speech(samples: Samples, scene: Scene) -> Samples:
    return samples * np.float32(10 ** (-10 / 20)) + _levelled(scene.voice(len(samples)))


def _song(station: Station, scene: Scene, recording: corpus.Recording) -> tuple[str, Samples]:
    rng = scene.rng
    samples = _levelled(_audible_cut(recording.samples(), rng.uniform(25, 70), rng))
    kind = str(rng.choice(["plain", "sped up", "voice in the middle", "under speech"]))
    if kind == "sped up":
        samples = effects.change_speed(samples, rng.uniform(1.01, 1.04))
    elif kind == "under speech":
        samples = _under_speech(samples, scene)
    elif kind == "voice in the middle":
        middle = slice(len(samples) // 3, len(samples) // 3 + int(rng.uniform(3, 8) * SAMPLE_RATE))
        samples[middle] = _under_speech(samples[middle] * np.float32(0.1), scene)
    return kind, samples


def _items(station: Station, scene: Scene) -> Iterator[tuple[str | None, str, Samples]]:
    rng, names = scene.rng, list(station.spots)
    while True:
        for n in rng.permutation(len(station.songs)):
            yield station.songs[n].name, *_song(station, scene, station.songs[n])
            draw = rng.random()
            if draw < 0.3:
                name = names[rng.integers(_JINGLES)]
                yield name, "jingle", _levelled(station.spots[name])
            elif draw < 0.4:
                name = names[_JINGLES + rng.integers(_ADVERTS)]
                yield from 2 * [(name, "advert, twice", _levelled(station.spots[name]))]
            if rng.random() < 0.4:
                yield None, "speech", _levelled(scene.voice(int(rng.uniform(5, 30) * SAMPLE_RATE)))
            if rng.random() < 0.4:
                other = station.unknown[rng.integers(len(station.unknown))]
                yield (
                    other.name,
                    "unknown",
                    _levelled(_audible_cut(other.samples(), rng.uniform(25, 70), rng)),
                )


def programme(station: Station, *, hours: float, truth: list[TruePlay]) -> Iterator[Samples]:
    """Its audio, piece by piece; `truth` grows along with it. Half of the songs crossfade."""
    scene = Scene(np.random.default_rng(1), station.speech)
    tail, tail_is_song, position = np.empty(0, np.float32), False, 0
    for name, kind, samples in _items(station, scene):
        is_song = kind not in ("jingle", "advert, twice", "speech")
        fades = is_song and tail_is_song and scene.rng.random() < 0.5
        fade = int(scene.rng.uniform(1, 3) * SAMPLE_RATE) * fades
        turn = np.linspace(0, np.pi / 2, fade, dtype=np.float32)
        kept = len(tail) - fade
        yield tail[:kept]
        position += kept
        if position > hours * 3600 * SAMPLE_RATE:
            yield tail[kept:]
            return
        blend = tail[kept:] * np.cos(turn) + samples[:fade] * np.sin(turn)
        tail, tail_is_song = np.concatenate([blend, samples[fade:]]), is_song
        if name:
            truth.append(
                TruePlay(name, kind, position / SAMPLE_RATE, (position + len(tail)) / SAMPLE_RATE)
            )
