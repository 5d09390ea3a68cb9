"""The degradations of the prints' paper (section 3.3), each at its three strengths.

Its recordings of a bus and a street are not to be had; chatter stands in for its restaurant.
"""

import numpy as np
import scipy.signal

from entroprint.lab import effects
from entroprint.lab.conditions import Condition, Degradation, Scene, pink, white
from entroprint.signatures.units import SAMPLE_RATE, Samples

_OCTAVES_HZ = 31.25 * 2.0 ** np.arange(10)
_COMPRESSOR_EDGES_HZ = (250, 1000, 4000)


def chatter(snr_db: float) -> Degradation:
    return lambda x, scene: effects.mix(x, scene.chatter(len(x)), snr_db=snr_db)


def graphic_equaliser(db: float) -> Degradation:
    """Ten octave bands, up and down in turn."""
    return lambda x, _: effects.equalise(x, _OCTAVES_HZ, db * (-1.0) ** np.arange(10))


def distortion(gain_db: float) -> Degradation:
    return lambda x, _: np.arctan(x * np.float32(10 ** (gain_db / 20) / (np.abs(x).max() + 1e-9)))


def tremolo(db: float) -> Degradation:
    def degrade(samples: Samples, _: Scene) -> Samples:
        swing = np.sin(
            np.arange(len(samples), dtype=np.float32) * np.float32(2 * np.pi * 4 / SAMPLE_RATE)
        )
        return samples * 10 ** (np.float32(db / 20) * swing)

    return degrade


def hall(dry_db: float) -> Degradation:
    return lambda x, scene: effects.reverberate(x, scene.rng, seconds=1.5, dry_db=dry_db)


def mp3(kbps: int) -> Degradation:
    return lambda x, _: effects.mp3(x, kbps=kbps)


def compressor(ratio: float, release_s: float) -> Degradation:
    """Four bands, each compressed above a threshold 10 dB under its mean power."""
    decay = np.exp(-1 / (release_s * SAMPLE_RATE))

    def compressed(band: Samples) -> Samples:
        level = scipy.signal.lfilter([1 - decay], [1, -decay], band**2) / (
            0.1 * effects.power(band)
        )
        return band * np.maximum(level.astype(np.float32), 1) ** np.float32((1 / ratio - 1) / 2)

    def degrade(samples: Samples, _: Scene) -> Samples:
        lows = [effects.butterworth(samples, hz, "lowpass", 2) for hz in _COMPRESSOR_EDGES_HZ]
        return np.sum(
            [compressed(b) for b in np.diff([0 * samples, *lows, samples], axis=0)], axis=0
        )

    return degrade


def chain(*steps: Degradation) -> Degradation:
    def degrade(samples: Samples, scene: Scene) -> Samples:
        for step in steps:
            samples = step(samples, scene)
        return samples

    return degrade


def tempo_of(cents: float) -> float:
    """The paper's "cents": the duration is multiplied by 2^(cents / 100)."""
    return 2 ** (-cents / 100)


def _changed(name: str, *steps: Degradation, semitones: float = 0, cents: float = 0) -> Condition:
    tempo = tempo_of(cents)
    change: Degradation = lambda x, _: effects.rescale(x, semitones=semitones, tempo=tempo)  # noqa: E731
    return Condition(
        name, "prints", chain(*[change] * bool(semitones or cents), *steps), semitones, tempo
    )


def _broadcast(snr_db: float) -> tuple[Degradation, ...]:
    return graphic_equaliser(3), compressor(2, 0.1), mp3(32), hall(3), pink(snr_db)


def _phone(snr_db: float) -> Degradation:
    return chain(
        lambda x, _: effects.butterworth(x, (200, 7000), "bandpass", 2),
        white(snr_db),
        lambda x, _: effects.gsm(x),
    )


TABLE_2: dict[str, list[Condition]] = {
    "Restaurant (chatter)": [_changed(f"chatter{db}", chatter(db)) for db in (12, 6, 0)],
    "White noise": [_changed(f"white{db}", white(db)) for db in (12, 6, 0)],
    "Pink noise": [_changed(f"pink{db}", pink(db)) for db in (12, 6, 0)],
    "Pitch up": [_changed(f"up{n}", semitones=n) for n in (0.5, 1, 2)],
    "Pitch down": [_changed(f"down{n}", semitones=-n) for n in (0.5, 1, 2)],
    "Slower": [_changed(f"slower{n}", cents=n) for n in (15, 30, 45)],
    "Faster": [_changed(f"faster{n}", cents=-n) for n in (15, 30, 45)],
    "Equaliser": [_changed(f"equaliser{db}", graphic_equaliser(db)) for db in (3, 6, 9)],
    "MP3": [_changed(f"mp3-{kbps}", mp3(kbps)) for kbps in (32, 24, 16)],
    "Distortion": [_changed(f"distortion{db}", distortion(db)) for db in (5, 12, 24)],
    "Compressor": [
        _changed(f"compressor{r}", compressor(r, s)) for r, s in ((2, 0.1), (8, 0.01), (50, 0.001))
    ],
    "Tremolo": [_changed(f"tremolo{db}", tremolo(db)) for db in (3, 6, 9)],
    "Reverberation": [_changed(f"hall{db}", hall(db)) for db in (9, 3, 0)],
    "Scenario GSM": [_changed(f"gsm{db}", _phone(db)) for db in (18, 12, 6)],
    "Scenario slow-down": [_changed(f"slow{n}", *_broadcast(18), cents=n) for n in (4, 8, 12)],
    "Scenario noise": [_changed(f"noisy{db}", *_broadcast(db), cents=4) for db in (18, 12, 6)],
}

BOTH_AT_ONCE = [
    _changed(f"both{semitones:+}{cents:+}", semitones=semitones, cents=cents)
    for semitones, cents in ((1, 30), (-1, -30), (2, 45), (-2, -45))
]


def random_copy(samples: Samples, scene: Scene) -> tuple[Samples, float]:
    """A training copy and its tempo: mostly a change of pitch or tempo, then one other thing."""
    rng = scene.rng
    semitones = rng.uniform(-2.5, 2.5) * (rng.random() < 0.6)
    tempo = tempo_of(rng.uniform(-50, 50) * (rng.random() < 0.6))
    if semitones or tempo != 1:
        samples = effects.rescale(samples, semitones=semitones, tempo=tempo, tool="atempo")
    snr_db = rng.uniform(0, 20)
    choices = (
        *(white(snr_db), pink(snr_db), chatter(snr_db), graphic_equaliser(rng.uniform(-9, 9))),
        *(distortion(rng.uniform(0, 24)), tremolo(rng.uniform(0, 9)), hall(rng.uniform(0, 12))),
        *(compressor(rng.uniform(2, 10), 10 ** rng.uniform(-3, -1)), chain(), chain()),
    )
    return choices[rng.integers(len(choices))](samples, scene), tempo
