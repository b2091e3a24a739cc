"""Routes that hand out trials and take them back."""

from collections.abc import Sequence

import orjson
from fastapi import APIRouter, Request, Response

from paretod.errors import within
from paretod.study import Study
from paretod.validation import Model
from paretod_service.api.bodies import Ask, Enqueue, Ids, Release, Tell
from paretod_service.api.body_limits import JsonRoute
from paretod_service.api.dependencies import Key, Name, as_json, coordinator_of
from paretod_service.api.views import studies as views
from paretod_service.studies.actor import Command, Idempotency

router = APIRouter(prefix="/studies/{name}", tags=["trials"], route_class=JsonRoute)

_QUICK_BATCH = 200  # a larger one runs off the event loop
_RETRY_AFTER = 1


@router.post("/ask", response_model=views.Asked)
async def ask(name: Name, request: Request, body: Ask | None = None, key: Key = None) -> Response:
    """Get designs to simulate, at once.

    There are fewer than `count` only if the study is paused or finished, or if the rest of the budget or the
    space is out with other workers. Then `retry_after` says how many seconds to wait.
    """
    wish = body or Ask()
    return await _act(request, name, key, wish, wish.count, lambda study, now: _ask(study, now, wish))


@router.post("/tell", response_model=views.ToldReply)
async def tell(name: Name, body: Tell, request: Request, key: Key = None) -> Response:
    """Report results, in any order. It is safe to repeat: a complete result is final.

    NaN, an infinity or null for an objective or a constraint fails the trial. A malformed batch changes nothing.
    """

    def command(study: Study, now: float) -> views.ToldReply:
        with within("ask"):  # before anything changes
            study.spec.check_batch(body.ask.count if body.ask else 0, "count")
        told = zip(body.results, study.tell(now, body.results), strict=True)
        results: list[views.ToldResult] = [{"id": report.id, "status": status} for report, status in told]
        return {**_ask(study, now, body.ask), "results": results}

    return await _act(request, name, key, body, len(body.results) + (body.ask.count if body.ask else 0), command)


@router.post("/heartbeat", response_model=views.Renewals)
async def heartbeat(name: Name, body: Ids, request: Request) -> Response:
    """Renew leases, and learn for each trial whether it is still wanted."""

    def command(study: Study, now: float) -> views.Renewals:
        results: list[views.Renewal] = [
            {
                "id": trial_id,
                "wanted": bool(trial),
                "lease_expires": views.moment(trial.lease_expires if trial else None),
            }
            for trial_id, trial in zip(body.ids, study.heartbeat(now, body.ids), strict=True)
        ]
        return {**views.standing(study, now), "results": results}

    return await _act(request, name, None, body, len(body.ids), command)


@router.post("/release", response_model=views.ChangesMade)
async def release(name: Name, body: Release, request: Request, key: Key = None) -> Response:
    """Give back unfinished trials, to be handed out again. Each is `released` or `unchanged`."""

    def command(study: Study, now: float) -> views.ChangesMade:
        return _changes(study, now, body.ids, study.release(body.ids, body.worker), "released")

    return await _act(request, name, key, body, len(body.ids), command)


@router.post("/retry", response_model=views.ChangesMade)
async def retry(name: Name, body: Ids, request: Request, key: Key = None) -> Response:
    """Run failed or excluded trials again, at no further cost to the budget. Each is `queued` or `unchanged`."""

    def command(study: Study, now: float) -> views.ChangesMade:
        return _changes(study, now, body.ids, study.retry(body.ids), "queued")

    return await _act(request, name, key, body, len(body.ids), command)


@router.post("/exclude", response_model=views.ChangesMade)
async def exclude(name: Name, body: Ids, request: Request, key: Key = None) -> Response:
    """Withdraw wrong results from the front and from the search. Each is `excluded` or `unchanged`."""

    def command(study: Study, now: float) -> views.ChangesMade:
        return _changes(study, now, body.ids, study.exclude(body.ids), "excluded")

    return await _act(request, name, key, body, _QUICK_BATCH + 1, command)  # it rebuilds the front


@router.post("/enqueue", response_model=views.ChangesMade)
async def enqueue(name: Name, body: Enqueue, request: Request, key: Key = None) -> Response:
    """Have these designs handed out next. Each is `queued`, or the `duplicate` of the trial with that id."""

    def command(study: Study, now: float) -> views.ChangesMade:
        results: list[views.Change] = [
            {"id": trial.id, "status": "queued" if new else "duplicate"}
            for trial, new in study.enqueue(body.params)
        ]
        return {**views.standing(study, now), "results": results}

    return await _act(request, name, key, body, len(body.params), command)


def _ask(study: Study, now: float, wish: Ask | None) -> views.Asked:
    trials = study.ask(now, wish.count, wish.worker, wish.lease_seconds) if wish else []
    standing = views.standing(study, now)
    short = wish is not None and len(trials) < wish.count and standing["state"] == "running"
    return {**standing, "trials": list(map(views.handout, trials)), "retry_after": _RETRY_AFTER if short else None}


def _changes(study: Study, now: float, ids: Sequence[str], changed: Sequence[bool], word: str) -> views.ChangesMade:
    results: list[views.Change] = [
        {"id": trial_id, "status": word if done else "unchanged"}
        for trial_id, done in zip(ids, changed, strict=True)
    ]
    return {**views.standing(study, now), "results": results}


async def _act(
    request: Request, name: str, key: str | None, body: Model, size: int, command: Command[object]
) -> Response:
    route = request.scope["path"].rpartition("/")[2]
    reply = await coordinator_of(request).do(
        name,
        lambda study, now: orjson.dumps(command(study, now)),
        slow=size > _QUICK_BATCH,
        idempotency=Idempotency.of(key, route + body.model_dump_json()) if key else None,
    )
    return as_json(reply)
