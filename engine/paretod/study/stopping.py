"""The optional stop of a study whose front no longer grows."""

import numpy as np

from paretod.study.history import volumes
from paretod.study.state import StudyState

_CHECKS = 4  # in each window of `stall_trials`


def stall_of(ledger: StudyState, ended_before: int) -> str | None:
    """What to tell the user, if the search has stalled. `ended_before` is from before the latest results."""
    window, tolerance = ledger.limits.stall_trials, ledger.limits.stall_tolerance
    if window is None or (watched := ledger.ended - ledger.watched_since) < window or not ledger.front:
        return None
    step = -(-window // _CHECKS)
    if (watched - window) // step == (ended_before - ledger.watched_since - window) // step:
        return None
    numbers, places, f = ledger.advances.so_far()
    on_front = np.flatnonzero(np.isin(numbers, ledger.front.numbers()))
    then, now = volumes(ledger.spec, places, f, on_front, np.array([ledger.ended - window, ledger.ended])).shares
    if now == 0 or (gain := 1 - then / now) > tolerance:
        return None
    return (
        f"The last {window} trials added {100 * gain:.2g}% of the hypervolume. "
        "Change the budget or stall_trials to go on."
    )
