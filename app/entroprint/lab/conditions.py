"""The named degradations that evaluations apply, and seeded excerpts under them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from entroprint.errors import InvalidInput
from entroprint.lab import effects
from entroprint.signatures.units import SAMPLE_RATE, Samples

_SILENT_POWER = 10 ** (-50 / 10)
_CHATTERING_VOICES = 4


@dataclass(frozen=True)
class Scene:
    """What a degradation draws on: chance, a long stretch of speech, and real places if any."""

    rng: np.random.Generator
    speech: Samples
    rooms: Sequence[Samples] = ()
    """Impulse responses."""
    noises: Sequence[Samples] = ()

    def one_of(self, sounds: Sequence[Samples]) -> Samples:
        return sounds[int(self.rng.integers(len(sounds)))]

    def piece_of(self, sound: Samples, length: int) -> Samples:
        start = int(self.rng.integers(len(sound)))
        return sound.take(np.arange(start, start + length), mode="wrap")

    def voice(self, length: int) -> Samples:
        return self.piece_of(self.speech, length)

    def noise(self, length: int) -> Samples:
        if self.noises:
            return self.piece_of(self.one_of(self.noises), length)
        return effects.pink_noise(length, self.rng)

    def in_a_room(self, samples: Samples) -> Samples:
        if self.rooms:
            return effects.convolve(samples, self.one_of(self.rooms))
        return effects.reverberate(samples, self.rng, seconds=0.5, dry_db=0)

    def chatter(self, length: int) -> Samples:
        return np.sum([self.voice(length) for _ in range(_CHATTERING_VOICES)], axis=0)


Degradation = Callable[[Samples, Scene], Samples]


@dataclass(frozen=True)
class Condition:
    name: str
    group: str
    degrade: Degradation
    pitch_semitones: float = 0.0
    tempo: float = 1.0
    margin_s: float = 0.5
    """Filters, rooms and codecs need a run-up; it is degraded with the excerpt, then cut off."""


def white(snr_db: float) -> Degradation:
    return lambda x, scene: effects.mix(x, effects.white_noise(len(x), scene.rng), snr_db=snr_db)


def pink(snr_db: float) -> Degradation:
    return lambda x, scene: effects.mix(x, effects.pink_noise(len(x), scene.rng), snr_db=snr_db)


def _room(snr_db: float) -> Degradation:
    return lambda x, scene: effects.mix(
        effects.room(x, scene.rng), scene.chatter(len(x)), snr_db=snr_db
    )


def _voice_over(samples: Samples, scene: Scene) -> Samples:
    return effects.mix(samples, scene.voice(len(samples)), snr_db=-10)


def _telephone(samples: Samples, scene: Scene) -> Samples:
    return effects.gsm(white(12)(effects.butterworth(samples, (300, 3400), "bandpass", 4), scene))


def place(snr_db: float) -> Condition:
    """A loudspeaker in a room, the noise of a street or café, and people talking nearby."""

    def degrade(samples: Samples, scene: Scene) -> Samples:
        music = scene.in_a_room(effects.butterworth(samples, 150, "highpass", 2))
        noise = effects.levelled(scene.noise(len(samples)))
        for _ in range(_CHATTERING_VOICES):
            noise += effects.levelled(scene.voice(len(samples))) / 2
        return effects.mix(music, noise, snr_db=snr_db)

    return Condition(f"place-{abs(snr_db):g}db", "places", degrade, margin_s=1.0)


def rescaled(name: str, *, semitones: float = 0.0, tempo: float = 1.0) -> Condition:
    def degrade(samples: Samples, _: Scene) -> Samples:
        return effects.rescale(samples, semitones=semitones, tempo=tempo)

    return Condition(name, "scale", degrade, semitones, tempo)


def sped(name: str, factor: float) -> Condition:
    semitones = 12 * float(np.log2(factor))
    return Condition(name, "scale", lambda x, _: effects.change_speed(x, factor), semitones, factor)


CONDITIONS = {
    condition.name: condition
    for condition in (
        Condition("clean", "thesis", lambda x, _: x),
        Condition("equalised", "thesis", lambda x, _: effects.equalise(x)),
        Condition("white-noise", "thesis", white(3.4)),
        Condition("room", "thesis", _room(10)),
        Condition("low-pass", "thesis", lambda x, _: effects.butterworth(x, 1000, "lowpass", 2)),
        Condition("mp3-32k", "thesis", lambda x, _: effects.mp3(x, kbps=32)),
        Condition("clipped", "thesis", lambda x, _: effects.clip(x)),
        Condition("pink-noise", "harsh", pink(0)),
        Condition("loud-white-noise", "harsh", white(-6)),
        Condition("noisy-room", "harsh", _room(3)),
        Condition("voice-over", "harsh", _voice_over),
        Condition("telephone", "harsh", _telephone),
        *map(place, (0, -6, -12)),
        *(rescaled(f"pitch{step:+}", semitones=step) for step in (-2, -1, 1, 2)),
        *(rescaled(f"tempo{step:+}", tempo=1 + step / 100) for step in (-19, -11, 11, 19)),
        *(sped(f"speed{step:+}", 1 + step / 100) for step in (-4, 4)),
    )
}
GROUPS = tuple(dict.fromkeys(condition.group for condition in CONDITIONS.values()))


def select(names: Iterable[str]) -> list[Condition]:
    """The conditions with these names, or in these groups."""
    chosen: dict[str, Condition] = {}
    for name in names:
        found = {key: c for key, c in CONDITIONS.items() if name in (c.name, c.group)}
        if not found:
            known = ", ".join([*GROUPS, *CONDITIONS])
            raise InvalidInput(f"There is no condition {name!r}. Choose from: {known}.")
        chosen |= found
    return list(chosen.values())


@dataclass(frozen=True)
class Excerpt:
    samples: Samples
    offset_s: float


def excerpt(
    track: Samples, condition: Condition, scene: Scene, *, seconds: float
) -> Excerpt | None:
    """`seconds` of degraded audio from a random place; None if the track is too short or silent."""
    length = round(seconds * SAMPLE_RATE)
    margin = round(condition.margin_s * SAMPLE_RATE)
    source_length, source_margin = round(length * condition.tempo), round(margin * condition.tempo)
    last_start = len(track) - source_length - source_margin
    if last_start <= source_margin:
        return None
    for start in scene.rng.integers(source_margin, last_start, 50):
        if effects.power(track[start : start + source_length]) > _SILENT_POWER:
            source = np.array(track[start - source_margin : start + source_length + source_margin])
            degraded = condition.degrade(source, scene)[margin : margin + length]
            return Excerpt(effects.within_full_scale(degraded), int(start) / SAMPLE_RATE)
    return None
