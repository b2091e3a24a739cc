"""Routes that list, store, fetch and remove the files of a trial."""

from pathlib import PurePosixPath
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Path, Request, Response
from fastapi.responses import StreamingResponse
from starlette.convertors import PathConvertor, register_url_convertor
from typing_extensions import TypedDict

from paretod_service.api.body_limits import BINARY, BINARY_BODY, chunks_of
from paretod_service.api.dependencies import Name, as_json, trial_files


class _AnyText(PathConvertor):
    regex = r"[\s\S]*"  # a path's own would drop a final line break, and so name another file


register_url_convertor("text", _AnyText())
router = APIRouter(prefix="/studies/{name}/trials/{id}/files", tags=["files"])

FileName = Annotated[str, Path(description="A path within the trial's folder.", examples=["polar.png"])]

_BYTES = "application/octet-stream"
_PICTURES = {".svg": "image/svg+xml", ".jpg": "image/jpeg"} | {
    f".{kind}": f"image/{kind}" for kind in ("png", "jpeg", "gif", "webp")
}
# Whatever a file holds, a browser must not run it as a page or a script of ours, nor let another site embed it.
_INERT = {
    "Content-Security-Policy": "sandbox; default-src 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class TrialFile(TypedDict):
    name: str
    size: int


class TrialFileList(TypedDict):
    files: list[TrialFile]
    max_bytes: int


@router.get("", response_model=TrialFileList)
async def list_files(name: Name, id: str, request: Request) -> Response:
    """A trial's files by name, with their sizes in bytes. Together they may have `max_bytes`."""
    files = trial_files(request)
    found = [TrialFile(name=each.name, size=each.size) for each in await files.listing(await files.find(name, id))]
    return as_json(TrialFileList(files=found, max_bytes=files.trial_bytes))


@router.delete("", status_code=204)
async def delete_files(name: Name, id: str, request: Request) -> None:
    """Remove all of a trial's files, as a worker does before it stores those of a new attempt."""
    files = trial_files(request)
    await files.clear(await files.find(name, id))


@router.put("/{file:text}", response_model=TrialFile, openapi_extra={"requestBody": BINARY_BODY})
async def upload_file(name: Name, id: str, file: FileName, request: Request) -> Response:
    """Keep the body with a trial, in place of any file with this name. One that would pass a cap gets 413."""
    files, stated = trial_files(request), int(request.headers.get("content-length", 0))
    size = await files.upload(await files.find(name, id), file, chunks_of(request), stated)
    return as_json(TrialFile(name=file, size=size))


@router.get(
    "/{file:text}", response_class=Response, responses={200: {"content": {_BYTES: BINARY, "image/*": BINARY}}}
)
async def get_file(name: Name, id: str, file: FileName, request: Request) -> Response:
    """One file, always as an attachment."""
    files, path = trial_files(request), PurePosixPath(file)
    size, pieces = await files.fetch(await files.find(name, id), file)
    headers = {
        "Content-Length": str(size),
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(path.name)}",
    }
    return StreamingResponse(
        pieces, headers=_INERT | headers, media_type=_PICTURES.get(path.suffix.lower(), _BYTES)
    )
