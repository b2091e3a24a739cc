"""The facts that a study's journal holds. Trials and the front can be rebuilt from these alone.

This is a stored format: the names in `_STORED` stay, and a new field goes last and needs a default.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import orjson

from paretod.space import Params
from paretod.study.trials import Values


@dataclass
class Proposed:
    """The search added trials."""

    ids: list[str]
    params: list[Params]
    short: int = 0
    """How many more it was asked for."""
    late_trials: int = 0
    late_outcomes: int = 0
    """How many of the latest came while it was drawing, so that it did not see them."""
    restarted: bool = False
    """It started again from the results."""
    cause: str | None = None
    """Why, if users should know."""
    left: int = 0
    """How much of the budget was left to draw, if the study is noisy and has one."""


@dataclass
class Enqueued:
    """A user added a trial."""

    id: str
    params: Params


@dataclass
class Leased:
    numbers: list[int]
    worker: str | None
    seconds: float
    at: float


@dataclass
class Renewed:
    numbers: list[int]
    at: float


@dataclass
class Progressed:
    """A running trial's intermediate values. None stands for NaN."""

    number: int
    step: float
    values: dict[str, float | None]


@dataclass
class Aborted:
    number: int
    error: str
    at: float


@dataclass
class Requeued:
    """A trial is to be handed out again: it was given back, its worker was lost, or its error was passing."""

    number: int
    cause: Literal["released", "lost", "error", "retry"]
    error: str | None = None
    at: float | None = None


@dataclass
class Finished:
    """A trial failed if there is an error, and is complete otherwise."""

    number: int
    values: Values | None
    error: str | None
    at: float
    node: str | None = None
    folder: str | None = None
    evaluator: str | None = None
    by: str | None = None


@dataclass
class Imported:
    """A result from elsewhere, for a new trial or for one that is queued."""

    id: str
    params: Params
    values: Values | None
    error: str | None
    outside: str | None
    at: float


@dataclass
class Stalled:
    detail: str


@dataclass
class Excluded:
    numbers: list[int]


@dataclass
class LimitsChanged:
    changes: dict[str, Any]


@dataclass
class Revised:
    config: dict[str, Any]
    """The whole new spec and its algorithm, as a config stores them."""
    implied: Params
    """The value that each variable has in the trials that were run without it."""
    changes: list[str]
    at: float


@dataclass
class Paused:
    reason: str
    detail: str | None = None


@dataclass
class Resumed:
    pass


@dataclass
class FarmClaimed:
    """From here on, only this worker asks in the farm's name."""

    worker: str
    evaluator: str | None = None
    """The version of the evaluator that it runs."""
    files: dict[str, str] | None = None
    """A hash of each of its files, unless the journal has those of this version already."""
    at: float = 0.0


@dataclass
class FoldersRemoved:
    numbers: list[int]


@dataclass
class Signed:
    """Who made the change before this."""

    at: float
    by: str
    what: str


Event = (
    Proposed
    | Enqueued
    | Leased
    | Renewed
    | Progressed
    | Aborted
    | Requeued
    | Finished
    | Imported
    | Stalled
    | Excluded
    | LimitsChanged
    | Revised
    | Paused
    | Resumed
    | FarmClaimed
    | FoldersRemoved
    | Signed
)

# Each event's stored name, and the stored keys of its fields in their order.
_STORED: dict[type[Event], tuple[str, list[str]]] = {
    Proposed: (
        "Proposed",
        ["ids", "params", "short", "late_trials", "late_outcomes", "restarted", "cause", "left"],
    ),
    Enqueued: ("Enqueued", ["id", "params"]),
    Leased: ("Leased", ["numbers", "worker", "seconds", "at"]),
    Renewed: ("Renewed", ["numbers", "at"]),
    Progressed: ("Progressed", ["number", "step", "values"]),
    Aborted: ("Aborted", ["number", "error", "at"]),
    Requeued: ("Requeued", ["number", "cause", "error", "at"]),
    Finished: ("Finished", ["number", "values", "error", "at", "node", "folder", "evaluator", "by"]),
    Imported: ("Imported", ["id", "params", "values", "error", "outside", "at"]),
    Stalled: ("Stalled", ["detail"]),
    Excluded: ("Excluded", ["numbers"]),
    LimitsChanged: ("LimitsChanged", ["changes"]),
    Revised: ("Revised", ["config", "implied", "changes", "at"]),
    Paused: ("Paused", ["reason", "detail"]),
    Resumed: ("Resumed", []),
    FarmClaimed: ("FarmClaimed", ["worker", "evaluator", "files", "at"]),
    FoldersRemoved: ("FoldersRemoved", ["numbers"]),
    Signed: ("Signed", ["at", "by", "what"]),
}
_BY_NAME = {name: (kind, keys) for kind, (name, keys) in _STORED.items()}


def dumps(events: Iterable[Event]) -> bytes:
    named = ((*_STORED[type(event)], vars(event).values()) for event in events)
    return orjson.dumps([(name, dict(zip(keys, values, strict=True))) for name, keys, values in named])


def judges_anew(data: bytes) -> bool:
    """Whether applying these stored events may go through every trial, however short they are."""
    return b'["Revised",' in data or b'["Excluded",' in data


def loads(data: bytes) -> list[Event]:
    named = ((*_BY_NAME[name], fields) for name, fields in orjson.loads(data))
    return [kind(*map(fields.__getitem__, keys[: len(fields)])) for kind, keys, fields in named]
