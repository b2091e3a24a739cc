"""Routes for browsers: the dashboard, the API's reference and a study's report."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse

from paretod_service.api.dependencies import Name, as_json, queries
from paretod_service.dashboard import POLICY, assets
from paretod_service.dashboard.report import render_report
from paretod_service.studies import views as views
from paretod_service.studies.requests import RecommendQuery, ViewQuery
from paretod_service.thread_pools import VIEWS

router = APIRouter(prefix="/studies/{name}", tags=["results"])
private = APIRouter(include_in_schema=False)
"""What only our own pages call, and may change in any release."""

_FRESH = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
_PAGE = _FRESH | {"Content-Security-Policy": POLICY, "Referrer-Policy": "no-referrer"}


@private.get("/")
async def dashboard() -> Response:
    return FileResponse(assets()["index.html"], headers=_PAGE)


@private.get("/docs")
async def reference() -> Response:
    return FileResponse(assets()["docs.html"], headers=_PAGE)


@private.get("/static/{file}")
async def asset(file: str, request: Request) -> Response:
    if (path := assets().get(file)) is None or path.suffix == ".html":
        raise HTTPException(404)
    whole = FileResponse(path, headers=_FRESH, stat_result=path.stat())
    return Response(None, 304, _FRESH) if request.headers.get("If-None-Match") == whole.headers["ETag"] else whole


@private.post("/v1/dashboard")
async def open_dashboard(request: Request) -> Response:
    return as_json({"url": request.app.state.open_port()})


@private.get("/view/{name}")
async def view(name: Name, query: Annotated[ViewQuery, Query()], request: Request) -> Response:
    return as_json(await queries(request).page(name, query))


@private.get("/view/{name}/designs/{number}")
async def design(name: Name, number: int, request: Request) -> Response:
    return as_json(await queries(request).design(name, number))


@private.get("/view/{name}/away", status_code=204)
async def away(name: Name, request: Request) -> None:
    queries(request).unwatch(name)


@router.get("/report", response_class=HTMLResponse)
async def get_study_report(name: Name, query: Annotated[RecommendQuery, Query()], request: Request) -> Response:
    """The study as one page of HTML, which needs no other file and no server.

    It recommends the design that `recommend` does for the same `where`, `weight` and `target`.
    """
    return await _as_page(name, await queries(request).report(name, query))


@router.get("/plot", response_class=HTMLResponse)
async def get_plot(name: Name, query: Annotated[RecommendQuery, Query()], request: Request) -> Response:
    """The report's figures alone, to show in a notebook or another page."""
    return await _as_page(name, await queries(request).figures(name, query))


async def _as_page(name: str, content: object) -> Response:
    page = await VIEWS.do(lambda: render_report(name, content))
    return HTMLResponse(page, headers={"Content-Security-Policy": "sandbox allow-scripts allow-downloads"})
