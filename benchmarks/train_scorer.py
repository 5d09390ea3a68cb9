"""Learn the scorer's `model.npz` from the training music: the whitening filter and the network."""

from dataclasses import asdict, replace

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks import corpus
from entroprint.lab import conditions, effects, synth
from entroprint.lab.conditions import CONDITIONS, Condition, Scene, excerpt
from entroprint.search.reading import soft_bits
from entroprint.search.reading.model import MODEL_FILE, Model
from entroprint.signatures import mbses
from entroprint.signatures.mbses import BANDS, HOP
from entroprint.signatures.units import SAMPLE_RATE, Floats, Samples

_CODES = 24
_WHITENING_REACH = 2
_UNITS = 16
_STEPS = 6000
_BATCH = 64
_LEARNING_RATE = 0.03
# The loss leans on windows that score near this, where the verdict is decided.
_DECISIVE_SCORE = 8.0
_FRAMING_ERROR = 1024


def _signs(codes: np.ndarray) -> Floats:
    return 2 * mbses.codes_to_bits(codes).astype(np.float32) - 1


def _whitening(tracks: list[np.ndarray]) -> Floats:
    """The middle rows of C^(−½) for windows long enough that their ends do not matter."""
    size = 4 * _WHITENING_REACH + 1
    signs = _signs(np.concatenate(tracks)).astype(np.float64)
    windows = sliding_window_view(signs, (size, BANDS)).reshape(-1, size * BANDS)
    values, vectors = np.linalg.eigh(windows.T @ windows / len(windows))
    root = ((vectors / np.sqrt(values)) @ vectors.T).reshape(size, BANDS, size, BANDS)
    middle = size // 2
    taps = root[middle - _WHITENING_REACH : middle + _WHITENING_REACH + 1, :, middle]
    # Whitening the query must equal whitening the track, which needs a self-adjoint filter.
    return ((taps + taps[::-1].transpose(0, 2, 1)) / 2).reshape(-1, BANDS).astype(np.float32)


def _partly_replaced(samples: Samples, scene: Scene) -> Samples:
    """Silence, faint noise or speech in place of the first or last seconds."""
    length = int(scene.rng.uniform(1, 3) * SAMPLE_RATE)
    other = [np.zeros(length), 1e-4 * effects.white_noise(length, scene.rng), scene.voice(length)]
    part = slice(length) if scene.rng.random() < 0.5 else slice(-length, None)
    samples[part] = other[scene.rng.integers(len(other))]
    return samples


def _narrow(samples: Samples, scene: Scene) -> Samples:
    """A file at a low rate. Its last band is cut, and may hold little but rounding noise."""
    rate = scene.rng.choice([8000, 11025, 12000, 16000, 22050, 24000])
    steps = 2 ** scene.rng.uniform(7, 15)
    narrow = np.rint(soxr.resample(samples, SAMPLE_RATE, rate) * steps) / steps
    return soxr.resample(narrow.astype(np.float32), rate, SAMPLE_RATE)


def _humming(samples: Samples, scene: Scene) -> Samples:
    """Hum, or noise in a narrow range: their slopes are steeper than those of white noise."""
    noise = synth.non_music(scene.rng, len(samples) / SAMPLE_RATE)
    low = 2 ** scene.rng.uniform(6, 13.5)
    whine = effects.butterworth(noise["hiss"], (low, 1.1 * low), "bandpass", 4)
    chosen = noise["hum"] if scene.rng.random() < 0.5 else whine
    return effects.mix(samples, chosen, snr_db=scene.rng.uniform(-5, 15))


def _under_speech(samples: Samples, scene: Scene) -> Samples:
    """Voices of other pitches and levels than the one that is recorded."""
    voice = effects.change_speed(scene.voice(2 * len(samples)), scene.rng.uniform(0.6, 1.5))
    return effects.mix(samples, voice[: len(samples)], snr_db=scene.rng.uniform(-16, 0))


