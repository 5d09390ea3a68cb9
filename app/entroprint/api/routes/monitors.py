"""Watched streams."""

from datetime import datetime
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from entroprint.api.problems import documented
from entroprint.api.routes.parameters import CSV_TOO, Cursor, Format, PageSize, csv_response
from entroprint.api.service import Running
from entroprint.api.uploads import json_body, read_json
from entroprint.catalog import rows, tables
from entroprint.monitors import registry
from entroprint.shapes.monitors import Monitor, MonitorRequest, NewMonitor
from entroprint.shapes.occurrences import LoggedOccurrence
from entroprint.shapes.pages import PAGE_SIZE, Page, all_items
from entroprint.shapes.spreadsheet import as_csv

router = APIRouter(tags=["Monitoring"])

Moment = Annotated[datetime | None, Query(description="RFC 3339; UTC if it names no zone.")]


@router.post(
    "/monitors",
    status_code=201,
    responses=documented(408, 413),
    openapi_extra=json_body(MonitorRequest),
)
async def create_monitor(request: Request, response: Response, service: Running) -> NewMonitor:
    """Watch an HTTP, Icecast or HLS stream. Its host must be in `ENTROPRINT_STREAM_HOSTS`."""
    monitor = await run_in_threadpool(
        registry.create, service.context, await read_json(request, MonitorRequest)
    )
    response.headers["Location"] = f"{request.scope['root_path']}/monitors/{monitor.id}"
    return monitor


@router.get("/monitors")
def list_monitors(
    service: Running, limit: PageSize = PAGE_SIZE, cursor: Cursor = None
) -> Page[Monitor]:
    return registry.page(service.context, limit=limit, cursor=cursor)


@router.get("/monitors/{id}", responses=documented(404))
def get_monitor(id: int, service: Running) -> Monitor:
    return registry.get(service.context, id)


@router.delete("/monitors/{id}", status_code=204, responses=documented(404))
def remove_monitor(id: int, service: Running) -> None:
    """Its play log goes with it."""
    rows.remove(service.context.database, tables.monitors, id)


@router.get(
    "/monitors/{id}/occurrences",
    response_model=Page[LoggedOccurrence],
    responses=CSV_TOO | documented(404),
)
def get_play_log(
    id: int,
    service: Running,
    since: Moment = None,
    until: Moment = None,
    format: Format = "json",
    order: Literal["oldest", "newest"] = "oldest",
    limit: PageSize = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[LoggedOccurrence] | Response:
    """The plays that overlap the period. A CSV holds all of them; JSON comes in pages."""
    page = partial(
        registry.play_log,
        service.context,
        id,
        since=since,
        until=until,
        newest_first=order == "newest",
    )
    if format == "csv":
        return csv_response(as_csv(all_items(page), LoggedOccurrence), f"monitor-{id}")
    return page(limit=limit, cursor=cursor)
