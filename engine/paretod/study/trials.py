"""One design, and what became of it."""

import sys
from dataclasses import dataclass, field, fields
from enum import StrEnum
from operator import attrgetter
from typing import Any, NamedTuple, Self

import orjson

from paretod.space import Params
from paretod.space.variables import Scalar

Values = dict[str, Scalar]
Curves = dict[str, list[list[Any]]]
"""For each name, pairs of a step and its value. None stands for NaN."""


class TrialState(StrEnum):
    QUEUED = "queued"  # waits to be handed out: enqueued, given back or to be retried
    PENDING = "pending"  # out with a worker
    COMPLETE = "complete"
    FAILED = "failed"
    EXCLUDED = "excluded"  # was complete, and its result was withdrawn


@dataclass(slots=True, eq=False)
class Trial:
    """A design, and what became of it. Times are seconds since the epoch.

    Snapshots store the fields by position, so new ones go last.
    """

    design: str
    """The parameters as JSON, which takes a fraction of the memory of a dict."""
    state: TrialState
    number: int
    id: str
    values: Values | None = None
    violation: float | None = None
    """None unless it has a number for every objective and constraint, which after a revision it may not."""
    error: str | None = None
    worker: str | None = None
    node: str | None = None
    folder: str | None = None
    started: float | None = None
    finished: float | None = None
    lease_seconds: float | None = None
    """Kept when a lease runs out, so that a worker that is only late can take the trial up again."""
    lease_expires: float | None = None
    losses: int = 0
    completion_index: int | None = None
    """How many trials had ended when this one did, itself included."""
    imported: bool = False
    """Its result came from elsewhere, and cost no budget."""
    outside: str | None = None
    """Why the study could not hand out this design, which was imported or came before a revision."""
    evaluator: str | None = None
    """The version of the simulator that made its result."""
    as_run: str | None = None
    """The design as it was handed out, if a revision has made `design` differ from that."""
    progress: Curves | None = None
    """The intermediate values of its latest run. They are replaced, and never changed in place."""
    aborted: bool = False
    """An abort rule failed it, so it takes no result."""
    retries: int = 0
    """How often it was opened again after its end."""
    told_by: str | None = None
    """The name of the token that its result came with."""

    @property
    def feasible(self) -> bool | None:
        return None if self.violation is None else self.violation == 0 and self.outside is None

    @property
    def params(self) -> Params:
        params: Params = orjson.loads(self.design)
        return params

    def row(self) -> tuple[Any, ...]:
        row: tuple[Any, ...] = _fields(self)
        return row

    @classmethod
    def from_row(cls, row: list[Any]) -> Self:
        trial = cls(*row)
        trial.state, trial.worker = _STATES[trial.state], shared(trial.worker)
        if trial.node or trial.evaluator or trial.told_by:
            trial.node, trial.evaluator, trial.told_by = map(shared, (trial.node, trial.evaluator, trial.told_by))
        return trial

    def copy(self) -> "Trial":
        return Trial(*_fields(self))


@dataclass(slots=True, eq=False)
class Estimate(Trial):
    """A design of a noisy study, under the id of one of its trials. Its `values` are the means of them all."""

    sem: dict[str, float | None] = field(default_factory=dict)
    samples: int = 1


class Loss(NamedTuple):
    """A lease that ended without a word from its worker."""

    number: int
    worker: str | None
    started: float
    at: float


def shared(name: str | None) -> str | None:
    """One string for all the trials that bear a name."""
    return name and sys.intern(name)


_STATES = {state.value: state for state in TrialState}
_fields = attrgetter(*(each.name for each in fields(Trial)))