def _examples() -> tuple[Floats, np.ndarray, np.ndarray]:
    """Entropies of degraded windows, their lengths, and the codes that their tracks hold there."""
    scene = Scene(np.random.default_rng(0), corpus.training_speech())
    extras = 2 * (_partly_replaced, _narrow, _under_speech) + (_humming,)
    mix = [*conditions.select(["thesis", "harsh"]), *(Condition("", "", d) for d in extras)]
    mix += [CONDITIONS["voice-over"], CONDITIONS["noisy-room"], CONDITIONS["pink-noise"]]
    entropies, lengths, truths = [], [], []
    for recording in corpus.training_music():
        track = recording.samples()
        codes = mbses.fingerprint(np.asarray(track))
        for condition in 4 * mix:
            cut = excerpt(track, condition, scene, seconds=5.3)
            assert cut
            start = round(cut.offset_s * SAMPLE_RATE)
            place = (start + _FRAMING_ERROR) // HOP + 1
            skip = place * HOP - start + scene.rng.integers(-_FRAMING_ERROR, _FRAMING_ERROR)
            pcm = (np.rint(cut.samples[skip:] * 32767) / 32767).astype(np.float32)
            length = _CODES if scene.rng.random() < 0.85 else int(scene.rng.integers(6, _CODES))
            frames = mbses.entropygram(pcm)[: length + 1]
            entropies.append(np.pad(frames, ((0, _CODES - length), (0, 0)), mode="edge"))
            lengths.append(length)
            truths.append(codes[place : place + _CODES])
    return np.array(entropies), np.array(lengths), np.array(truths)


def _gradients(model: Model, features: Floats, signs: Floats, truth: Floats) -> list[Floats]:
    """Of a loss on the score `soft · truth / |soft|`, for each window and for pairs of them.

    The pairs teach gains that compare between windows, as evidence along a play needs.
    """
    units = np.maximum(features @ model.hidden.T + model.biases, 0)
    gains = 1 / (1 + np.exp(-(units @ model.output[:-1] + model.output[-1])))
    by_soft = np.zeros_like(gains)
    for group in (1, 2):
        soft = (gains * signs).reshape(_BATCH // group, -1)
        bits = truth.reshape(soft.shape)
        norm = np.linalg.norm(soft, axis=1, keepdims=True) + 1e-6
        score = (soft * bits).sum(axis=1, keepdims=True) / norm
        by_score = -0.05 - 1 / (1 + np.exp((score - _DECISIVE_SCORE) / 1.5))
        by_soft += (by_score * (bits - score * soft / norm) / norm).ravel()
    by_logit = by_soft * signs * gains * (1 - gains)
    by_unit = by_logit[:, None] * model.output[:-1] * (units > 0)
    return [by_unit.T @ features, by_unit.sum(axis=0), np.append(by_logit @ units, by_logit.sum())]


def train() -> Model:
    rng = np.random.default_rng(0)
    model = Model(
        hidden=rng.normal(0, 0.5, (_UNITS, soft_bits.FEATURES)).astype(np.float32),
        biases=np.full(_UNITS, 0.1, np.float32),
        output=rng.normal(0, 0.1, _UNITS + 1).astype(np.float32),
        whitening=_whitening([mbses.fingerprint(r.samples()) for r in corpus.training_music()]),
    )
    entropies, lengths, codes = corpus.cached("scorer-examples", _examples)
    heard = soft_bits.heard_cells(entropies, lengths)
    features = np.array(
        [soft_bits.features_of(*pair) for pair in zip(entropies, heard, strict=True)]
    )
    features = np.ascontiguousarray(np.moveaxis(features, 1, -1))
    centre, spread = features[heard].mean(axis=0), features[heard].std(axis=0)
    features = (features - centre) / spread
    signs, truth = soft_bits.signs_of(entropies, heard), model.whiten(_signs(codes))

    parameters = [model.hidden, model.biases, model.output]
    means, squares = ([np.zeros_like(p) for p in parameters] for _ in range(2))
    for step in range(1, _STEPS + 1):  # Adam, with a rate that falls to zero.
        batch = rng.integers(len(features), size=_BATCH)
        cells = features[batch].reshape(-1, soft_bits.FEATURES)
        gradients = _gradients(model, cells, signs[batch].ravel(), truth[batch].ravel())
        for parameter, mean, square, gradient in zip(
            parameters, means, squares, gradients, strict=True
        ):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            direction = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
            parameter -= _LEARNING_RATE * (1 - step / _STEPS) * direction
    hidden = model.hidden / spread
    return replace(model, hidden=hidden, biases=model.biases - hidden @ centre)


if __name__ == "__main__":
    np.savez(MODEL_FILE, **asdict(train()))
