"""Routes that hand out trials and take them back."""

from fastapi import APIRouter, Request, Response

from paretod_service.api.body_limits import JsonRoute, QuickRoute
from paretod_service.api.dependencies import Key, Name, as_json, commands
from paretod_service.studies import views as views
from paretod_service.studies.requests import Ask, Ended, Enqueue, Ids, Progress, Release, Tell

router = APIRouter(prefix="/studies/{name}", tags=["trials"], route_class=JsonRoute)
busiest = APIRouter(prefix="/studies/{name}", tags=["trials"], route_class=QuickRoute)


@busiest.post("/ask", response_model=views.Asked)
async def ask(name: Name, request: Request, body: Ask | None = None, key: Key = None) -> Response:
    """Get designs to simulate. It never waits for other workers.

    There are fewer than `count` only if the study is paused or finished, or if the rest of the budget or the
    space is out with other workers. Then `retry_after` says how many seconds to wait.

    A search that fails gives 503, and the next ask tries again. An algorithm that is not installed gives 409.
    """
    return as_json(await commands(request).ask(name, body or Ask(), key))


@busiest.post("/tell", response_model=views.ToldReply)
async def tell(name: Name, body: Tell, request: Request, key: Key = None) -> Response:
    """Report results, in any order. It is safe to repeat: a complete result is final.

    NaN, an infinity or null for an objective or a constraint fails the trial. A malformed batch changes nothing.
    """
    return as_json(await commands(request).tell(name, body, key))


@router.post("/heartbeat", response_model=views.Renewals)
async def heartbeat(name: Name, body: Ids, request: Request) -> Response:
    """Renew leases, and learn for each trial whether it is still wanted."""
    return as_json(await commands(request).heartbeat(name, body))


@router.post("/progress", response_model=views.Wanted)
async def progress(name: Name, body: Progress, request: Request) -> Response:
    """Report a running trial's intermediate values, and renew its lease.

    Stop the simulation if it is no longer `wanted`, as when one of the study's `abort` rules has ended it.
    """
    return as_json(await commands(request).progress(name, body))


@router.post("/release", response_model=views.ChangesMade)
async def release(name: Name, body: Release, request: Request, key: Key = None) -> Response:
    """Give back unfinished trials, to be handed out again. Each is `released` or `unchanged`."""
    return as_json(await commands(request).release(name, body, key))


@router.post("/retry", response_model=views.ChangesMade)
async def retry(name: Name, body: Ended, request: Request, key: Key = None) -> Response:
    """Run failed or excluded trials again, at no further cost to the budget. Each is `queued` or `unchanged`."""
    return as_json(await commands(request).retry(name, body, key))


@router.post("/exclude", response_model=views.ChangesMade)
async def exclude(name: Name, body: Ended, request: Request, key: Key = None) -> Response:
    """Withdraw wrong results from the front and from the search. Each is `excluded` or `unchanged`."""
    return as_json(await commands(request).exclude(name, body, key))


@router.post("/enqueue", response_model=views.ChangesMade)
async def enqueue(name: Name, body: Enqueue, request: Request, key: Key = None) -> Response:
    """Have these designs handed out next. Each is `queued`, or the `duplicate` of the trial with that id."""
    return as_json(await commands(request).enqueue(name, body, key))
