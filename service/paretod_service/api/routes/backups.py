"""Routes that save all that a server keeps, and put it back."""

from contextlib import aclosing
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from typing_extensions import TypedDict

from paretod_service.api.bodies import RestoreQuery
from paretod_service.api.body_limits import BINARY, BINARY_BODY, chunks_of
from paretod_service.api.dependencies import as_json, storage, trial_files
from paretod_service.backups import lines, restoring, saving

router = APIRouter(tags=["backups"])


class Restored(TypedDict):
    studies: list[str]
    campaigns: list[str]


@router.get("/backup", response_class=Response, responses={200: {"content": {"application/gzip": BINARY}}})
async def back_up(request: Request) -> Response:
    """Every study and campaign, with all that was acknowledged before the call. `paretod backup` also checks it."""
    backup = await saving.back_up(storage(request), trial_files(request).store)
    return StreamingResponse(lines.packed(backup), media_type="application/gzip")


@router.post("/restore", response_model=Restored, openapi_extra={"requestBody": BINARY_BODY})
async def restore(query: Annotated[RestoreQuery, Query()], request: Request) -> Response:
    """Put a backup back, whole or not at all. A name that is taken gets 409."""
    async with aclosing(lines.unpacked(chunks_of(request))) as backup:
        items = await restoring.restore(storage(request), trial_files(request), backup, query.only)
    studies, campaigns = ([item.name for item in items if item.kind == kind] for kind in lines.LAYOUTS)
    return as_json(Restored(studies=studies, campaigns=campaigns))
