"""Routes that read a study's trials, its front and its history, and that recommend a design."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from paretod_service.api.dependencies import Name, as_json, queries
from paretod_service.api.export import OR_SPREADSHEET, as_listing
from paretod_service.studies import views as views
from paretod_service.studies.requests import FrontQuery, HistoryQuery, RecommendQuery, TrialsQuery

router = APIRouter(prefix="/studies/{name}", tags=["results"])


@router.get("/trials", response_model=views.Page, responses=OR_SPREADSHEET)
async def list_trials(name: Name, query: Annotated[TrialsQuery, Query()], request: Request) -> Response:
    """The trials, in the order of their numbers."""
    return await as_listing(await queries(request).trials(name, query), query.format, "trials")


@router.get("/trials/{id}", response_model=views.TrialDetail)
async def get_trial(name: Name, id: str, request: Request) -> Response:
    """One trial."""
    return as_json(await queries(request).trial(name, id))


@router.get("/front", response_model=views.FrontPage, responses=OR_SPREADSHEET)
async def get_front(name: Name, query: Annotated[FrontQuery, Query()], request: Request) -> Response:
    """The feasible trials that no other beats in every objective, best in the first objective first.

    If there are none, `reason` says why and `least_violating` lists the nearest. With `where`, it is the front of
    the trials within those limits.
    """
    return await as_listing(await queries(request).front(name, query), query.format, "front")


@router.get("/history", response_model=views.HistoryView)
async def get_history(name: Name, query: Annotated[HistoryQuery, Query()], request: Request) -> Response:
    """The front's hypervolume against the number of trials that had ended."""
    return as_json(await queries(request).history(name, query.points))


@router.get("/recommend", response_model=views.Recommendation)
async def recommend(name: Name, query: Annotated[RecommendQuery, Query()], request: Request) -> Response:
    """One design: the front's knee, or the best under weights or for a target. `where` sets limits first.

    Its neighbours are the nearest designs that are clearly better in some objective. Units change nothing.
    """
    return as_json(await queries(request).recommend(name, query))
