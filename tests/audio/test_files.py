"""Files as people have them give the clean file's answer."""

import io
import struct
import subprocess

import av
import numpy as np
import pytest

from entroprint import Entroprint
from entroprint.lab import effects
from tests.support.sounds import cut, decoded, encoded, tune, wav, written
from tests.support.tools import program

START_S = 6.0
CLEAN = cut(tune(2), START_S, 6)
FIRST, SECOND = cut(CLEAN, 0, 3), cut(CLEAN, 3, 3)


def channels(*gains):
    return np.outer(CLEAN, gains).astype(np.float32)


def streaming_wav(length):
    data = bytearray(wav(CLEAN))
    data[4:8] = data[40:44] = struct.pack("<I", length)
    return bytes(data)


def amr():
    command = [program("sox"), "-t", "wav", "-", "-r", "8000", "-C", "7", "-t", "amr-nb", "-"]
    return subprocess.run(command, input=wav(CLEAN), capture_output=True, check=True).stdout


def with_nans():
    samples = CLEAN.copy()
    samples[::997], samples[5::9973], samples[77] = np.nan, np.inf, 1e30
    return written(samples, subtype="FLOAT")


def damaged(data):
    middle = len(data) // 2
    return data[:middle] + np.random.default_rng(0).bytes(150) + data[middle + 150 :]


def id3(*frames):
    body = b"".join(name + struct.pack(">IH", len(data), 0) + data for name, data in frames)
    size = bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0))
    return b"ID3\3\0\0" + size + body


def png():
    file = io.BytesIO()
    with av.open(file, "w", "image2pipe") as container:
        stream = container.add_stream("png", width=64, height=64, pix_fmt="rgb24")
        container.mux(stream.encode(av.VideoFrame.from_ndarray(np.zeros((64, 64, 3), np.uint8))))
        container.mux(stream.encode(None))
    return file.getvalue()


def bare_mp3(samples=CLEAN, **options):
    return encoded(samples, "mp3", "libmp3lame", options={"id3v2_version": "0"}, **options)


def ogg_crc(page):
    crc = 0
    for byte in page:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ (0x04C11DB7 if crc >> 31 else 0)) & 0xFFFFFFFF
    return crc


def ogg_with_repeated_headers():
    """Like some of HyperRogue's music: libvorbis plays it, and FFmpeg refuses it."""
    pages = [bytearray(b"OggS" + page) for page in written(CLEAN, "OGG").split(b"OggS")[1:]]
    pages[2:2] = [pages[0].copy(), pages[1].copy()]
    pages[2][5] = 0  # The copy does not begin a stream.
    for number, page in enumerate(pages):
        page[18:26] = struct.pack("<II", number, 0)
        page[22:26] = struct.pack("<I", ogg_crc(page))
    return b"".join(pages)


WAV_SUBTYPES = "PCM_U8 PCM_16 PCM_24 PCM_32 FLOAT DOUBLE ULAW ALAW IMA_ADPCM MS_ADPCM"
FRAGMENTED = {"movflags": "empty_moov+default_base_moof", "frag_duration": "1000000"}
FILES = {
    **{f"wav {s}": lambda s=s: written(CLEAN, "WAV", s) for s in WAV_SUBTYPES.split()},
    **{
        f: lambda f=f: written(CLEAN, f)
        for f in ("WAVEX", "RF64", "W64", "AIFF", "AU", "CAF", "FLAC", "OGG")
    },
    **{f"{r} Hz": lambda r=r: written(CLEAN, rate=r) for r in (8000, 11025, 22050, 48000, 192000)},
    **{f"{n} channels": lambda n=n: written(channels(*[1] * n)) for n in (2, 3, 6, 8)},
    "wav 64-bit integers": lambda: encoded(CLEAN, "wav", "pcm_s64le"),
    "wav gsm": lambda: written(CLEAN, "WAV", "GSM610", rate=8000),
    "wav of length -1": lambda: streaming_wav(0xFFFFFFFF),
    "wav of length 0": lambda: streaming_wav(0),
    "wavpack": lambda: encoded(CLEAN, "wv", "wavpack"),
    "mp3": bare_mp3,
    "aac": lambda: encoded(CLEAN, "adts", "aac"),
    "aac 7.1": lambda: encoded(CLEAN, "ipod", "aac", layout="7.1"),
    "alac": lambda: encoded(CLEAN, "ipod", "alac"),
    "m4a, index last": lambda: encoded(CLEAN, "ipod", "aac"),
    "m4a, fragmented": lambda: encoded(CLEAN, "mp4", "aac", live=True, options=FRAGMENTED),
    "opus": lambda: encoded(CLEAN, "ogg", "libopus", rate=48000),
    "chained ogg": lambda: (
        written(FIRST, "OGG") + written(np.c_[SECOND, SECOND], "OGG", rate=22050)
    ),
    "chained vorbis and opus": lambda: (
        written(FIRST, "OGG") + written(SECOND, "OGG", "OPUS", 48000)
    ),
    "ogg that ffmpeg refuses": ogg_with_repeated_headers,
    "wma": lambda: encoded(CLEAN, "asf", "wmav2"),
    "amr": amr,
    "ac-3": lambda: encoded(CLEAN, "ac3", "ac3"),
    "webm, no duration": lambda: encoded(CLEAN, "webm", "libopus", rate=48000, live=True),
    "mp4 video": lambda: encoded(CLEAN, "mp4", "aac", video="mpeg4"),
    "mkv video": lambda: encoded(CLEAN, "matroska", "flac", video="mpeg4"),
    "mpeg-ts video": lambda: encoded(CLEAN, "mpegts", "mp2", video="mpeg4"),
    "one channel of two": lambda: written(channels(0, 1)),
    "one channel of eight": lambda: written(channels(0, 0, 0, 0, 0, 0, 1, 0)),
    "anti-phase": lambda: written(channels(1, -1)),
    "anti-phase, lossy": lambda: written(channels(1, -1), "OGG"),
    "very quiet": lambda: written(CLEAN * 1e-3, subtype="PCM_24"),
    "floats at 16-bit scale": lambda: written(CLEAN * 32768, subtype="FLOAT"),
    "dc offset": lambda: written(CLEAN * 0.3 + 0.5),
    "nan": with_nans,
    "cover art": lambda: id3((b"APIC", b"\0image/png\0\3\0" + png())) + bare_mp3(),
    "huge tag": lambda: id3((b"TIT2", b"\0" + b"x" * 8_000_000)) + bare_mp3(),
    **{
        f"cut-off {n}": lambda m=make: m()[:-9001]
        for n, make in {
            "wav": lambda: wav(CLEAN),
            "mp3": bare_mp3,
            "flac": lambda: written(CLEAN, "FLAC"),
            "ogg": lambda: written(CLEAN, "OGG"),
        }.items()
    },
    "damaged mp3": lambda: damaged(bare_mp3()),
    "damaged flac": lambda: damaged(written(CLEAN, "FLAC")),
    "damaged ogg": lambda: damaged(written(CLEAN, "OGG")),
    "damaged m4a": lambda: damaged(encoded(CLEAN, "ipod", "aac")),
}


