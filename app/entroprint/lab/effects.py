"""What happens to audio on its way to a query: filters, noise, rooms, codecs, pitch and tempo."""

import io
import shutil
import subprocess
from fractions import Fraction
from functools import cache

import av
import av.filter
import numpy as np
import scipy.fft
import scipy.signal
import soundfile
import soxr
from numpy.typing import ArrayLike, NDArray

from entroprint.signatures.units import SAMPLE_RATE, Samples

_FULL_SCALE = 32767
# Thesis table 4.1.
_EQUALISER_HZ = (60, 170, 310, 600, 1000, 3000, 6000, 12000, 14000, 16000)
_EQUALISER_DB = (20, 10, 0, -5, -10, -5, 0, 5, 10, 20)
_TELEPHONE_RATE = 8000


def power(samples: Samples) -> float:
    return float(np.mean(np.square(samples, dtype=np.float64))) + 1e-20


def levelled(samples: Samples) -> Samples:
    """At a power of 1."""
    return samples / np.float32(power(samples) ** 0.5)


def mix(samples: Samples, noise: Samples, *, snr_db: float) -> Samples:
    """Add `noise` at a signal-to-noise ratio of 10·log10 of the powers."""
    gain = (power(samples) / power(noise) / 10 ** (snr_db / 10)) ** 0.5
    return samples + np.float32(gain) * noise


def white_noise(length: int, rng: np.random.Generator) -> Samples:
    return rng.standard_normal(length, np.float32)


def pink_noise(length: int, rng: np.random.Generator) -> Samples:
    """Equal power in every octave from 20 Hz."""
    size = scipy.fft.next_fast_len(length, real=True)
    hz = scipy.fft.rfftfreq(size, 1 / SAMPLE_RATE)
    spectrum = scipy.fft.rfft(white_noise(size, rng)) * (hz >= 20) / np.sqrt(np.maximum(hz, 20))
    return scipy.fft.irfft(spectrum, size)[:length].astype(np.float32)


def butterworth(
    samples: Samples, hz: float | tuple[float, float], kind: str, order: int
) -> Samples:
    sections = scipy.signal.butter(order, hz, kind, fs=SAMPLE_RATE, output="sos")
    return scipy.signal.sosfilt(sections, samples).astype(np.float32)


def equalise(
    samples: Samples, at_hz: ArrayLike = _EQUALISER_HZ, db: ArrayLike = _EQUALISER_DB
) -> Samples:
    """Gains interpolated over log frequency; by default the thesis's ±20 dB."""
    hz = np.linspace(0, SAMPLE_RATE / 2, 4097)
    gains_db = np.interp(np.log(hz + 1), np.log(at_hz), np.asarray(db, float))
    taps = scipy.signal.firwin2(4097, hz, 10 ** (gains_db / 20), fs=SAMPLE_RATE)
    return scipy.signal.oaconvolve(samples, taps.astype(np.float32), "same")


def clip(samples: Samples) -> Samples:
    """Amplify until three samples in ten clip, the share of peaks that the thesis reports."""
    ceiling = max(float(np.quantile(np.abs(samples), 0.7)), 1e-9)
    return np.clip(samples / ceiling, -1, 1)


def convolve(samples: Samples, response: Samples) -> Samples:
    return scipy.signal.oaconvolve(samples, response.astype(np.float32))[: len(samples)]


def reverberate(
    samples: Samples, rng: np.random.Generator, *, seconds: float, dry_db: float
) -> Samples:
    """A tail that falls by 60 dB in `seconds`, `dry_db` under the direct sound."""
    times = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    response = white_noise(len(times), rng) * 10 ** (-3 * times / seconds)
    response[times < 0.005] = 0
    response *= 10 ** (-dry_db / 20) / np.linalg.norm(response)
    response[0] = 1
    return convolve(samples, response)


def room(samples: Samples, rng: np.random.Generator) -> Samples:
    """A small loudspeaker, then half a second of reverberation as loud as the direct sound."""
    return reverberate(butterworth(samples, (150, 8000), "bandpass", 2), rng, seconds=0.5, dry_db=0)


def within_full_scale(samples: Samples) -> Samples:
    return samples / np.float32(max(float(np.abs(samples).max(initial=0)) / 0.98, 1.0))


