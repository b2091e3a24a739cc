"""What replies about studies hold."""

import math
import sys
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, NotRequired

import orjson
from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from paretod.analysis.bounds import PressedBound
from paretod.analysis.recommend import By, Recommended
from paretod.space import Params
from paretod.study import queries
from paretod.study.config import StudyConfig, stored_form
from paretod.study.history import History
from paretod.study.study import Study, Told
from paretod.study.trials import Curves, Estimate, Trial, TrialState, Values
from paretod_service.storage.studies import StoredSummary

NONE_WITHIN = "No feasible design is within the limits."

_REVISIONS_SHOWN = 50


class Standing(TypedDict):
    state: Literal["running", "paused", "finished"]
    reason: str | None
    """Finished: budget, exhausted, max_seconds, stalled. Paused: requested, failures, evaluator, search, rules."""
    detail: str | None


class Counts(TypedDict):
    complete: int
    failed: int
    pending: int
    imported: int
    """They cost no budget, and are in no other count."""
    queued: int
    excluded: int


class RevisionView(TypedDict):
    revision: int
    at: datetime
    trials: int
    """How many had ended by then."""
    changes: list[str]


class AuditEntry(TypedDict):
    at: datetime
    by: str
    """The name of the token."""
    what: str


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
    revision: int
    """1 at first. It rises when the spec is revised, or the evaluator changes."""
    revisions: list[RevisionView]
    """The latest 50."""
    audit: list[AuditEntry]
    """Who made each of the latest 50 changes, on a server that has a token."""
    aborted: int
    """How many of the failed trials an abort rule ended."""
    pressed_bounds: NotRequired[list[PressedBound]]
    """The variables' bounds that the front presses on. A list of studies leaves them out."""


class UnreadableView(TypedDict):
    name: str
    detail: str


class StudyList(TypedDict):
    studies: list[StudyView]
    unreadable: list[UnreadableView]
    next: str | None


_HANDOUT = {
    "id": "17-9f3a2c41d0",
    "number": 17,
    "params": {"height": 1.25},
    "seed": 1806341205,
    "lease_expires": "2030-01-01T12:00:00Z",
}


@with_config(ConfigDict(json_schema_extra={"examples": [_HANDOUT]}))  # type: ignore[list-item]
class Handout(TypedDict):
    id: str
    number: int
    params: Params
    seed: int
    """For a stochastic simulator's random numbers. It follows from the study's seed and the trial's number."""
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
    evaluator: str | None
    """The version of the simulator and its files that made the result, if it was told."""
    started: datetime | None
    finished: datetime | None
    lease_expires: datetime | None
    imported: bool
    outside: str | None
    """Why the study could not hand out this design, which was imported or came before a revision."""
    told_by: NotRequired[str]
    """The name of the token that its result came with."""
    aborted: NotRequired[bool]
    """Present if an abort rule failed it."""
    sem: NotRequired[dict[str, float | None]]
    """In a noisy study's front: the standard error of each result, or null while nothing shows it."""
    samples: NotRequired[int]
    """In a noisy study's front: how many trials of this design the `values` are the means of."""


class TrialDetail(TrialView):
    seed: int
    progress: Curves
    """Its intermediate values: for each name, up to 100 pairs of a step and a value."""


class Wanted(TypedDict):
    wanted: bool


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
    standard_error: float
    """0 if the hypervolume is exact."""


class HistoryView(TypedDict):
    points: list[HistoryPoint]
    reference: dict[str, float] | None
    """The corner that the volume is measured from. It moves with the front, unless the objectives state `worst`."""
    exact: bool
    """With more than three objectives, the volume of a large front is an estimate."""


def moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def standing(study: Study, now: float) -> Standing:
    state, reason, detail = study.status(now)
    return {"state": state, "reason": reason, "detail": detail}


class Summary(NamedTuple):
    """The part of a study's view that changes. It is stored with each entry, so that a list loads no study."""

    progress: dict[str, Any]
    notes: dict[str, Any]

    def stored(self) -> StoredSummary:
        return StoredSummary(*map(orjson.dumps, self))


