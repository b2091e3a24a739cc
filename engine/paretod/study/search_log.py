"""The order in which a study's search met its trials, from which the search can be rebuilt."""

import math
from array import array
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from paretod.state import State
from paretod.study.events import Proposed
from paretod.study.results import sems_of
from paretod.study.spec import StudySpec
from paretod.study.trials import Trial, TrialState

KEPT_DRAWS = 1000


class Outcome(IntEnum):
    """What became of a trial. The log holds each as one number: the trial's times 4, plus this."""

    COMPLETE = 0
    FAILED = 1
    VOID = 2  # it ended, but is no observation: it was excluded, lacks a value, or lies outside of the space
    REOPENED = 3


_OUTCOMES = {
    TrialState.COMPLETE: Outcome.COMPLETE,
    TrialState.FAILED: Outcome.FAILED,
    TrialState.EXCLUDED: Outcome.VOID,
    TrialState.QUEUED: Outcome.REOPENED,
}


class Cursor(NamedTuple):
    """How many trials, outcomes and draws there were at some time."""

    trials: int = 0
    outcomes: int = 0
    draws: int = 0


class Draw(NamedTuple):
    """One call for designs, and what the search knew then."""

    trials: int
    outcomes: int
    asked: int
    proposed: int
    """How many designs earlier draws had given."""
    is_start: bool
    first: int = 0
    given: int = 0
    """The number of its first trial, and how many it gave."""
    left: int = 0
    """How much of the budget was left to draw, if the study is noisy and has one."""


class DrawRequest(NamedTuple):
    """A draw to make, after whatever the search lacks. It is plain data, which can go to another process."""

    draw: Draw
    number: int
    """How many draws came before."""
    designs: list[str]
    outcomes: list[int]
    results: bytes
    """A row of doubles for each complete or failed outcome: the spec's results, and if noisy their errors."""
    earlier: list[Draw]
    """The latest before this one."""


class Drawn(NamedTuple):
    """The answer to a request."""

    draw: Draw
    number: int
    designs: list[str]
    cause: str | None = None
    """Why the search had to start again, if users should know."""


class SearchLog:
    """Every trial's outcomes in order, and the latest draws.

    Any beginning of it, with as many trials as there were, is all that the search knew at that time. Only an
    exclusion or a revision changes the past, and the search then starts again.
    """

    def __init__(self) -> None:
        self.outcomes = array("I")
        self.draws = deque[Draw](maxlen=KEPT_DRAWS)
        self.draw_count = self.proposed = 0
        self.started_at = self.excluded_at = 0
        """How many outcomes there were at the search's latest start, and after the latest exclusion."""
        self.revised_at = 0
        """The number of the first draw under the present spec."""
        self.warning: str | None = None

    def add_outcome(self, trial: Trial) -> None:
        """A trial from outside of the space teaches only a study that has been revised."""
        outcome = _OUTCOMES[trial.state]
        if (trial.outside and not self.revised_at) or (outcome is Outcome.COMPLETE and trial.violation is None):
            outcome = Outcome.VOID
        self.outcomes.append(trial.number * 4 + outcome)

    def revise(self, ended: Iterable[Trial]) -> None:
        """Begin again from these trials. A number is skipped, which makes void a draw that is under way."""
        self.draw_count = self.revised_at = self.draw_count + 1
        self.outcomes, self.started_at, self.excluded_at, self.warning = array("I"), 0, 0, None
        self.draws.clear()
        for trial in ended:
            self.add_outcome(trial)

    def exclude(self, numbers: Collection[int]) -> None:
        withdrawn = {number * 4 + Outcome.COMPLETE for number in numbers}
        self.outcomes = array("I", (each + Outcome.VOID if each in withdrawn else each for each in self.outcomes))
        self.outcomes.append(min(withdrawn) + Outcome.VOID)  # so that the log has moved on
        self.excluded_at = len(self.outcomes)

    def add_draw(self, event: Proposed, first: int) -> None:
        given, is_start = len(event.ids), event.restarted or self.draw_count == self.revised_at
        seen = first - event.late_trials, max(len(self.outcomes) - event.late_outcomes, 0)
        self.draws.append(Draw(*seen, given + event.short, self.proposed, is_start, first, given, event.left))
        self.draw_count, self.proposed = self.draw_count + 1, self.proposed + given
        if is_start:
            self.started_at = seen[1]
        if event.cause:
            self.warning = f"the search started again from the results at trial {first}, since {event.cause}"

    def next_draw(self, trials: int, count: int, left: int, *, restart: bool = False) -> Draw:
        is_start = restart or self.draw_count == self.revised_at or self.started_at < self.excluded_at
        return Draw(trials, len(self.outcomes), count, self.proposed, is_start, left=left)

    def can_follow(self, cursor: Cursor) -> bool:
        """Whether a search that is at this point can be brought up to date by what came after."""
        is_current = cursor.draws > self.revised_at and cursor.outcomes >= self.excluded_at
        return is_current and self.draw_count - cursor.draws <= len(self.draws)

    def request(
        self, draw: Draw, number: int, since: Cursor, trials: Sequence[Trial], spec: StudySpec
    ) -> DrawRequest:
        """It reads only the past, so the study may have gone on since `next_draw`."""
        outcomes, later = self.outcomes[since.outcomes : draw.outcomes].tolist(), self.draw_count - number
        complete, failed = Outcome.COMPLETE, Outcome.FAILED
        told = (
            trials[each // 4].values if each % 4 == complete else None for each in outcomes if each % 4 <= failed
        )
        return DrawRequest(
            draw,
            number,
            [trial.design for trial in trials[since.trials : draw.trials]],
            outcomes,
            _rows(told, spec),
            [*islice(reversed(self.draws), later, later + number - since.draws)][::-1],
        )

    def save(self) -> State:
        return {
            "outcomes": np.diff(np.array(self.outcomes, np.int64), prepend=0).astype(np.int32),  # which compresses
            "draws": np.array(self.draws, np.uint32),
            "counts": [self.draw_count, self.proposed, self.started_at, self.excluded_at, self.revised_at],
            "warning": self.warning,
        }

    def restore(self, state: State) -> None:
        self.outcomes = array("I", state["outcomes"].cumsum().astype(np.uint32).tobytes())
        self.draws.extend(map(Draw._make, state["draws"].tolist()))
        self.draw_count, self.proposed, self.started_at, self.excluded_at, self.revised_at = state["counts"]
        self.warning = state["warning"]


def row_width(spec: StudySpec) -> int:
    """Of a request's results."""
    return len(spec.results) * (1 + spec.noisy)


def _rows(told: Iterable[Any], spec: StudySpec) -> bytes:
    rows, names, failure = array("d"), spec.results, [math.nan] * row_width(spec)
    for values in told:
        rows.extend(map(values.__getitem__, names) if values else failure)
        if values and spec.noisy:
            rows.extend(sems_of(values, spec))
    return rows.tobytes()
