"""Reading a study's trials and its front."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np

from paretod.arrays import IntArray
from paretod.selection.subset import well_spread
from paretod.study.history import History, history
from paretod.study.state import StudyState
from paretod.study.trials import Trial, TrialState


def numbers_from(ledger: StudyState, first: int, state: TrialState | None, limit: int | None) -> Sequence[int]:
    numbers = range(first, len(ledger.trials))
    if state is None:
        return numbers[:limit]
    return list(islice((number for number in numbers if ledger.trials[number].state is state), limit))


def copies(ledger: StudyState, numbers: Iterable[int], state: TrialState | None = None) -> list[Trial]:
    """Those of the trials that are in a state, as they are now. They can be read while the study goes on."""
    return [trial.copy() for trial in map(ledger.trials.__getitem__, numbers) if state in (None, trial.state)]


def front(ledger: StudyState, limit: int | None = None) -> IntArray:
    """The feasible non-dominated trials' numbers, best in the first objective first; or a well-spread `limit`."""
    numbers, f = ledger.front.members()
    return numbers if limit is None else numbers[well_spread(f, limit)]


def history_later(ledger: StudyState, points: int) -> Callable[[], History]:
    """The history up to now, to be worked out while the study goes on."""
    numbers, places, f = ledger.advances.so_far()
    front_numbers, ended = ledger.front.numbers(), ledger.ended
    return lambda: history(ledger.spec, places, f, np.flatnonzero(np.isin(numbers, front_numbers)), ended, points)


def least_violating(ledger: StudyState, count: int = 10) -> list[Trial]:
    inside = (trial for trial in ledger.in_state(TrialState.COMPLETE) if not trial.outside)
    return heapq.nsmallest(count, inside, key=lambda trial: trial.violation or 0)


def why_no_front(ledger: StudyState) -> str | None:
    if ledger.front:
        return None
    complete, failed = ledger.counts[TrialState.COMPLETE], ledger.counts[TrialState.FAILED]
    if not complete:
        return f"No trial is complete yet, and {failed} failed." if failed else "No trial is complete yet."
    if not (nearest := least_violating(ledger, 1)):
        return "Every result so far was imported, and lies outside of the study's bounds or rules."
    values = nearest[0].values or {}
    broken = [
        f"{name} = {value:g}"
        for name, limits in ledger.spec.constraints.items()
        if isinstance(value := values[name], int | float) and limits.violation(value)
    ]
    return f"None of the {complete} complete trials meets every constraint. The nearest has {', '.join(broken)}."
