"""The optional stop of a study whose front no longer grows."""

import numpy as np

from paretod.study.history import volumes
from paretod.study.state import StudyState

_CHECKS = 4  # in each window of `stall_trials`


def stall_of(state: StudyState, ended_before: int) -> str | None:
    """What to tell the user, if the search has stalled. `ended_before` is from before the latest results."""
    window, tolerance = state.limits.stall_trials, state.limits.stall_tolerance
    if window is None or (watched := state.ended - state.watched_since) < window or not state.front:
        return None
    step = -(-window // _CHECKS)
    if (watched - window) // step == (ended_before - state.watched_since - window) // step:
        return None
    numbers, completions, f = state.front_log.so_far()
    on_front = np.flatnonzero(np.isin(numbers, state.front.numbers()))
    then, now = volumes(state.spec, completions, f, on_front, np.array([state.ended - window, state.ended])).shares
    if now == 0 or (gain := 1 - then / now) > tolerance:
        return None
    return (
        f"The last {window} trials added {100 * gain:.2g}% of the hypervolume. "
        "Change the budget or stall_trials to go on."
    )
