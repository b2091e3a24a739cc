"""Routes that create, show, change and delete studies."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from paretod.study import Study
from paretod.study.spec import StudySpec
from paretod_service.api.bodies import Changes
from paretod_service.api.body_limits import JsonRoute
from paretod_service.api.dependencies import Name, as_json, coordinator_of
from paretod_service.api.views import studies as views
from paretod_service.errors import NoSuchStudy, StorageDown
from paretod_service.studies.manager import StudyManager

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
    """Create a study. Many workers may send the same spec; a different one under the same name gets 409."""
    coordinator = coordinator_of(request)
    created = await coordinator.create(spec)
    return as_json(await view_of(coordinator, spec.name), 201 if created else 200)


@router.get("/studies", response_model=views.StudyList)
async def list_studies(request: Request) -> Response:
    """Every study, by name."""
    coordinator = coordinator_of(request)
    listing: views.StudyList = {"studies": [], "unreadable": []}
    for name in await coordinator.store.names():
        try:
            listing["studies"].append(await view_of(coordinator, name))
        except NoSuchStudy:
            continue
        except StorageDown:
            raise
        except Exception as error:  # whatever is wrong with one study, the others are listed
            listing["unreadable"].append({"name": name, "detail": str(error)})
    return as_json(listing)


@router.get("/studies/{name}", response_model=views.StudyView)
async def get_study(name: Name, request: Request) -> Response:
    """A study's state, counts and spec."""
    return as_json(await view_of(coordinator_of(request), name))


@router.patch("/studies/{name}", response_model=views.StudyView)
async def change_study(name: Name, changes: Changes, request: Request) -> Response:
    """Change the limits, or pause and resume. A raised budget reopens a finished study."""

    def change(study: Study, _: float) -> None:
        study.change_limits(changes.model_dump(exclude_unset=True, exclude={"paused"}))
        if changes.paused:
            study.pause()
        elif "paused" in changes.model_fields_set:
            study.resume()

    coordinator = coordinator_of(request)
    await coordinator.do(name, change)
    return as_json(await view_of(coordinator, name))


@router.delete("/studies/{name}", status_code=204)
async def delete_study(name: Name, request: Request) -> None:
    """Remove a study, its trials, and their folders on this machine."""
    await coordinator_of(request).delete(name)


async def view_of(coordinator: StudyManager, name: str) -> views.StudyView:
    named = (await coordinator.desk(name)).charter.spec.evaluator
    digest = await asyncio.to_thread(coordinator.registry.digest, named) if named else None
    warnings = coordinator.warnings
    return await coordinator.do(
        name, lambda study, now: views.study_view(study, now, warnings.get(study.charter.uid, []), digest)
    )
