"""Routes that read a study's trials, its front and its history."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from paretod.study import Study, queries
from paretod.study.trials import TrialState
from paretod_service.api import views
from paretod_service.api.bodies import PAGE, FrontQuery, HistoryQuery, TrialsQuery
from paretod_service.api.export import OR_CSV, as_csv, as_json_list, trial_rows
from paretod_service.api.plumbing import Name, as_json, coordinator_of
from paretod_service.api.selection import Selection
from paretod_service.background import in_background

router = APIRouter(prefix="/studies/{name}", tags=["results"])

_DEFAULT_PAGE = 1000


@router.get("/trials", response_model=views.Page, responses=OR_CSV)
async def list_trials(name: Name, query: Annotated[TrialsQuery, Query()], request: Request) -> Response:
    """The trials, in the order of their numbers."""
    size = query.limit or _DEFAULT_PAGE
    most = query.limit if query.format == "csv" else size + 1
    found = await Selection.of(
        coordinator_of(request),
        name,
        lambda ledger: queries.numbers_from(ledger, query.cursor, query.state, most),
        query.state,
    )
    if query.format == "csv":
        return _as_csv(found)
    return _as_page(found, size, found.numbers[size] if len(found.numbers) > size else None, {})


@router.get("/front", response_model=views.FrontPage, responses=OR_CSV)
async def get_front(name: Name, query: Annotated[FrontQuery, Query()], request: Request) -> Response:
    """The feasible trials that no other beats in every objective, best in the first objective first.

    If there are none, `reason` says why and `least_violating` lists the nearest.
    """
    coordinator = coordinator_of(request)
    explanation: dict[str, object] = {"reason": None, "least_violating": []}
    found = await Selection.of(
        coordinator,
        name,
        lambda ledger: queries.front(ledger, query.limit)[query.cursor :].tolist(),
        TrialState.COMPLETE,
    )
    if query.format == "csv":
        return _as_csv(found)
    if not found.numbers and not query.cursor:
        explanation = await found.desk.do(_explain_empty_front, slow=True)
    return _as_page(found, PAGE, query.cursor + PAGE if len(found.numbers) > PAGE else None, explanation)


@router.get("/history", response_model=views.HistoryView)
async def get_history(name: Name, query: Annotated[HistoryQuery, Query()], request: Request) -> Response:
    """The front's hypervolume against the number of trials that had ended."""
    work_out = await coordinator_of(request).do(
        name, lambda study, _: queries.history_later(study.ledger, query.points)
    )
    return as_json(views.history_view(await in_background(work_out)))


def _explain_empty_front(study: Study, _: float) -> dict[str, object]:
    if study.ledger.front:
        return {"reason": "The first feasible trial has ended just now.", "least_violating": []}
    nearest = queries.least_violating(study.ledger)
    return {"reason": queries.why_no_front(study.ledger), "least_violating": list(map(views.trial_view, nearest))}


def _as_page(found: Selection, size: int, following: int | None, more: dict[str, object]) -> Response:
    trials = (views.trial_view(trial) async for trial in replace(found, numbers=found.numbers[:size]))
    return as_json_list("trials", trials, {"next": None if following is None else str(following), **more})


def _as_csv(found: Selection) -> Response:
    return as_csv(trial_rows(found, found.desk.charter.spec, found.result_names))
