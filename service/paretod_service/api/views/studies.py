"""What replies about studies hold."""

from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from paretod.analysis.recommend import By, Recommended
from paretod.space import Params
from paretod.study import Study
from paretod.study.history import History
from paretod.study.study import Told
from paretod.study.trials import Trial, TrialState, Values

NONE_WITHIN = "No feasible design is within the limits."

_WARMED_UP = "the algorithm's saved state came from another release, so it started again from the results"
_CHANGED = "the evaluator or its files have changed since the study began, so old and new results may not agree"


class Standing(TypedDict):
    state: Literal["running", "paused", "finished"]
    reason: str | None
    """Finished: budget, exhausted, max_seconds or stalled. Paused: requested, failures, evaluator or rules."""
    detail: str | None


class Counts(TypedDict):
    complete: int
    failed: int
    pending: int
    imported: int
    """They cost no budget, and are in no other count."""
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
    imported: bool
    outside: str | None
    """Why the study could not have handed out this imported design. It is not feasible."""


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


class NeighbourView(TrialView):
    gains: dict[str, float]
    """By how much it is better than the recommended design, in each objective's own units."""
    losses: dict[str, float]


class Recommendation(TypedDict):
    trial: TrialView | None
    neighbours: list[NeighbourView]
    by: By
    candidates: int
    """The designs within the limits that no other within them beats."""
    reason: str | None
    """Why there is none."""


class ImportReply(Standing):
    imported: int
    duplicates: int
    """The study had a result for their designs, and keeps its own."""
    skipped: int
    failed: int
    outside: int
    """Of those imported, how many lie outside of the study's bounds or rules."""
    warnings: list[str]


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
    charter, ledger = study.charter, study.ledger
    counts = {state: count - ledger.imported[state] for state, count in ledger.counts.items()}
    changed = evaluator_digest not in (None, charter.evaluator_digest)
    return {
        "name": charter.spec.name,
        **standing(study, now),
        "counts": {
            "complete": counts[TrialState.COMPLETE],
            "failed": counts[TrialState.FAILED],
            "pending": counts[TrialState.PENDING],
            "imported": ledger.imported.total(),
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
        "feasible": trial.feasible,
        "error": trial.error,
        "worker": trial.worker,
        "node": trial.node,
        "folder": trial.folder,
        "started": moment(trial.started),
        "finished": moment(trial.finished),
        "lease_expires": moment(trial.lease_expires),
        "imported": trial.imported,
        "outside": trial.outside,
    }


def recommendation(advice: Recommended, reason: str | None) -> Recommendation:
    return {
        "trial": trial_view(advice.trial) if advice.trial else None,
        "neighbours": [
            {**trial_view(trial), "gains": gains, "losses": lost} for trial, gains, lost in advice.neighbours
        ],
        "by": advice.by,
        "candidates": advice.candidates,
        "reason": None if advice.trial else reason or NONE_WITHIN,
    }
