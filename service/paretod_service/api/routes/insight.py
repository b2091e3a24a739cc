"""Routes that say what a model of the trials knows. None of them changes the study."""

from fastapi import APIRouter, Request, Response

from paretod.insight import answers
from paretod_service.api.body_limits import JsonRoute
from paretod_service.api.dependencies import Name, as_json, queries
from paretod_service.studies.insight import RobustnessView
from paretod_service.studies.requests import Predict, Tolerances

router = APIRouter(prefix="/studies/{name}", tags=["insight"], route_class=JsonRoute)
private = APIRouter(include_in_schema=False, route_class=JsonRoute)
"""What only the dashboard calls."""


@router.get("/importance", response_model=answers.Importance)
async def get_importance(name: Name, request: Request) -> Response:
    """Which variables drive each objective, each constraint and the failures, as total-effect Sobol indices.

    Where the model's cross-validated `skill` is too low, `variables` is null and `warning` says so.
    """
    return as_json(await queries(request).insight.importance(name))


@router.get("/effects", response_model=answers.Effects)
async def get_effects(name: Name, request: Request) -> Response:
    """Each result against each variable, averaged over the other variables: partial dependence curves."""
    return as_json(await queries(request).insight.effects(name))


@router.post("/predict", response_model=answers.Predictions)
async def predict(name: Name, body: Predict, request: Request) -> Response:
    """What simulating these designs would give, and how sure that is. `results` has each model's skill."""
    return as_json(await queries(request).insight.predict(name, body))


@router.post("/robustness", response_model=RobustnessView)
async def robustness(name: Name, body: Tolerances, request: Request) -> Response:
    """How far a design's results move when its variables are off by up to their tolerances, past a bound too.

    To confirm it, enqueue the `params` of the `checks`. The same request then has each one's `trial` as well.
    """
    return as_json(await queries(request).insight.robustness(name, body))


@private.get("/view/{name}/insight")
async def insight(name: Name, request: Request) -> Response:
    return as_json(await queries(request).insight.page(name))


@private.post("/view/{name}/predict")
async def slide(name: Name, body: Predict, request: Request) -> Response:
    return as_json(await queries(request).insight.slide(name, body))
