"""Settings, from `ENTROPRINT_*` variables or a `.env` file."""

from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import BeforeValidator, Field
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def _split_commas(value: Any) -> Any:
    if isinstance(value, str):
        return tuple(part.strip() for part in value.split(",") if part.strip())
    return value


CommaSeparated = BeforeValidator(_split_commas)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="ENTROPRINT_", env_file=".env", env_ignore_empty=True, extra="ignore"
    )

    database_url: str | None = Field(default=None, repr=False)
    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("entroprint"))

    signatures: Annotated[tuple[Literal["mbses", "prints"], ...], NoDecode, CommaSeparated] = (
        "mbses",
    )
    prints_model: Path | None = None
    abandon_threshold: float = Field(default=0.3, gt=0, le=1)
    query_budget_s: float = Field(default=10.0, gt=0)

    stream_hosts: Annotated[tuple[str, ...], NoDecode, CommaSeparated] = ()
    dask_scheduler: str | None = None
