"""Samples that a caller holds in memory, as a WAV file.

From there on they are a file like any other, so a server and this process treat them alike.
"""

import struct
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any, BinaryIO

import numpy as np

from entroprint.audio.mono import (
    LARGEST_SAMPLE,
    MOST_CHANNELS,
    OUTPUT_RATE,
    RATES,
    Chunk,
    to_mono,
)
from entroprint.errors import InvalidInput, UnusableAudio

_AT_ONCE = 1 << 16
_WAV_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
_WAV_FLOAT = 3
_UNKNOWN_SIZE = 0xFFFFFFFF
# A few samples beyond the largest are damage. This share of them is the scale of 32-bit integers.
_OVERSIZE_SHARE = 0.01


def _checked_rate(rate: Any) -> int:
    if not isinstance(rate, Real) or not RATES[0] <= float(rate) <= RATES[-1] or float(rate) % 1:
        shown = rate if isinstance(rate, Real) else f"a {type(rate).__name__}"
        raise InvalidInput(
            f"sample_rate must be a whole number from {RATES[0]} to {RATES[-1]}, not {shown}."
        )
    return int(float(rate))


def _channels_of(samples: Any) -> np.ndarray:
    """(channels, samples). The shorter axis is the channels."""
    try:
        array = np.asarray(samples)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InvalidInput(f"The samples are no array of numbers ({error}).") from None
    if array.dtype.kind not in "fiu":
        raise InvalidInput(f"The samples must be integers or floats, not {array.dtype}.")
    if not array.size:
        raise UnusableAudio("There are no samples. Send at least 1.5 s, better 5 s.")
    if array.ndim == 1:
        return array[None]
    if array.ndim != 2 or min(array.shape) > MOST_CHANNELS:
        raise InvalidInput(
            f"The samples have the shape {array.shape}. Give one axis of time, and at most one "
            f"of up to {MOST_CHANNELS} channels."
        )
    return array if array.shape[0] < array.shape[1] else array.T


def _zero_and_full_scale(channels: np.ndarray) -> tuple[float, float]:
    if channels.dtype.kind == "f":
        some = channels[:, :: channels.shape[1] // _AT_ONCE + 1].astype(np.float64)
        return 0, 2.0**31 if np.mean(np.abs(some) > LARGEST_SAMPLE) > _OVERSIZE_SHARE else 1
    bits = 8 * channels.dtype.itemsize
    if channels.dtype.kind == "u":
        return 2.0 ** (bits - 1), 2.0 ** (bits - 1)
    if bits == 64:  # What a list of Python's integers becomes, whatever their scale.
        peak = max(int(channels.max()), -int(channels.min()))
        bits = next(width for width in (16, 32, 64) if peak <= 1 << (width - 1))
    return 0, 2.0 ** (bits - 1)


def _chunks(channels: np.ndarray) -> Iterator[Chunk]:
    zero, full_scale = _zero_and_full_scale(channels)
    for start in range(0, channels.shape[1], _AT_ONCE):
        scaled = (channels[:, start : start + _AT_ONCE].astype(np.float64) - zero) / full_scale
        with np.errstate(over="ignore"):
            single = scaled.astype(np.float32, order="C")
        yield Chunk(single, OUTPUT_RATE)  # So they are mixed, and left to the decoder to resample.


def pair_of_segment(segment: Any) -> tuple[np.ndarray, int]:
    """A pydub `AudioSegment` holds signed samples of 1, 2 or 4 bytes, interleaved."""
    samples = np.frombuffer(segment.raw_data, f"<i{segment.sample_width}")
    return samples.reshape(-1, segment.channels), segment.frame_rate


def write_wav(pair: Sequence[Any], file: BinaryIO) -> None:
    """Mono floats, from `(samples, sample_rate)` or from scipy's `(sample_rate, samples)`."""
    if len(pair) != 2:
        raise InvalidInput("Give samples with their rate, as (samples, sample_rate).")
    samples, rate = reversed(pair) if isinstance(pair[0], Real) else pair
    rate, channels = _checked_rate(rate), _channels_of(samples)
    size = 4 * channels.shape[1]
    riff = (b"RIFF", min(_WAV_HEADER.size - 8 + size, _UNKNOWN_SIZE), b"WAVE")
    layout = (b"fmt ", 16, _WAV_FLOAT, 1, rate, 4 * rate, 4, 32)
    file.write(_WAV_HEADER.pack(*riff, *layout, b"data", min(size, _UNKNOWN_SIZE)))
    for block in to_mono(_chunks(channels)):
        file.write(block.astype("<f4").tobytes())
