"""The bytes of a stream: plain HTTP, Icecast, an M3U or PLS that points to one, or HLS."""

import codecs
import itertools
import re
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager

import httpx
import m3u8

from entroprint.errors import EntroprintError

_LARGEST_PLAYLIST = 4 << 20
_DEEPEST_PLAYLIST = 4
_LIVE_EDGE_SEGMENTS = 3
_STALE_AFTER_SEGMENTS = 6
_SNIFFED_BYTES = 32
_PLAYLIST_START = re.compile(r"\s*(#EXT|\[playlist\]|https?://)", re.IGNORECASE)
_LISTED_URL = re.compile(
    r"^\s*(?:File\d+\s*=\s*|(?![#\[]|\w+\s*=))(\S.*?)\s*$", re.IGNORECASE | re.MULTILINE
)


class StreamError(EntroprintError):
    """The stream cannot be had right now."""


class Fetcher:
    """FFmpeg gets bytes only, so that every address passes through the guarded `client`."""

    def __init__(self, client: httpx.Client, stopping: threading.Event) -> None:
        self._client, self._stopping = client, stopping

    @contextmanager
    def _get(self, url: httpx.URL | str, **headers: str) -> Iterator[httpx.Response]:
        try:
            with self._client.stream(
                "GET", url, headers=headers, follow_redirects=True
            ) as response:
                if not response.is_success:
                    raise StreamError(f"{response.url.host} answered {response.status_code}.")
                yield response
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise StreamError(
                f"The connection failed ({error or type(error).__name__})."
            ) from error

    def pieces(self, url: httpx.URL | str, depth: int = 0) -> Generator[bytes]:
        if depth > _DEEPEST_PLAYLIST:
            raise StreamError("The playlists point to each other without end.")
        with self._get(url) as response:
            body, start = response.iter_bytes(), b""
            while len(start) < _SNIFFED_BYTES and (piece := next(body, None)) is not None:
                start += piece
            if not _PLAYLIST_START.match(_decoded(start)):
                yield from itertools.chain([start], body)
                return
            text, base = _text(itertools.chain([start], body)), response.url
        if "#EXT-X-TARGETDURATION" in text:
            yield from self._segments(base, _hls(text))
        elif "#EXT-X-STREAM-INF" in text:
            yield from self.pieces(base.join(_lightest_sound(_hls(text))), depth + 1)
        elif listed := _LISTED_URL.search(text):
            yield from self.pieces(base.join(listed[1]), depth + 1)
        else:
            raise StreamError("The playlist names no stream.")

    def _segments(self, url: httpx.URL, playlist: m3u8.M3U8) -> Iterator[bytes]:
        """Ends where the decoder must start afresh: a new header, or numbers that start over."""
        behind = 0 if playlist.is_endlist else max(len(playlist.segments) - _LIVE_EDGE_SEGMENTS, 0)
        wanted = (playlist.media_sequence or 0) + behind
        header, advanced = None, time.monotonic()
        while True:
            first = playlist.media_sequence or 0
            if first > wanted or first + len(playlist.segments) < wanted - _LIVE_EDGE_SEGMENTS:
                return
            range_end = 0
            for number, segment in enumerate(playlist.segments, first):
                part, range_end = _byte_range(segment.byterange, range_end)
                if number < wanted:
                    continue
                if segment.key and segment.key.method != "NONE":
                    raise StreamError("The stream is encrypted, which is not supported.")
                if section := segment.init_section:
                    if header not in (None, section.uri):
                        return
                    if header is None:
                        header = section.uri
                        yield from self._whole(
                            url.join(header), _byte_range(section.byterange, 0)[0]
                        )
                yield from self._whole(url.join(segment.uri), part)
                wanted, advanced = number + 1, time.monotonic()
            target_s = min(max(playlist.target_duration or 1, 1), 30)
            if playlist.is_endlist or self._stopping.wait(target_s / 2):
                return
            if time.monotonic() - advanced > _STALE_AFTER_SEGMENTS * target_s:
                raise StreamError("The playlist has stopped growing.")
            with self._get(url) as response:
                playlist = _hls(_text(response.iter_bytes()))

    def _whole(self, url: httpx.URL, headers: dict[str, str]) -> Iterator[bytes]:
        with self._get(url, **headers) as response:
            yield from response.iter_bytes()


def _text(pieces: Iterator[bytes]) -> str:
    data = bytearray()
    for piece in pieces:
        data += piece
        if len(data) > _LARGEST_PLAYLIST:
            raise StreamError("The playlist is too large to be one.")
    return _decoded(bytes(data))


def _decoded(data: bytes) -> str:
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return re.sub(r"\r\n?", "\n", data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace"))


def _hls(text: str) -> m3u8.M3U8:
    try:
        return m3u8.loads(text)
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise StreamError(f"The HLS playlist is malformed ({error}).") from error


def _lightest_sound(master: m3u8.M3U8) -> str:
    sound_only = [media for media in master.media if media.type == "AUDIO" and media.uri]
    sound_only.sort(key=lambda media: media.default != "YES")
    variants = sorted(master.playlists, key=lambda variant: variant.stream_info.bandwidth or 0)
    for choice in (*sound_only, *variants):
        return choice.uri
    raise StreamError("The HLS playlist names no stream.")


def _byte_range(stated: str | None, last_end: int) -> tuple[dict[str, str], int]:
    """HLS's `length[@offset]` as a header, and where the range ends."""
    if not (match := re.fullmatch(r"(\d+)(?:@(\d+))?", stated or "")):
        return {}, 0
    start = int(match[2] or last_end)
    return {"Range": f"bytes={start}-{start + int(match[1]) - 1}"}, start + int(match[1])
