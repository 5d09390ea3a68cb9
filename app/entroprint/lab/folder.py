"""A user's folder of music or speech."""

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


def speech_from(folder: Path | None, complain: Complain) -> Samples:
    """About `LONGEST_S` of the folder's recordings, end to end, or else a made-up voice."""
    if folder is None:
        return synth.speech(0, 120)
    recordings, length = [], 0
    for path in files_in(folder):
        recordings.append(read(path, complain))
        length += len(recordings[-1])
        if length >= LONGEST_S * SAMPLE_RATE:
            break
    if not length:
        raise InvalidInput(f"None of the files in {folder} can be decoded.")
    return np.concatenate(recordings)
