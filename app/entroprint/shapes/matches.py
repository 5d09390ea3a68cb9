"""What the use cases return. The HTTP API and `--json` give the same shapes."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, StrictInt

from app.catalog.shapes import Details, Track
from app.search.steps import Stage
from app.signatures.mbses import ALL_BANDS

Engine = Literal["mbses", "prints"]

Code = Annotated[StrictInt, Field(ge=0, le=ALL_BANDS)]
Confidence = Annotated[
    float,
    Field(
        ge=0,
        le=1,
        description="Unknown audio gets this confidence or more in at most a share of "
        "1 − confidence of queries.",
        examples=[1.0],
    ),
]
Pitch = Annotated[float, Field(description="Above 0 if higher than the track.", examples=[0.0])]
Tempo = Annotated[float, Field(description="Above 1 if faster than the track.", examples=[1.0])]


class EnrolledTrack(Track):
    is_new: bool = Field(exclude=True)
    """False if the catalog held the same audio already."""


class Fingerprint(BaseModel):
    format_version: StrictInt = Field(examples=[1])
    codes: list[Code] = Field(
        description="24 bits every 8,192 samples at 44,100 Hz; bit 0 is the lowest band.",
        examples=[[9437183, 4096, 16252927, 131, 8388607, 7340032, 1048575, 12582912]],
    )


class FingerprintedTrack(Details):
    """A track whose audio was fingerprinted elsewhere."""

    fingerprint: Fingerprint


class Match(BaseModel):
    track: Track
    offset_s: float = Field(
        description="Where in the track the query's first sample lies; negative if before it.",
        examples=[83.41],
    )
    bit_error_rate: float = Field(description="Over the bits that both hold.", examples=[0.08])
    score: float = Field(description="In standard deviations above chance.", examples=[14.2])
    confidence: Confidence
    pitch_semitones: Pitch
    tempo: Tempo
    stage: Stage


class Evidence(BaseModel):
    """Up to five seconds of the query beside the match. Rows are time, columns bands."""

    start_s: float = Field(description="Where in the query the first row lies.")
    entropygram: list[list[float]] = Field(description="The query's entropies, in nats.")
    query_codes: list[int]
    track_codes: list[int] | None
    counted: list[int] = Field(description="For each code, a mask of the bits that count.")


class Identification(BaseModel):
    match: Match | None
    reason: Literal["no_match", "silence", "empty_catalog"] | None = Field(
        description="Why there is no match.", examples=[None]
    )
    candidates: list[Match] = Field(description="One a track, likeliest first, match included.")
    duration_s: float = Field(examples=[5.0])
    truncated: bool = Field(False, description="The time budget cut the search short.")
    evidence: Evidence | None = None
