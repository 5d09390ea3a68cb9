"""A user's folder of music, speech, rooms or noise."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from entroprint.audio.file import AudioFile
from entroprint.audio.folders import audio_files
from entroprint.audio.sources import opened
from entroprint.errors import EntroprintError, InvalidInput
from entroprint.lab import synth
from entroprint.signatures.units import SAMPLE_RATE, Samples

Complain = Callable[[str], None]

LONGEST_S = 20 * 60
_ROOM_S = 4  # Even a church has died away by then.


def files_in(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InvalidInput(f"{folder} is not a folder.")
    if files := list(audio_files([folder])):
        return files
    raise InvalidInput(f"{folder} holds no audio files.")


def blocks_of(path: Path) -> Iterator[Samples]:
    with opened(path, most_bytes=sys.maxsize) as file:
        yield from AudioFile(file, longest_s=np.inf).blocks()


def read(path: Path, complain: Complain) -> Samples:
    """Up to `LONGEST_S` of it; nothing, after a complaint, if it cannot be decoded."""
    blocks, length = [np.empty(0, np.float32)], 0
    try:
        for block in blocks_of(path):
            blocks.append(block)
            length += len(block)
            if length >= LONGEST_S * SAMPLE_RATE:
                break
    except EntroprintError as error:
        complain(f"{path}: {error}")
    return np.concatenate(blocks)


def sounds_in(folder: Path | None, complain: Complain) -> list[Samples]:
    """The folder's recordings that are not silent, up to about `LONGEST_S` in all."""
    if folder is None:
        return []
    recordings, length = [], 0
    for path in files_in(folder):
        samples = read(path, complain)
        if samples.any():
            recordings.append(samples)
            length += len(samples)
        elif len(samples):
            complain(f"{path}: Left out, as it is silent.")
        if length >= LONGEST_S * SAMPLE_RATE:
            break
    if not recordings:
        raise InvalidInput(f"None of the files in {folder} can be decoded to any sound.")
    return recordings


def speech_from(folder: Path | None, complain: Complain) -> Samples:
    """The folder's recordings, end to end, or else a made-up voice."""
    return np.concatenate(sounds_in(folder, complain)) if folder else synth.speech(0, 120)


def rooms_from(folder: Path | None, complain: Complain) -> list[Samples]:
    """Impulse responses, each from just before its direct sound, so that times stay true."""
    rooms = []
    for response in sounds_in(folder, complain):
        level = np.abs(response)
        direct = int(np.argmax(level > level.max() / 10))
        rooms.append(response[max(direct - SAMPLE_RATE // 1000, 0) :][: _ROOM_S * SAMPLE_RATE])
    return rooms
