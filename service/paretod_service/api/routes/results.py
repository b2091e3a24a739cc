"""Routes that read a study's trials, its front and its history, and that recommend a design."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from paretod.analysis.filters import meeting
from paretod.analysis.recommend import recommend_from
from paretod.analysis.trial_table import TrialTable
from paretod.arrays import IntArray
from paretod.selection.subset import well_spread
from paretod.study import Study, queries
from paretod.study.trials import TrialState
from paretod_service.api.bodies import PAGE, FrontQuery, HistoryQuery, RecommendQuery, TrialsQuery
from paretod_service.api.dependencies import Name, as_json, coordinator_of
from paretod_service.api.export import OR_SPREADSHEET, as_json_list, as_spreadsheet, trial_rows
from paretod_service.api.selection import Selection
from paretod_service.api.views import studies as views
from paretod_service.thread_pools import VIEWS

router = APIRouter(prefix="/studies/{name}", tags=["results"])

_DEFAULT_PAGE = 1000


@router.get("/trials", response_model=views.Page, responses=OR_SPREADSHEET)
async def list_trials(name: Name, query: Annotated[TrialsQuery, Query()], request: Request) -> Response:
    """The trials, in the order of their numbers."""
    size = query.limit or _DEFAULT_PAGE
    most = size + 1 if query.format == "json" else query.limit
    coordinator = coordinator_of(request)

    def within_limits(sheet: TrialTable) -> IntArray:
        numbers = np.flatnonzero(meeting(sheet, query.where, query.state))
        return numbers[numbers >= query.cursor][:most]

    if query.where:
        found = await Selection.in_sheet(coordinator, name, within_limits, query.state)
    else:
        found = await Selection.of(
            coordinator,
            name,
            lambda ledger: queries.numbers_from(ledger, query.cursor, query.state, most),
            query.state,
        )
    if query.format != "json":
        return await _as_file(found, query.format, "trials")
    return _as_page(found, size, found.numbers[size] if len(found.numbers) > size else None, {})


@router.get("/front", response_model=views.FrontPage, responses=OR_SPREADSHEET)
async def get_front(name: Name, query: Annotated[FrontQuery, Query()], request: Request) -> Response:
    """The feasible trials that no other beats in every objective, best in the first objective first.

    If there are none, `reason` says why and `least_violating` lists the nearest. With `where`, it is the front of
    the trials within those limits.
    """
    coordinator = coordinator_of(request)
    explanation: dict[str, object] = {"reason": None, "least_violating": []}

    def within_limits(sheet: TrialTable) -> IntArray:
        front = sheet.front_among(meeting(sheet, query.where))
        return front[well_spread(sheet.f[front], query.limit or len(front))][query.cursor :]

    if query.where:
        found = await Selection.in_sheet(coordinator, name, within_limits, TrialState.COMPLETE)
    else:
        found = await Selection.of(
            coordinator,
            name,
            lambda ledger: queries.front(ledger, query.limit)[query.cursor :].tolist(),
            TrialState.COMPLETE,
        )
    if query.format != "json":
        return await _as_file(found, query.format, "front")
    if not found.numbers and not query.cursor:
        explanation = await found.desk.do(lambda study, _: _explain_empty_front(study, query.where), slow=True)
    return _as_page(found, PAGE, query.cursor + PAGE if len(found.numbers) > PAGE else None, explanation)


@router.get("/history", response_model=views.HistoryView)
async def get_history(name: Name, query: Annotated[HistoryQuery, Query()], request: Request) -> Response:
    """The front's hypervolume against the number of trials that had ended."""
    work_out = await coordinator_of(request).do(
        name, lambda study, _: queries.history_later(study.ledger, query.points)
    )
    return as_json(views.history_view(await VIEWS.do(work_out)))


@router.get("/recommend", response_model=views.Recommendation)
async def recommend(name: Name, query: Annotated[RecommendQuery, Query()], request: Request) -> Response:
    """One design: the front's knee, or the best under weights or for a target. `where` sets limits first.

    Its neighbours are the nearest designs that are clearly better in some objective. Units change nothing.
    """
    sheet, reason = await coordinator_of(request).do(
        name, lambda study, _: (TrialTable.of(study.ledger), queries.why_no_front(study.ledger)), slow=True
    )
    advice = await VIEWS.do(
        lambda: recommend_from(sheet, sheet.front_among(meeting(sheet, query.where)), query.weight, query.target)
    )
    return as_json(views.recommendation(advice, reason))


def _explain_empty_front(study: Study, limits: list[str]) -> dict[str, object]:
    if study.ledger.front:
        reason = views.NONE_WITHIN if limits else "The first feasible trial has ended just now."
        return {"reason": reason, "least_violating": []}
    nearest = queries.least_violating(study.ledger)
    return {"reason": queries.why_no_front(study.ledger), "least_violating": list(map(views.trial_view, nearest))}


def _as_page(found: Selection, size: int, following: int | None, more: dict[str, object]) -> Response:
    trials = (views.trial_view(trial) async for trial in replace(found, numbers=found.numbers[:size]))
    return as_json_list("trials", trials, {"next": None if following is None else str(following), **more})


async def _as_file(found: Selection, form: str, title: str) -> Response:
    return await as_spreadsheet(trial_rows(found, found.desk.charter.spec, found.result_names), form, title)
