"""How results reach the server: past the malformed ones among them, and by way of the disk if it is down."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from paretod_client.calls.handles import StudyBase
from paretod_client.errors import InvalidRequest, ParetodError, Refused, TryAgain
from paretod_client.outbox import Parcel, Report, remove
from paretod_client.records import Trial
from paretod_client.steps import Steps


def about(trial: Trial | str) -> Report:
    return {"id": trial.id, "params": trial.params} if isinstance(trial, Trial) else {"id": trial}


def report_of(trial: Trial | str, outcome: Mapping[str, Any] | BaseException) -> Report:
    if not isinstance(outcome, BaseException):
        return about(trial) | {"values": outcome}
    return about(trial) | {"error": f"{type(outcome).__name__}: {outcome}", "retry": isinstance(outcome, TryAgain)}


@dataclass
class Exchange:
    reply: dict[str, Any] = field(default_factory=dict)
    rejected: dict[int, str] = field(default_factory=dict)
    """What was wrong with the reports at these places."""
    refusal: InvalidRequest | None = None


def exchange(
    study: StudyBase, reports: Sequence[Report], ask: dict[str, Any] | None = None, **options: Any
) -> Steps[Exchange]:
    """Tell the reports that the server accepts, and ask in the same request. The options are `Session.send`'s."""
    outcome = Exchange()
    sendable = [{name: value for name, value in report.items() if name != "params"} for report in reports]
    while True:
        places = [place for place in range(len(reports)) if place not in outcome.rejected]
        body = {"results": [sendable[place] for place in places], "ask": ask}
        try:
            outcome.reply = yield from study._session.call(
                "POST", f"{study._path}/tell", body, once=True, **options
            )
        except InvalidRequest as refusal:
            faults = refusal.problem.get("errors", [])
            if not faults or any(fault["path"][:1] != ["results"] or len(fault["path"]) < 2 for fault in faults):
                raise
            for fault in faults:
                field_name = ".".join(map(str, fault["path"][2:]))
                outcome.rejected[places[fault["path"][1]]] = f"{field_name}: {fault['message']}".removeprefix(": ")
            outcome.refusal = outcome.refusal or refusal
        else:
            study._leases.drop(reports[place]["id"] for place in places)
            return outcome


def tell_all(study: StudyBase, reports: Sequence[Report]) -> Steps[list[str]]:
    parcel = Parcel(study._outbox)
    try:
        outcome = yield from exchange(study, reports, meanwhile=lambda: parcel.hold(reports))
    except BaseException as error:
        if not isinstance(error, Refused):
            parcel.hold(reports)
        parcel.leave()
        raise
    parcel.hold([])
    with suppress(ParetodError):  # only now, or a caller who tells again would hear "duplicate"
        yield from deliver_saved(study)
    if outcome.refusal:
        raise outcome.refusal
    return [result["status"] for result in outcome.reply["results"]]


def deliver_saved(study: StudyBase) -> Steps[None]:
    outbox = study._outbox
    for path, reports, is_for_this_address in outbox.find() if outbox.is_due else ():
        try:
            rejected = (yield from exchange(study, reports)).rejected
        except InvalidRequest as refusal:
            rejected = dict.fromkeys(range(len(reports)), str(refusal))
        if len(rejected) == len(reports) and not is_for_this_address:
            continue  # it may be for another server's study of this name
        if not rejected or outbox.set_aside([reports[place] for place in rejected], min(rejected.values())):
            remove(path)
    outbox.is_due = False
