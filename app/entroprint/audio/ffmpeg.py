"""Decoding through the FFmpeg libraries that PyAV bundles."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import av
import numpy as np

from entroprint.audio.mono import Chunk
from entroprint.audio.tags import names_in
from entroprint.errors import NotAudio

# Playlists and scripts (hls, concat, dash, sdp) are left out: they would open other files.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,"
    "mpeg,mpegts,mxf,nistsphere,ogg,rm,tak,truehd,tta,voc,w64,wav,wv"
)
# These state their length; for the others FFmpeg guesses it from the bit rate.
_EXACT_LENGTH = ("flac", "matroska", "mov", "wv")
_SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
# A shorter jump in the timestamps is jitter; a longer one is a new timeline, not lost sound.
_LOST_SOUND_S = (0.1, 10.0)
_MOST_ERRORS_IN_A_ROW = 2000
# PyAV 19 keeps the bytes of a badly encoded tag unasked, and has dropped the option.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if int(av.__version__.split(".")[0]) < 19 else {}
)


@cache
def _audio_codecs() -> str:
    def decodes_audio(name: str) -> bool:
        try:
            return av.Codec(name, "r").type == "audio"
        except ValueError:
            return False

    return ",".join(filter(decodes_audio, av.codecs_available))


def _channels_of(frame: Any) -> np.ndarray:
    kind = np.dtype(_SAMPLE_TYPES[frame.format.name.removesuffix("p")])
    count = frame.layout.nb_channels
    if frame.format.is_planar:
        raw = np.array([np.frombuffer(p, kind, frame.samples) for p in frame.planes[:count]])
    else:
        raw = np.frombuffer(frame.planes[0], kind, frame.samples * count).reshape(-1, count).T
    with np.errstate(over="ignore", invalid="ignore"):
        channels = raw.astype(np.float32, order="C")
    if kind.kind == "u":
        channels -= 128
    if kind.kind != "f":
        channels *= 0.5 ** (8 * kind.itemsize - 1)
    return channels


class FfmpegReader:
    """The first sound track of a file or, if `source` cannot seek, of a live stream."""

    def __init__(self, source: Any, *, live: bool = False) -> None:
        options = {
            "format_whitelist": _CONTAINERS,
            "protocol_whitelist": "none",
            # Probing would otherwise decode pictures, which can be made arbitrarily large.
            "codec_whitelist": _audio_codecs(),
        }
        if live:
            options |= {"probesize": "32768", "analyzeduration": "200000"}
        if live or source.starts_with(b"RIFF", b"RF64"):
            options["max_probe_packets"] = "1"
        try:
            self._container = av.open(source, "r", container_options=options, **_LENIENT_TAGS)
        except (av.FFmpegError, UnicodeError) as error:
            raise NotAudio(
                "This is not audio in a known format. Send a sound or video file, such as WAV, "
                "FLAC, MP3, M4A, Ogg or WebM; playlists are not followed."
            ) from error
        streams = [stream for stream in self._container.streams.audio if stream.codec_context]
        if not streams:
            self.close()
            raise NotAudio("The file has no sound track that can be decoded. Send one with sound.")
        self._stream = streams[0]
        # In Ogg the tags belong to the stream; in a video a stream's title is "Stereo" or such.
        in_ogg = self._container.format.name == "ogg"
        self.names = names_in(self._stream.metadata if in_ogg else self._container.metadata)

    @property
    def stated_duration_s(self) -> float | None:
        exact = self._container.format.name.split(",")[0] in _EXACT_LENGTH
        duration = self._container.duration
        return duration / av.time_base if exact and duration else None

    def close(self) -> None:
        self._container.close()

    def _packets(self) -> Iterator[av.Packet | None]:
        """Reads on past damage, and ends with the `None` that flushes the decoder."""
        errors = 0
        while errors < _MOST_ERRORS_IN_A_ROW:
            try:
                for packet in self._container.demux(self._stream):
                    if packet.size:
                        errors = 0
                        yield packet
                break
            except (av.FFmpegError, IndexError):  # PyAV's IndexError: a stream appeared mid-file.
                errors += 1
        yield None

    def chunks(self) -> Iterator[Chunk]:
        """Silence stands in for damaged or missing packets, so that later times stay true."""
        last: Chunk | None = None
        clock: float | None = None
        for packet in self._packets():
            try:
                frames = self._stream.codec_context.decode(packet)
            except av.FFmpegError:
                if last and packet:
                    yield Chunk(np.zeros_like(last.channels), last.rate)
                    clock = None
                continue
            for frame in frames:
                last = Chunk(_channels_of(frame), frame.sample_rate)
                if frame.pts is not None and self._stream.time_base:
                    time = frame.pts * float(self._stream.time_base)
                    gap = time - clock if clock is not None else np.inf
                    if _LOST_SOUND_S[0] < gap < _LOST_SOUND_S[1]:
                        lost = (len(last.channels), round(gap * last.rate))
                        yield Chunk(np.zeros(lost, np.float32), last.rate)
                    if abs(gap) > _LOST_SOUND_S[0]:
                        clock = time
                if clock is not None:
                    clock += frame.samples / max(frame.sample_rate, 1)
                yield last
