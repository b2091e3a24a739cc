"""What replies hold."""

from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from paretod.space import Params
from paretod.study import Study
from paretod.study.history import History
from paretod.study.machine import Told
from paretod.study.trials import Trial, TrialState, Values

_WARMED_UP = "the algorithm's saved state came from another release, so it started again from the results"
_CHANGED = "the evaluator or its files have changed since the study began, so old and new results may not agree"


class Standing(TypedDict):
    state: Literal["running", "paused", "finished"]
    reason: str | None
    """Why it finished: budget, exhausted or max_seconds. Why it paused: requested, failures, evaluator or rules."""
    detail: str | None


class Counts(TypedDict):
    complete: int
    failed: int
    pending: int
    imported: int
    queued: int
    excluded: int


class StudyView(Standing):
    name: str
    counts: Counts
    front_size: int
    spec: dict[str, Any]
    algorithm: dict[str, Any]
    why: str | None
    """Why `auto` picked this algorithm."""
    created: datetime
    last_error: str | None
    warnings: list[str]


class UnreadableView(TypedDict):
    name: str
    detail: str


class StudyList(TypedDict):
    studies: list[StudyView]
    unreadable: list[UnreadableView]


_HANDOUT = {
    "id": "17-9f3a2c41d0",
    "number": 17,
    "params": {"height": 1.25},
    "lease_expires": "2030-01-01T12:00:00Z",
}


@with_config(ConfigDict(json_schema_extra={"examples": [_HANDOUT]}))  # type: ignore[list-item]
class Handout(TypedDict):
    id: str
    number: int
    params: Params
    lease_expires: datetime | None


class TrialView(TypedDict):
    id: str
    number: int
    state: TrialState
    params: Params
    values: Values | None
    feasible: bool | None
    error: str | None
    worker: str | None
    node: str | None
    folder: str | None
    started: datetime | None
    finished: datetime | None
    lease_expires: datetime | None


class Asked(Standing):
    trials: list[Handout]
    retry_after: int | None


class ToldResult(TypedDict):
    id: str
    status: Told


class ToldReply(Asked):
    results: list[ToldResult]


class Renewal(TypedDict):
    id: str
    wanted: bool
    lease_expires: datetime | None


class Renewals(Standing):
    results: list[Renewal]


class Change(TypedDict):
    id: str
    status: str


class ChangesMade(Standing):
    results: list[Change]


class Page(TypedDict):
    trials: list[TrialView]
    next: str | None


class FrontPage(Page):
    reason: str | None
    least_violating: list[TrialView]


class HistoryPoint(TypedDict):
    trials: int
    hypervolume: float


class HistoryView(TypedDict):
    points: list[HistoryPoint]
    reference: dict[str, float] | None
    """The corner that the volume is measured from. It moves with the front, unless the objectives state `worst`."""
    exact: bool
    """With more than three objectives the volume is an estimate."""


def moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def standing(study: Study, now: float) -> Standing:
    state, reason, detail = study.status(now)
    return {"state": state, "reason": reason, "detail": detail}


def study_view(study: Study, now: float, warnings: list[str], evaluator_digest: str | None) -> StudyView:
    charter, ledger, counts = study.charter, study.ledger, study.ledger.counts
    changed = evaluator_digest not in (None, charter.evaluator_digest)
    return {
        "name": charter.spec.name,
        **standing(study, now),
        "counts": {
            "complete": counts[TrialState.COMPLETE],
            "failed": counts[TrialState.FAILED],
            "pending": counts[TrialState.PENDING],
            "imported": 0,
            "queued": counts[TrialState.QUEUED],
            "excluded": counts[TrialState.EXCLUDED],
        },
        "front_size": len(ledger.front),
        "spec": charter.spec.model_dump() | ledger.limits.model_dump() | {"seed": charter.seed},
        "algorithm": {"name": charter.method.name} | charter.method.options.model_dump(),
        "why": charter.method.why,
        "created": datetime.fromtimestamp(charter.created, UTC),
        "last_error": ledger.last_error,
        "warnings": warnings + [_WARMED_UP] * study.warmed_up + [_CHANGED] * changed,
    }


def history_view(history: History) -> HistoryView:
    pairs = zip(history.trials, history.hypervolumes, strict=True)
    points: list[HistoryPoint] = [{"trials": trials, "hypervolume": volume} for trials, volume in pairs]
    return {"points": points, "reference": history.reference, "exact": history.exact}


def handout(trial: Trial) -> Handout:
    return {
        "id": trial.id,
        "number": trial.number,
        "params": trial.params,
        "lease_expires": moment(trial.lease_expires),
    }


def trial_view(trial: Trial) -> TrialView:
    return {
        "id": trial.id,
        "number": trial.number,
        "state": trial.state,
        "params": trial.params,
        "values": trial.values,
        "feasible": None if trial.violation is None else trial.violation == 0,
        "error": trial.error,
        "worker": trial.worker,
        "node": trial.node,
        "folder": trial.folder,
        "started": moment(trial.started),
        "finished": moment(trial.finished),
        "lease_expires": moment(trial.lease_expires),
    }
