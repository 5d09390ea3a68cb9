"""Parameters that several routes take."""

from typing import Annotated

from fastapi import Query

from app.catalog.pages import LARGEST_PAGE
from app.search.cascade import MOST_CANDIDATES

PageSize = Annotated[int, Query(ge=1, le=LARGEST_PAGE)]
Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]
CandidateCount = Annotated[int, Query(ge=1, le=MOST_CANDIDATES, description="Candidates listed.")]

UPLOAD_PROBLEMS = (408, 413, 415)
