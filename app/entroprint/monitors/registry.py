"""Create, list and read monitors and their play logs."""

import base64
import secrets
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from entroprint.catalog import monitors, rows, tables
from entroprint.engine.context import Context
from entroprint.errors import InvalidInput
from entroprint.monitors.hosts import checked_url, without_password
from entroprint.shapes.monitors import Monitor, MonitorRequest, NewMonitor
from entroprint.shapes.occurrences import LoggedOccurrence
from entroprint.shapes.pages import Page

SECRET_PREFIX = "whsec_"


def _shown(row: Mapping[Any, Any]) -> dict[str, Any]:
    urls = {name: without_password(row[name]) for name in ("url", "webhook_url") if row[name]}
    unattended = {"status": "starting"} if row["lease_until"] < time.time() else {}
    return {**row, **urls, **unattended}


def create(context: Context, request: MonitorRequest) -> NewMonitor:
    hosts = context.settings.stream_hosts
    url = checked_url(request.url, hosts)
    webhook = str(checked_url(request.webhook_url, hosts)) if request.webhook_url else None
    secret = webhook and SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    row = monitors.create(
        context.database,
        name=request.name or url.host,
        url=str(url),
        webhook_url=webhook,
        webhook_secret=secret,
    )
    return NewMonitor(**_shown(row))


def get(context: Context, monitor_id: int) -> Monitor:
    return Monitor(**_shown(rows.get(context.database, tables.monitors, monitor_id)))


def page(context: Context, *, limit: int, cursor: str | None) -> Page[Monitor]:
    found = monitors.page(context.database, limit=limit, cursor=cursor)
    return found.map(lambda row: Monitor(**_shown(row)))


def logged(row: Mapping[str, Any]) -> LoggedOccurrence:
    return LoggedOccurrence(
        **row["occurrence"], id=row["id"], started_at=row["started_at"], ended_at=row["ended_at"]
    )


def _in_utc(moment: datetime | None) -> datetime | None:
    try:
        return moment and moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except OverflowError:
        raise InvalidInput("since and until must lie in the years 1 to 9999.") from None


def play_log(
    context: Context,
    monitor_id: int,
    *,
    since: datetime | None,
    until: datetime | None,
    **paging: Any,
) -> Page[LoggedOccurrence]:
    found = monitors.play_log(
        context.database, monitor_id, since=_in_utc(since), until=_in_utc(until), **paging
    )
    return found.map(logged)
