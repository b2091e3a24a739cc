"""An archive with one solution at most in each box of side epsilon (Deb, Mohan and Mishra 2005)."""

import numpy as np

from paretod.arrays import BoolArray, FloatArray, equal
from paretod.jit import jit, jit_no_refcount
from paretod.population import Population, Solution
from paretod.population.dominance import BETTER, NEITHER, WORSE, compare


def admit_to_boxes(archive: Population, solution: Solution, origin: FloatArray, epsilon: FloatArray) -> Population:
    staying = np.ones(len(archive), np.bool_)
    if not _judge(archive.f, archive.violation, solution.f, solution.violation, origin, epsilon, staying):
        return archive
    return archive[staying] + Population.of(solution)


@jit
def _judge(
    fs: FloatArray,
    violations: FloatArray,
    f: FloatArray,
    violation: float,
    origin: FloatArray,
    epsilon: FloatArray,
    staying: BoolArray,
) -> bool:
    """Whether the solution enters. Members that it puts out are cleared in `staying`."""
    box, other_box = np.empty(len(f)), np.empty(len(f))
    offset = _place(f, origin, epsilon, box)
    for row in range(len(fs)):
        other_offset = _place(fs[row], origin, epsilon, other_box)
        standing = compare(box, violation, other_box, violations[row])
        if standing == NEITHER and equal(box, other_box):
            standing = compare(f, violation, fs[row], violations[row])
            if standing == NEITHER:
                standing = BETTER if offset < other_offset else WORSE
        if standing == WORSE:
            return False
        staying[row] = standing != BETTER
    return True


@jit_no_refcount
def _place(f: FloatArray, origin: FloatArray, epsilon: FloatArray, box: FloatArray) -> float:
    """Fill in a point's box, and return its squared distance from the box's best corner."""
    offset = 0.0
    for objective in range(len(f)):
        position = (f[objective] - origin[objective]) / epsilon[objective]
        box[objective] = np.floor(position)
        offset += (position - box[objective]) ** 2
    return offset
