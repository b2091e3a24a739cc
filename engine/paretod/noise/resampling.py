"""Which designs a noisy study runs again. docs/noise.md has the measurements behind the shares."""

import os
from collections import Counter

import numpy as np

from paretod.noise.estimates import Estimates

K = lambda n, d: float(os.environ.get(n, d))
_FIRST_DESIGNS = 20  # before any is repeated, unless the budget is small
_SHARE, _OPEN_SHARE = K("SHARE", 0.1), 0.25  # of the trials, while the search goes on; and if there is no budget
_LAST_SHARE = K("LAST", 0.15)  # of the budget, which is all spent on repeats
_FEWEST_REPEATS = 5  # from which to conclude that there is no noise
_CLEAR = 2  # standard errors
_LEAST_DOUBT = 1e-3


def repeats_due(repeats: int, trials: int, count: int, left: int) -> int:
    """How many of the next `count` trials should be repeats. `left` is what the budget allows, or 0."""
    due, budget = 0, trials + left
    start, share = (min(_FIRST_DESIGNS, budget // 3), _SHARE) if left else (_FIRST_DESIGNS, _OPEN_SHARE)
    for made in range(trials, trials + count):
        due += (left and budget - made <= _LAST_SHARE * budget) or repeats + due < share * (made - start)
    return due


def most_in_doubt(estimates: Estimates, pending: Counter[int], count: int) -> list[int]:
    """The rows of `count` repeats, or of none once it is clear that nothing varies. `pending` are under way."""
    rows, objectives = estimates.best, estimates.f.shape[1]
    has_looked = estimates.counts.sum() - len(estimates.counts) >= _FEWEST_REPEATS
    if has_looked and not estimates.noise.any():
        return []
    noise = np.where(estimates.noise > 0, estimates.noise, np.inf)[:objectives]
    doubt = np.square(np.nan_to_num(estimates.sems[rows, :objectives]) / noise).mean(axis=1)
    # A design that may be on the wrong side of a threshold is as doubtful as one of which nothing is known.
    doubt += (np.abs(estimates.g[rows]) < _CLEAR * estimates.g_sems[rows]).any(axis=1) / estimates.counts[rows]
    samples, chosen = estimates.counts[rows] + [pending[row] for row in rows.tolist()], []
    for _ in range(count):
        place = ((doubt + _LEAST_DOUBT) / samples**2).argmax()
        samples[place] += 1
        chosen.append(int(rows[place]))
    return chosen