@pytest.mark.parametrize("name", FILES)
def test_the_file_gives_the_clean_answer(tunes, name):
    match = tunes.identify(FILES[name]()).match
    assert (match.track.id, match.tempo, match.pitch_semitones) == (2, 1, 0)
    # A stream with no header for it starts with the encoder's delay, up to 2,048 samples.
    assert match.offset_s == pytest.approx(START_S, abs=0.06)


@pytest.mark.parametrize(
    "name", [name for name in FILES if name.startswith(("damaged", "chained"))]
)
def test_damage_and_links_shift_nothing_after_them(tunes, name):
    match = tunes.identify(wav(cut(decoded(FILES[name]()), 4, 2))).match
    assert match.offset_s == pytest.approx(START_S + 4, abs=0.05)


@pytest.mark.parametrize(("format", "codec"), [("adts", "aac"), ("mp2", "mp2")])
def test_the_rate_and_channels_may_change_mid_file(tunes, format, codec):
    data = encoded(FIRST, format, codec, rate=48000) + encoded(
        SECOND, format, codec, rate=32000, layout="stereo"
    )
    samples = decoded(data)
    for start_s in (0, 3.3):
        match = tunes.identify(wav(cut(samples, start_s, 2.7))).match
        assert (match.offset_s, match.tempo) == (pytest.approx(START_S + start_s, abs=0.12), 1)


def test_the_ogg_case_is_one_that_ffmpeg_refuses():
    with pytest.raises(av.InvalidDataError):
        av.open(io.BytesIO(ogg_with_repeated_headers()))


def wav_titled(title):
    tag = b"INAM" + struct.pack("<I", len(title)) + title
    data = wav(CLEAN)
    return data[:36] + b"LIST" + struct.pack("<I", len(tag) + 4) + b"INFO" + tag + data[36:]


@pytest.mark.parametrize(
    ("make", "title"),
    [
        (lambda: encoded(CLEAN, "flac", "flac", tags={"TITLE": "夜の海 🌊"}), "夜の海 🌊"),
        (lambda: encoded(CLEAN, "ogg", "libopus", rate=48000, tags={"title": "Señor"}), "Señor"),
        (lambda: wav_titled(b"Caf\xe9 \x96 noir\0"), "Café – noir"),
        (lambda: id3((b"TIT2", b"\3Side\0B")) + bare_mp3(), "Side"),
        (lambda: id3((b"TIT2", b"\3Two\nlines\x1b")) + bare_mp3(), "Two lines"),
        (FILES["huge tag"], "x" * 1000),
        (lambda: effects.encode_mp3(CLEAN, kbps=64), "Überfahrt " + "ß" * 100),
    ],
    ids=["unicode", "ogg", "windows-1252", "nul", "control", "huge", "file name"],
)
def test_names_come_from_the_tags_then_the_file_name(tmp_path, make, title):
    path = tmp_path / f"Überfahrt {'ß' * 100}.txt"
    path.write_bytes(make())
    with Entroprint(data_dir=tmp_path) as catalog:
        assert catalog.enroll(path).title == title
