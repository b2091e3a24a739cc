"""The calls that create and steer a study, and hand out and take back its trials."""

from collections.abc import Iterable, Mapping
from typing import Any

from paretod_client.calls.handles import ClientBase, StudyBase
from paretod_client.calls.telling import about, deliver_saved, report_of, tell_all
from paretod_client.records import Status, Trial, Trials, read_status, read_trials
from paretod_client.steps import Steps
from paretod_client.variables import Variable

LEASE_SECONDS = 60.0


def create(
    client: ClientBase,
    name: str,
    variables: Mapping[str, Variable | Mapping[str, Any]] | None,
    objectives: Mapping[str, str | Mapping[str, Any]] | None,
    fields: Mapping[str, Any],
) -> Steps[None]:
    spec = {"name": name, "variables": variables, "objectives": objectives, **fields}
    given = {key: value for key, value in spec.items() if value is not None}
    yield from client._session.call("POST", "/studies", given)


def studies(client: ClientBase, /) -> Steps[list[Status]]:
    """The status of every study on the server."""
    reply = yield from client._session.call("GET", "/studies")
    return [read_status(study) for study in reply["studies"]]


def status(study: StudyBase, /) -> Steps[Status]:
    """The study's state, counts and spec."""
    return read_status((yield from study._session.call("GET", study._path)))


def update(study: StudyBase, /, **changes: float | None) -> Steps[Status]:
    """Change `paused`, or limits such as `budget`, `workers` and `stall_trials`. None lifts a limit."""
    return read_status((yield from study._session.call("PATCH", study._path, changes)))


def delete(study: StudyBase, /) -> Steps[None]:
    """Remove the study and all of its trials."""
    yield from study._session.send("DELETE", study._path)


def ask(
    study: StudyBase,
    /,
    count: int = 1,
    *,
    worker: str | None = None,
    lease_seconds: float = LEASE_SECONDS,
    renew: bool = True,
) -> Steps[Trials]:
    """Up to `count` trials. There are fewer when the budget is all out, or the study is paused or finished.

    Their leases are renewed in the background until they are told or released, or the client closes. If
    another process is to tell them, pass `renew=False` and a `lease_seconds` that is long enough.
    """
    yield from deliver_saved(study)
    body = wish(study, count, worker, lease_seconds)
    reply = yield from study._session.call("POST", f"{study._path}/ask", body, once=True)
    trials = read_trials(reply["trials"])
    if renew:
        study._leases.hold(_ids(trials), lease_seconds)
    return trials


def wish(study: StudyBase, count: int, worker: str | None, lease_seconds: float) -> dict[str, Any]:
    """The body of an ask."""
    return {"count": count, "worker": worker or study._session.worker, "lease_seconds": lease_seconds}


def tell(
    study: StudyBase,
    /,
    trial: Trial | str,
    values: Mapping[str, Any] | None = None,
    *,
    error: str | None = None,
    retry: bool = False,
) -> Steps[str]:
    """Report a trial's values, or the error that it failed with. With `retry` it is offered again.

    Returns `recorded`, `failed`, `requeued` or `duplicate`.
    """
    report = about(trial) | {"values": values, "error": error and str(error), "retry": retry}
    return (yield from tell_all(study, [report]))[0]


def tell_many(
    study: StudyBase, /, results: Iterable[tuple[Trial | str, Mapping[str, Any] | Exception]]
) -> Steps[list[str]]:
    """Report pairs of a trial and its values, or its exception, in one request.

    If some are malformed, the others are recorded before `InvalidRequest` is raised.
    """
    return (yield from tell_all(study, [report_of(trial, outcome) for trial, outcome in results]))


def heartbeat(study: StudyBase, /, trials: Iterable[Trial | str] | Trial | str) -> Steps[dict[str, bool]]:
    """Renew leases by hand. Says for each trial's id whether it is still wanted."""
    reply = yield from study._session.call("POST", f"{study._path}/heartbeat", {"ids": _ids(trials)})
    return {result["id"]: result["wanted"] for result in reply["results"]}


def release(study: StudyBase, /, trials: Iterable[Trial | str] | Trial | str) -> Steps[None]:
    """Give back unfinished trials, for another worker to take."""
    ids = _ids(trials)
    study._leases.drop(ids)
    yield from study._session.call("POST", f"{study._path}/release", {"ids": ids}, once=True)


def retry(study: StudyBase, /, trials: Iterable[Trial | str] | Trial | str) -> Steps[None]:
    """Have failed or excluded trials run again, at no further cost to the budget."""
    yield from study._session.call("POST", f"{study._path}/retry", {"ids": _ids(trials)}, once=True)


def exclude(study: StudyBase, /, trials: Iterable[Trial | str] | Trial | str) -> Steps[None]:
    """Withdraw wrong results from the front and from the search."""
    yield from study._session.call("POST", f"{study._path}/exclude", {"ids": _ids(trials)}, once=True)


def enqueue(study: StudyBase, /, params: Iterable[Mapping[str, Any]] | Mapping[str, Any]) -> Steps[list[str]]:
    """Have a design, or several, handed out next. Returns their trials' ids."""
    designs = [params] if isinstance(params, Mapping) else list(params)
    reply = yield from study._session.call("POST", f"{study._path}/enqueue", {"params": designs}, once=True)
    return [result["id"] for result in reply["results"]]


def _ids(trials: Iterable[Trial | str] | Trial | str) -> list[str]:
    several = [trials] if isinstance(trials, Trial | str) else trials
    return [trial.id if isinstance(trial, Trial) else trial for trial in several]
