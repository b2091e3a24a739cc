"""Routes that create, show, change and delete studies."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Request, Response

from paretod.study.spec import StudySpec
from paretod_service.api.bodies import StudiesQuery
from paretod_service.api.body_limits import JsonRoute
from paretod_service.api.comparing import Comparison, compare
from paretod_service.api.dependencies import Name, as_json, commands, queries
from paretod_service.studies import views as views
from paretod_service.studies.requests import Changes
from paretod_service.thread_pools import SPECS

router = APIRouter(tags=["studies"], route_class=JsonRoute)

_BEAM = {
    "name": "beam",
    "budget": 500,
    "variables": {
        "height": {"type": "float", "low": 0.1, "high": 5},
        "steel": {"type": "choice", "values": ["S235", "S355"]},
    },
    "objectives": {"cost": "min", "sag": "min"},
    "constraints": {"stress": {"max": 250}},
}
_FARMED = {
    "name": "try-zdt1",
    "evaluator": "zdt1",
    "algorithm": {"name": "nsga2", "population": 50},
    "budget": 2000,
}

Spec = Annotated[
    StudySpec,
    Body(
        openapi_examples={
            "beam": {"summary": "Your own workers ask and tell", "value": _BEAM},
            "farmed": {"summary": "The server evaluates it on Ray", "value": _FARMED},
        }
    ),
]


@router.post(
    "/studies",
    status_code=201,
    response_model=views.StudyView,
    responses={200: {"model": views.StudyView, "description": "The same study exists already."}},
)
async def create_study(spec: Spec, request: Request) -> Response:
    """Create a study. A spec that it has, or had before a revision, joins it; another under its name gets 409."""
    created = await commands(request).create(spec)
    return as_json(await queries(request).status(spec.name), 201 if created else 200)


@router.get("/studies", response_model=views.StudyList)
async def list_studies(query: Annotated[StudiesQuery, Query()], request: Request) -> Response:
    """Every study, by name."""
    return as_json(await queries(request).all(query.limit, query.cursor))


@router.get("/studies/{name}", response_model=views.StudyView)
async def get_study(name: Name, request: Request) -> Response:
    """A study's state, counts and spec."""
    return as_json(await queries(request).status(name))


@router.patch("/studies/{name}", response_model=views.StudyView)
async def change_study(name: Name, changes: Changes, request: Request) -> Response:
    """Change the controls, pause or resume, or revise the spec. A raised budget reopens a finished study.

    A revision judges the past trials anew, and deletes none. A new variable gives `was`, its value in them.
    """
    await commands(request).change(name, changes)
    return as_json(await queries(request).status(name))


@router.post("/studies/{name}/compare", response_model=Comparison)
async def compare_study(name: Name, spec: Spec, request: Request) -> Response:
    """How a spec differs from the study's current one. Nothing is changed."""
    current = (await queries(request).status(name))["spec"]
    return as_json(await SPECS.do(lambda: compare(spec, current)))


@router.delete("/studies/{name}", status_code=204)
async def delete_study(name: Name, request: Request) -> None:
    """Remove a study, its trials, and their folders on this machine."""
    await commands(request).delete(name)
