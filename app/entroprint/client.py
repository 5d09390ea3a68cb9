"""A server's catalog, with the methods of `Entroprint` that commands use."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx

from entroprint.audio.sources import Source, name_of, opened
from entroprint.audio.tags import clean_name
from entroprint.errors import EntroprintError, InvalidInput, Unavailable
from entroprint.export_file import write_export
from entroprint.settings import load_settings
from entroprint.shapes.matches import Identification
from entroprint.shapes.occurrences import Scan
from entroprint.shapes.pages import Page
from entroprint.shapes.performances import Comparison, Performances
from entroprint.shapes.tracks import Duplicate, EnrolledTrack, Imported, Track
from entroprint.work import Checkpoint

_TRIES_WHEN_BUSY = 5
_LONGEST_WAIT_S = 10
_POLL_EVERY_S = 0.5


class Remote:
    def __init__(self, url: str) -> None:
        settings = load_settings()
        key = settings.api_key or settings.query_key
        headers = {"Authorization": f"Bearer {key.get_secret_value()}"} if key else {}
        try:
            base_url = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL as error:
            raise InvalidInput(f"--url is not a URL ({error}).") from None
        self._client = httpx.Client(
            base_url=base_url, headers=headers, timeout=httpx.Timeout(None, connect=10)
        )

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _answer(self, method: str, path: str, **request: Any) -> Iterator[httpx.Response]:
        request["params"] = {k: v for k, v in request.get("params", {}).items() if v is not None}
        try:
            for tries_left in reversed(range(_TRIES_WHEN_BUSY)):
                with self._client.stream(method, path, **request) as response:
                    if response.is_success:
                        yield response
                        return
                    response.read()
                wait = response.headers.get("retry-after", "")
                if not (tries_left and wait.isdigit()):
                    raise self._error(response)
                time.sleep(min(int(wait), _LONGEST_WAIT_S))
        except httpx.HTTPError as error:
            raise Unavailable(
                f"No answer from {self._client.base_url} ({error}). Check --url."
            ) from None

    def _error(self, response: httpx.Response) -> EntroprintError:
        if response.headers.get("content-type") != "application/problem+json":
            return Unavailable(
                f"{self._client.base_url} answered {response.status_code}, and not as Entroprint "
                "does. Check --url."
            )
        detail = response.json()["detail"]
        if response.status_code in (401, 403):
            return Unavailable(f"{detail} This command takes it from ENTROPRINT_API_KEY.")
        return Unavailable(detail) if response.status_code == 503 else EntroprintError(detail)

    def _send(
        self, method: str, path: str, files: dict[str, Source] | None = None, **request: Any
    ) -> httpx.Response:
        with ExitStack() as stack:
            request["files"] = {
                field: (
                    clean_name(Path(name_of(source) or field).name),
                    stack.enter_context(opened(source, most_bytes=sys.maxsize)),
                )
                for field, source in (files or {}).items()
            }
            response = stack.enter_context(self._answer(method, path, **request))
            response.read()
            if response.content and "json" not in response.headers.get("content-type", ""):
                raise self._error(response)
            return response

    def enroll(self, audio: Source, **details: Any) -> EnrolledTrack:
        fields = {k: json.dumps(v) if k == "metadata" else v for k, v in details.items() if v}
        response = self._send("POST", "tracks", {"file": audio}, data=fields)
        return EnrolledTrack(**response.json(), is_new=response.status_code == 201)

    def identify(self, audio: Source, **options: Any) -> Identification:
        return Identification(
            **self._send("POST", "identify", {"file": audio}, params=options).json()
        )

    def tracks(self, **options: Any) -> Page[Track]:
        return Page[Track](**self._send("GET", "tracks", params=options).json())

    def remove(self, track_id: int) -> None:
        self._send("DELETE", f"tracks/{track_id}")

    def scan(self, audio: Source, *, performances: bool, progress: Checkpoint) -> Scan:
        """The scan stays on the server, under the id that it is returned with."""
        job = Scan(
            **self._send(
                "POST", "scans", {"file": audio}, params={"performances": performances}
            ).json()
        )
        while job.status in ("queued", "running"):
            progress(job.progress)
            time.sleep(_POLL_EVERY_S)
            job = Scan(**self._send("GET", f"scans/{job.id}").json())
        if job.error:
            raise EntroprintError(job.error)
        return job

    def duplicates(self, *, progress: Checkpoint, **paging: Any) -> Page[Duplicate]:
        return Page[Duplicate](**self._send("GET", "duplicates", params=paging).json())

    def search_performances(self, audio: Source, **options: Any) -> Performances:
        return Performances(
            **self._send("POST", "performances/search", {"file": audio}, params=options).json()
        )

    def compare(self, a: Source, b: Source) -> Comparison:
        return Comparison(**self._send("POST", "compare", {"a": a, "b": b}).json())

    def export_catalog(self, path: Path) -> None:
        with self._answer("POST", "export") as response:
            write_export(response.iter_bytes(), path)

    def import_catalog(self, path: Path) -> Imported:
        return Imported(**self._send("POST", "import", {"file": path}).json())
