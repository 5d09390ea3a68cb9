"""Copies within the catalog."""

from fastapi import APIRouter, Request

from app.api.routes.parameters import Cursor, PageSize
from app.api.service import Running
from app.catalog.pages import PAGE_SIZE, Page
from app.engine.duplicates import Duplicate

router = APIRouter(tags=["Tracks"])


@router.get("/duplicates")
async def list_duplicates(
    request: Request, service: Running, limit: PageSize = PAGE_SIZE, cursor: Cursor = None
) -> Page[Duplicate]:
    """Re-encoded, trimmed and contained copies. The first call takes some milliseconds a track."""
    with service.uploads.place():
        return await service.uploads.run(
            request,
            lambda checkpoint: service.duplicates.page(
                limit=limit, cursor=cursor, checkpoint=checkpoint
            ),
        )
