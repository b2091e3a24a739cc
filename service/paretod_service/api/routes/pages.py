"""Routes for browsers: the dashboard, the API's reference and a study's report."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse

from paretod.analysis.trial_table import TrialTable
from paretod.study import Study, queries
from paretod.study.columns import variable_columns
from paretod_service.api.bodies import ViewQuery
from paretod_service.api.dependencies import Name, as_json, coordinator_of
from paretod_service.api.routes.studies import view_of
from paretod_service.api.views import dashboard as dashboard_views
from paretod_service.api.views import studies as views
from paretod_service.dashboard import POLICY, assets
from paretod_service.dashboard.report import render_report
from paretod_service.studies.manager import StudyManager
from paretod_service.thread_pools import VIEWS

router = APIRouter(prefix="/studies/{name}", tags=["results"])
private = APIRouter(include_in_schema=False)
"""What only our own pages call, and may change in any release."""

_FRESH = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
_PAGE = _FRESH | {"Content-Security-Policy": POLICY, "Referrer-Policy": "no-referrer"}
_POINTS = 100
_CHARTED = 40  # constraints, and variables, that a report can plot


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


@private.get("/view/{name}")
async def view(name: Name, query: Annotated[ViewQuery, Query()], request: Request) -> Response:
    return as_json(await _view(coordinator_of(request), name, query, dashboard_views.PAGE_ROWS))


@router.get("/report", response_class=HTMLResponse)
async def get_study_report(name: Name, request: Request) -> Response:
    """The study as one page of HTML, which needs no other file and no server."""
    coordinator = coordinator_of(request)
    history = await coordinator.do(name, lambda study, _: queries.history_later(study.ledger, _POINTS))
    spec = (await coordinator.desk(name)).charter.spec
    charted = [*spec.constraints][:_CHARTED] + [*variable_columns(spec)][:_CHARTED]
    content = {
        "status": await view_of(coordinator, name),
        "view": await _view(coordinator, name, ViewQuery(axis=charted), dashboard_views.REPORT_ROWS),
        "history": views.history_view(await VIEWS.do(history)),
    }
    page = await VIEWS.do(lambda: render_report(name, content))
    return HTMLResponse(page, headers={"Content-Security-Policy": "sandbox allow-scripts allow-downloads"})


async def _view(coordinator: StudyManager, name: str, query: ViewQuery, rows: int) -> dict[str, Any]:
    def read(study: Study, now: float) -> tuple[TrialTable, str | None, float]:
        return TrialTable.of(study.ledger), queries.why_no_front(study.ledger), now

    sheet, reason, now = await coordinator.do(name, read, slow=True)
    return await VIEWS.do(lambda: dashboard_views.study_page(sheet, query, reason, now, rows))
