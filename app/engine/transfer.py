"""Export and import a whole catalog as JSON Lines. docs/formats.md describes the file."""

import base64
import gzip
import json
import os
import zlib
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import IO, Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, Field, FiniteFloat, StringConstraints

from app.catalog import bulk
from app.catalog.bulk import WholeTrack
from app.catalog.shapes import ExternalId, Metadata, Name
from app.catalog.signatures import Signature
from app.catalog.tables import LARGEST_ID
from app.engine.context import Context
from app.engine.enroll import validated
from app.errors import InvalidInput
from app.signatures import mbses
from app.signatures.kinds import MBSES

FORMAT = "entroprint-catalog"
VERSION = 1

_GZIP_MAGIC = b"\x1f\x8b"
_LONGEST_LINE = 512 << 20


class Imported(BaseModel):
    added: int
    already_held: int


class _StoredSignature(BaseModel):
    kind: Annotated[str, StringConstraints(pattern=r"^[a-z0-9:-]{1,64}$")]
    format_version: int = Field(ge=1, lt=2**31)
    data: str


class _TrackRecord(BaseModel):
    type: Literal["track"] = Field(exclude=True)
    id: int = Field(ge=1, le=LARGEST_ID // 2)
    title: Name
    artist: Name | None
    album: Name | None
    external_id: ExternalId | None
    metadata: Metadata
    duration_s: FiniteFloat
    bands: int = Field(ge=0, le=mbses.ALL_BANDS)
    content_hash: ExternalId
    created_at: AwareDatetime
    signatures: list[_StoredSignature] = Field(exclude=True)

    def whole(self) -> WholeTrack:
        try:
            held = {
                s.kind: Signature(s.kind, s.format_version, base64.b64decode(s.data, validate=True))
                for s in self.signatures
            }
        except ValueError:
            raise InvalidInput("a signature's data is not base64.") from None
        if MBSES.name not in held or len(held[MBSES.name].data) % mbses.CODE_BYTES:
            raise InvalidInput("the track has no whole mbses signature.")
        return WholeTrack(self.model_dump(), list(held.values()))


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, ensure_ascii=False, default=datetime.isoformat).encode() + b"\n"


def export_lines(context: Context) -> Iterator[bytes]:
    count = 0
    with context.database.snapshot() as connection:
        yield _line({"format": FORMAT, "version": VERSION})
        for track in bulk.read_tracks(connection):
            held = [
                s._asdict() | {"data": base64.b64encode(s.data).decode()} for s in track.signatures
            ]
            yield _line({"type": "track", **track.columns, "signatures": held})
            count += 1
    yield _line({"type": "end", "records": count})


def write_export(lines: Iterable[bytes], path: Path) -> None:
    """The file appears whole or not at all. A name that ends in `.gz` compresses it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as raw:
            if path.suffix == ".gz":
                with gzip.GzipFile(path.stem, "wb", compresslevel=1, fileobj=raw) as packed:
                    packed.writelines(lines)
            else:
                raw.writelines(lines)
            raw.flush()
            os.fsync(raw.fileno())
        draft.replace(path)
    except OSError as error:
        raise InvalidInput(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        draft.unlink(missing_ok=True)


class _Records:
    """The records between a file's first and last line, which it checks."""

    def __init__(self, file: IO[bytes]) -> None:
        packed = file.read(2) == _GZIP_MAGIC
        file.seek(0)
        self._file = gzip.GzipFile(mode="rb", fileobj=file) if packed else file
        self.line = 0

    def _objects(self) -> Iterator[dict[str, Any]]:
        try:
            while text := self._file.readline(_LONGEST_LINE):
                self.line += 1
                if text.strip():
                    record = json.loads(text.decode("utf-8-sig"))
                    if not isinstance(record, dict):
                        raise ValueError
                    yield record
        except (ValueError, RecursionError):
            raise InvalidInput("this is not a JSON object in UTF-8.") from None
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise InvalidInput("the compressed data is damaged.") from None

    def __iter__(self) -> Iterator[dict[str, Any]]:
        objects = self._objects()
        header = next(objects, {})
        if header.get("format") != FORMAT:
            raise InvalidInput("the file does not begin as an Entroprint export does.")
        if header.get("version") != VERSION:
            raise InvalidInput(f"this release reads version {VERSION} only; upgrade Entroprint.")
        for count, record in enumerate(objects):
            if record.get("type") == "end":
                if record.get("records") != count or next(objects, None):
                    raise InvalidInput("records are missing or were added.")
                return
            yield record
        raise InvalidInput("the file is cut off.")


def import_catalog(context: Context, file: IO[bytes]) -> Imported:
    """All or nothing. Tracks keep their ids; those that the catalog holds already are skipped."""
    records = _Records(file)
    try:
        with context.database.write() as connection:
            tracks = (validated(_TrackRecord, record).whole() for record in records)
            added, already_held = bulk.write_tracks(connection, tracks)
    except InvalidInput as error:
        raise InvalidInput(f"Nothing was imported. Line {max(records.line, 1)}: {error}") from None
    return Imported(added=added, already_held=already_held)
