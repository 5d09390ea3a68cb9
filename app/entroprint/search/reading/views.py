"""A stretch of the query read under many hypotheses of framing, tempo and pitch."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from entroprint.search.kernels.probes import WINDOW
from entroprint.search.reading.model import shipped_model
from entroprint.search.reading.soft_bits import soft_bits
from entroprint.search.reading.spectrogram import STEP, Spectrogram, pitch_index
from entroprint.signatures.mbses import FRAME, HOP
from entroprint.signatures.units import SAMPLE_RATE, Floats

Numbers = NDArray[np.float64]


@dataclass(frozen=True)
class Alignment:
    """How a track lies against the query."""

    origin: float
    """The query sample at which the track begins, or would."""
    tempo: float = 1.0
    pitch_semitones: float = 0.0

    @property
    def rescaled(self) -> bool:
        return self.tempo != 1 or self.pitch_semitones != 0

    def offset_s(self, sample: float = 0) -> float:
        """Where in the track a sample of the query lies."""
        return (sample - self.origin) * self.tempo / SAMPLE_RATE

    def sample_of(self, position: float) -> float:
        """Where in the query the track's frame `position` starts; frames meet at their centres."""
        return self.origin + (position * HOP + FRAME / 2) / self.tempo - FRAME / 2

    def position_of(self, sample: float) -> float:
        return ((sample + FRAME / 2 - self.origin) * self.tempo - FRAME / 2) / HOP

    def first_position(self, sample: float) -> int:
        """The track's first frame that starts at `sample` of the query or later."""
        return int(np.ceil(self.position_of(sample - STEP / 2 + 1)))

    def changed(self, *, about: float, tempo: float, pitch_semitones: float) -> "Alignment":
        """Another tempo and pitch, with query sample `about` at the same place in the track."""
        return Alignment(about - (about - self.origin) * self.tempo / tempo, tempo, pitch_semitones)


@dataclass(frozen=True)
class Hypotheses:
    """Each is a delay of the first frame, in samples, with a tempo and a pitch."""

    delays: Numbers
    tempos: Numbers
    pitches: Numbers

    @classmethod
    def of(cls, changes: Iterable[tuple[float, float]], *, framings: int) -> "Hypotheses":
        """Every (tempo, pitch) at evenly spread framings."""
        rows = [
            (n * HOP / tempo / framings, tempo, pitch)
            for tempo, pitch in changes
            for n in range(framings)
        ]
        return cls(*np.array(rows).T)


@dataclass(frozen=True)
class Views:
    firsts: Numbers
    """The query sample at which each view's first frame starts."""
    tempos: Numbers
    pitches: Numbers
    lengths: NDArray[np.int64]
    entropies: Floats
    soft: Floats
    """(views, codes, BANDS) soft bits."""

    def alignment(self, row: int, position: int) -> Alignment:
        """Given that view `row` starts at the track's code `position`."""
        at_zero = Alignment(0.0, float(self.tempos[row]), float(self.pitches[row]))
        origin = float(self.firsts[row]) - at_zero.sample_of(position)
        return Alignment(origin, at_zero.tempo, at_zero.pitch_semitones)


def read(
    spectrogram: Spectrogram,
    firsts: Numbers,
    tempos: Numbers,
    pitches: Numbers,
    *,
    stop: ArrayLike,
) -> Views:
    """Views of up to `WINDOW` codes whose frames end by query sample `stop`."""
    frames = np.rint((firsts[:, None] + np.arange(WINDOW + 1) * HOP / tempos[:, None]) / STEP)
    last_frame = np.minimum((np.asarray(stop) - FRAME) // STEP, spectrogram.frames[-1])
    inside = frames <= np.reshape(last_frame, (-1, 1))
    lengths = np.maximum(inside.sum(axis=1) - 1, 0)
    # Past its length a view repeats its first frame, which costs no further transform.
    frames = np.where(inside, frames, frames[:, :1])[:, : max(lengths.max(), 1) + 1]
    frames = np.clip(frames, spectrogram.frames[0], spectrogram.frames[-1]).astype(np.int64)
    entropies = spectrogram.entropies(frames, pitch_index(pitches)[:, None])
    return Views(
        firsts, tempos, pitches, lengths, entropies, soft_bits(entropies, lengths, shipped_model())
    )


def read_aligned(
    spectrogram: Spectrogram, alignments: list[Alignment], positions: ArrayLike, *, stop: ArrayLike
) -> Views:
    """One view for each alignment, starting at that position in the track."""
    pairs = zip(alignments, np.asarray(positions).tolist(), strict=True)
    rows = [(a.sample_of(position), a.tempo, a.pitch_semitones) for a, position in pairs]
    return read(spectrogram, *np.array(rows).T, stop=stop)
