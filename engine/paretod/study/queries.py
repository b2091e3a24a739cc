"""Reading a study's trials and its front."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np

from paretod.arrays import IntArray
from paretod.selection.subset import well_spread
from paretod.study.history import History, history
from paretod.study.noisy_archive import NoisyArchive
from paretod.study.state import StudyState
from paretod.study.trials import Trial, TrialState
from paretod_common.errors import quote, suggest

_MAX_WARNINGS = 3  # of each kind
_FEW_TRIALS = 2


def numbers_from(state: StudyState, first: int, trial_state: TrialState | None, limit: int | None) -> Sequence[int]:
    numbers = range(first, len(state.trials))
    if trial_state is None:
        return numbers[:limit]
    return list(islice((number for number in numbers if state.trials[number].state is trial_state), limit))


def copies(state: StudyState, numbers: Iterable[int], trial_state: TrialState | None = None) -> list[Trial]:
    """Those of the trials that are in a state, as they are now. They can be read while the study goes on."""
    return [trial.copy() for trial in map(state.trials.__getitem__, numbers) if trial_state in (None, trial.state)]


def front(state: StudyState, limit: int | None = None) -> IntArray:
    """The feasible non-dominated trials' numbers, best in the first objective first; or a well-spread `limit`."""
    numbers, f = state.front.members()
    return numbers if limit is None else numbers[well_spread(f, limit)]


def history_later(state: StudyState, points: int) -> Callable[[], History]:
    """The history up to now, to be worked out while the study goes on."""
    numbers, completions, f = state.front_log.so_far()
    front_numbers, ended = state.front.numbers(), state.ended
    return lambda: history(
        state.spec, completions, f, np.flatnonzero(np.isin(numbers, front_numbers)), ended, points
    )


def least_violating(state: StudyState, count: int = 10) -> list[Trial]:
    archive = state.archive
    complete = archive.designs() if isinstance(archive, NoisyArchive) else state.in_state(TrialState.COMPLETE)
    inside = (trial for trial in complete if not trial.outside and trial.violation is not None)
    return heapq.nsmallest(count, inside, key=lambda trial: trial.violation or 0)


def why_no_front(state: StudyState) -> str | None:
    if state.front:
        return None
    complete, failed = state.counts[TrialState.COMPLETE], state.counts[TrialState.FAILED]
    if not complete:
        return f"No trial is complete yet, and {failed} failed." if failed else "No trial is complete yet."
    if not (nearest := least_violating(state, 1)):
        if lacking := [*map(quote, +state.lacking)]:
            return f"No trial within the study's bounds and rules has a value for {' and '.join(lacking[:5])} yet."
        how = "lies" if state.earlier_specs else "was imported, and lies"
        return f"Every result so far {how} outside of the study's bounds or rules."
    values = nearest[0].values or {}
    broken = [
        f"{name} = {value:g}"
        for name, limits in state.spec.constraints.items()
        if isinstance(value := values[name], int | float) and limits.violation(value)
    ]
    return f"None of the {complete} complete trials meets every constraint. The nearest has {', '.join(broken)}."


def warnings(state: StudyState) -> list[str]:
    """Of names in the spec that the trials do not give, which may be misspelt."""
    others = [name for name in state.result_names if name not in state.spec.results]
    found = []
    for name, count in islice((+state.lacking).items(), _MAX_WARNINGS):
        hint = suggest(name, others) if count == state.counts[TrialState.COMPLETE] else ""
        found.append(
            f"{count} complete trials have no number for {quote(name)}, so they cannot be on the front; "
            + (hint if hint.endswith("?") else "exclude and retry them to run them again")
        )
    if state.spec.abort and state.spent > _FEW_TRIALS:
        unheard = [name for name in state.spec.abort_rules.names if name not in state.reported_names]
        found += [
            f"no trial has reported {quote(name)}, which an abort rule reads" for name in unheard[:_MAX_WARNINGS]
        ]
    return found
