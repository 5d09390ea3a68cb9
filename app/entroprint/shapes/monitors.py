"""Watched streams."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from entroprint.shapes.tracks import Name


class MonitorRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    url: str = Field(max_length=4000, examples=["https://radio.example/live.mp3"])
    name: Name | None = Field(None, description="The URL's host by default.", examples=["Radio 1"])
    webhook_url: str | None = Field(None, max_length=4000, examples=[None])


class Monitor(BaseModel):
    id: int
    name: str
    url: str
    webhook_url: str | None
    status: Literal["starting", "listening", "reconnecting"] = Field(
        description="`starting` while no process has the stream."
    )
    error: str | None = Field(description="Why it is reconnecting.")
    created_at: datetime


class NewMonitor(Monitor):
    webhook_secret: str | None = Field(description="Signs the webhooks. It is shown only once.")