def to_pcm(samples: Samples) -> NDArray[np.int16]:
    """They must lie within full scale."""
    return np.rint(samples * _FULL_SCALE).astype(np.int16)


def from_pcm(pcm: NDArray[np.int16]) -> Samples:
    return pcm / np.float32(_FULL_SCALE)


def _as_frame(samples: Samples) -> av.AudioFrame:
    frame = av.AudioFrame.from_ndarray(np.array(samples[None]), format="fltp", layout="mono")
    frame.sample_rate = SAMPLE_RATE
    frame.time_base = Fraction(1, SAMPLE_RATE)
    frame.pts = 0
    return frame


def encode_mp3(samples: Samples, *, kbps: int) -> bytes:
    encoded = io.BytesIO()
    with av.open(encoded, "w", format="mp3") as container:
        rate = (
            SAMPLE_RATE if kbps >= 32 else SAMPLE_RATE // 2
        )  # MP3 has no lower rates at 44.1 kHz.
        stream = container.add_stream("libmp3lame", rate=rate, layout="mono")
        stream.codec_context.bit_rate = kbps * 1000
        container.mux(stream.encode(_as_frame(within_full_scale(samples))))
        container.mux(stream.encode(None))
    return encoded.getvalue()


def mp3(samples: Samples, *, kbps: int) -> Samples:
    with av.open(io.BytesIO(encode_mp3(samples, kbps=kbps)), "r", format="mp3") as container:
        decoded = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
        return change_speed(decoded, container.streams.audio[0].rate / SAMPLE_RATE)


def gsm(samples: Samples) -> Samples:
    """Through the GSM 06.10 telephone codec at 8 kHz."""
    narrow = soxr.resample(samples, SAMPLE_RATE, _TELEPHONE_RATE)
    narrow *= 0.7 / max(float(np.abs(narrow).max()), 1e-9)
    encoded = io.BytesIO()
    soundfile.write(encoded, narrow, _TELEPHONE_RATE, subtype="GSM610", format="WAV")
    encoded.seek(0)
    decoded, _ = soundfile.read(encoded, dtype="float32")
    return soxr.resample(decoded[: len(narrow)], _TELEPHONE_RATE, SAMPLE_RATE)


def change_speed(samples: Samples, factor: float) -> Samples:
    """Play `factor` times as fast, so that pitch and tempo move together."""
    return soxr.resample(np.ascontiguousarray(samples), SAMPLE_RATE * factor, SAMPLE_RATE)


@cache
def stretcher() -> str:
    """`rubberband` where the system's ffmpeg has it, else PyAV's own `atempo`."""
    if shutil.which("ffmpeg"):
        filters = subprocess.run(["ffmpeg", "-filters"], capture_output=True, check=False).stdout
        if b" rubberband " in filters:
            return "rubberband"
    return "atempo"


def rescale(
    samples: Samples, *, semitones: float = 0.0, tempo: float = 1.0, tool: str | None = None
) -> Samples:
    """Change pitch and tempo independently."""
    pitch = 2 ** (semitones / 12)
    if (tool or stretcher()) == "atempo":
        return _atempo(change_speed(samples, pitch), tempo / pitch)
    raw = ["-f", "f32le", "-ar", str(SAMPLE_RATE), "-ac", "1"]
    effect = f"rubberband=pitch={pitch}:tempo={tempo}"
    command = ["ffmpeg", "-v", "error", *raw, "-i", "pipe:", "-af", effect, *raw, "pipe:"]
    done = subprocess.run(command, input=samples.tobytes(), capture_output=True, check=True)
    return np.frombuffer(done.stdout, np.float32)


def _atempo(samples: Samples, tempo: float) -> Samples:
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add_abuffer(
            sample_rate=SAMPLE_RATE,
            format="fltp",
            layout="mono",
            time_base=Fraction(1, SAMPLE_RATE),
        ),
        graph.add("atempo", str(tempo)),
        graph.add("abuffersink"),
    ).configure()
    graph.push(_as_frame(samples))
    graph.push(None)
    blocks: list[np.ndarray] = []
    while True:
        try:
            frame = graph.pull()
        except av.EOFError:
            return np.concatenate(blocks)
        assert isinstance(frame, av.AudioFrame)
        blocks.append(frame.to_ndarray()[0])
