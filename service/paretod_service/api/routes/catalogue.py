"""Routes that say what this server has. They may import other packages, so FastAPI runs them in a thread."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from paretod.tools import describe
from paretod.validation import MAX_OBJECTIVES
from paretod_service.api.dependencies import as_json

router = APIRouter(tags=["catalogue"])


@router.get("/algorithms", response_model=describe.Algorithms)
def list_algorithms(objectives: Annotated[int, Query(ge=1, le=MAX_OBJECTIVES)] = 2) -> Response:
    """Every algorithm, with each option's schema and its default in a study of this many objectives."""
    return as_json(describe.list_algorithms(objectives))


@router.get("/problems", response_model=describe.Problems)
def list_problems() -> Response:
    """Every built-in problem, with each option's schema and default."""
    return as_json(describe.list_problems())