def summarise(study: Study, now: float, evaluator_digest: str | None = None) -> Summary:
    """`evaluator_digest` is of the evaluator that would run now, if that is known."""
    state, status = study.state, study.status(now)
    counts = {each.value: count - state.imported[each] for each, count in state.counts.items()}
    first = max(len(state.revisions) - _REVISIONS_SHOWN, 0)
    deadline = study.config.created + (state.limits.max_seconds or math.inf)
    return Summary(
        {
            "state": status.state,
            "reason": status.reason,
            "counts": counts | {"imported": state.imported.total()},
            "front_size": state.archive.size,
            "aborted": state.aborted,
            "holds_until": min(state.next_expiry, deadline if now < deadline else math.inf, sys.float_info.max),
        },
        {
            "detail": status.detail,
            "limits": stored_form(state.limits),
            "last_error": state.last_error,
            "warnings": [
                *filter(None, (state.search_log.warning, state.versions.warning(evaluator_digest))),
                *queries.warnings(state),
            ],
            "revisions": [*enumerate(map(list, state.revisions[first:]), first + 2)],
            "audit": [*map(list, state.audit)],
            "description": study.config.description if state.earlier_specs else None,
        },
    )


def study_view(config: StudyConfig, summary: Summary, warnings: list[str]) -> StudyView:
    progress, notes = summary
    described = notes["description"] or config.description
    revisions: list[RevisionView] = [
        {"revision": number, "at": datetime.fromtimestamp(at, UTC), "trials": trials, "changes": changes}
        for number, (at, trials, changes) in notes["revisions"]
    ]
    return {
        "name": config.spec.name,
        "state": progress["state"],
        "reason": progress["reason"],
        "detail": notes["detail"],
        "counts": progress["counts"],
        "front_size": progress["front_size"],
        "spec": described["spec"] | notes["limits"],
        "algorithm": described["algorithm"],
        "why": described["why"],
        "created": datetime.fromtimestamp(config.created, UTC),
        "last_error": notes["last_error"],
        "warnings": warnings + notes["warnings"],
        "revision": revisions[-1]["revision"] if revisions else 1,
        "revisions": revisions,
        "audit": [
            AuditEntry(at=datetime.fromtimestamp(at, UTC), by=by, what=what) for at, by, what in notes["audit"]
        ],
        "aborted": progress["aborted"],
    }


def history_view(history: History) -> HistoryView:
    rows = zip(history.trials, history.hypervolumes, history.standard_errors, strict=True)
    points = [
        HistoryPoint(trials=trials, hypervolume=volume, standard_error=error) for trials, volume, error in rows
    ]
    return {"points": points, "reference": history.reference, "exact": history.exact}


def handout(trial: Trial, config: StudyConfig) -> Handout:
    return {
        "id": trial.id,
        "number": trial.number,
        "params": trial.params,
        "seed": config.trial_seed(trial.number),
        "lease_expires": moment(trial.lease_expires),
    }


def trial_view(trial: Trial) -> TrialView:
    view: TrialView = {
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
        "evaluator": trial.evaluator,
        "started": moment(trial.started),
        "finished": moment(trial.finished),
        "lease_expires": moment(trial.lease_expires),
        "imported": trial.imported,
        "outside": trial.outside,
    }
    if trial.told_by:
        view["told_by"] = trial.told_by
    if trial.aborted:
        view["aborted"] = True
    if isinstance(trial, Estimate):
        view["sem"], view["samples"] = trial.sem, trial.samples
    return view


def recommendation(recommended: Recommended, reason: str | None) -> Recommendation:
    return {
        "trial": trial_view(recommended.trial) if recommended.trial else None,
        "neighbours": [
            {**trial_view(trial), "gains": gains, "losses": lost} for trial, gains, lost in recommended.neighbours
        ],
        "by": recommended.by,
        "candidates": recommended.candidates,
        "reason": None if recommended.trial else reason or NONE_WITHIN,
    }
