"""An archive with one solution at most in each box of side epsilon (Deb, Mohan and Mishra 2005)."""

import numpy as np

from paretod.arrays import BoolArray, FloatArray, equal
from paretod.jit import jit, jit_no_refcount
from paretod.population import Population, Solution
from paretod.population.dominance import BETTER, NEITHER, WORSE, compare


def admit_to_boxes(archive: Population, solution: Solution, origin: FloatArray, epsilon: FloatArray) -> Population:
    keep = np.ones(len(archive), np.bool_)
    if not _is_admitted(archive.f, archive.violation, solution.f, solution.violation, origin, epsilon, keep):
        return archive
    return archive[keep] + Population.of(solution)


@jit
def _is_admitted(
    fs: FloatArray,
    violations: FloatArray,
    f: FloatArray,
    violation: float,
    origin: FloatArray,
    epsilon: FloatArray,
    keep: BoolArray,
) -> bool:
    """Whether the solution enters. Members that it displaces are cleared in `keep`."""
    box, other_box = np.empty(len(f)), np.empty(len(f))
    offset = _locate(f, origin, epsilon, box)
    for row in range(len(fs)):
        other_offset = _locate(fs[row], origin, epsilon, other_box)
        relation = compare(box, violation, other_box, violations[row])
        if relation == NEITHER and equal(box, other_box):
            relation = compare(f, violation, fs[row], violations[row])
            if relation == NEITHER:
                relation = BETTER if offset < other_offset else WORSE
        if relation == WORSE:
            return False
        keep[row] = relation != BETTER
    return True


@jit_no_refcount
def _locate(f: FloatArray, origin: FloatArray, epsilon: FloatArray, box: FloatArray) -> float:
    """Fill in a point's box, and return its squared distance from the box's best corner."""
    offset = 0.0
    for objective in range(len(f)):
        position = (f[objective] - origin[objective]) / epsilon[objective]
        box[objective] = np.floor(position)
        offset += (position - box[objective]) ** 2
    return offset
