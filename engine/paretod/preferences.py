"""The part of a front that a user cares for, by each objective's `worst` and `target`."""

from dataclasses import dataclass

import numpy as np

from paretod.arrays import FloatArray
from paretod.population.scaling import ranges
from paretod.validation import LARGEST_BOUND

_ROOM = 0.15  # around a target, as a share of the front's ranges


@dataclass(frozen=True, eq=False)
class Preferences:
    """A value for each objective, all to be minimised. Infinity stands for none."""

    worst: FloatArray
    target: FloatArray

    def corner(self, front: FloatArray) -> FloatArray:
        """The point that a design must dominate to be of interest, with infinity where any value is.

        A target that is out of reach is moved back until it meets the front, as by an achievement function.
        """
        if not len(front) or np.isinf(self.target).all():
            return self.worst
        spans = ranges(front, front.min(axis=0), np.maximum(np.abs(front[0]), 1e-9))
        shortfall = max(((front - self.target) / spans).max(axis=1).min(), 0)
        return np.minimum(self.worst, self.target + (shortfall + _ROOM) * spans)


def excess(f: FloatArray, corner: FloatArray) -> FloatArray:
    """How far each row lies beyond a corner, from 0 to below 1. Like a violation, it is relative to the limit."""
    sizes = np.where(np.isinf(corner) | (corner == 0), 1, np.abs(corner))
    with np.errstate(over="ignore"):
        total = np.log1p(((f - corner) / sizes).clip(0, LARGEST_BOUND)).sum(axis=1)
    return np.asarray(total / (1 + total))
