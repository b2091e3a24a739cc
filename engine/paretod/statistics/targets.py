"""Run lengths to fixed targets, as in COCO (Hansen and others, 2021). Less is better throughout.

`curves` has a row for each run and a column for each checkpoint.
"""

from collections.abc import Sequence

import numpy as np

from paretod.arrays import FloatArray

GAPS = np.logspace(-0.3, -3, 10)
"""How far each default target lies from the best value, as a share of the way back to the start."""


def default_targets(curves: FloatArray) -> FloatArray:
    """Ever harder targets, from the median at the first checkpoint with a finite value towards the best of all."""
    finite = np.isfinite(curves)
    if not finite.any():
        return np.empty(0)
    first = finite.any(axis=0).argmax()
    start, best = np.median(curves[finite[:, first], first]), curves[finite].min()
    return np.asarray(best + GAPS * (start - best))


def run_lengths(curves: FloatArray, checkpoints: Sequence[int], targets: FloatArray) -> FloatArray:
    """By target and run, the first checkpoint at which the target is reached, or infinity.

    >>> run_lengths(np.array([[5.0, 1.0], [2.0, 3.0]]), [10, 20], np.array([2.0, 1.0])).tolist()
    [[20.0, 10.0], [20.0, inf]]
    """
    reached = curves <= targets[:, np.newaxis, np.newaxis]
    return np.asarray(np.where(reached, checkpoints, np.inf).min(axis=2))


def expected_running_time(lengths: FloatArray, budget: int) -> float:
    """ERT: the evaluations that all runs spent before reaching a target, for each run that reached it.

    >>> expected_running_time(np.array([10, 30, np.inf]), 100)
    70.0
    """
    successes = int(np.isfinite(lengths).sum())
    return float(np.minimum(lengths, budget).sum()) / successes if successes else np.inf
