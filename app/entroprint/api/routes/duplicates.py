"""Copies within the catalog."""

from fastapi import APIRouter, Request

from entroprint.api.routes.parameters import Cursor, PageSize
from entroprint.api.service import Running
from entroprint.shapes.pages import PAGE_SIZE, Page
from entroprint.shapes.tracks import Duplicate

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
