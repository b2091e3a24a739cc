"""An archive with one solution at most in each box of side epsilon (Deb, Mohan and Mishra 2005)."""

import numpy as np

from paretod.arrays import Flags, Floats, equal, kernel, lean_kernel
from paretod.population import Population, Solution
from paretod.selection.dominance import BETTER, NEITHER, WORSE, compare


def admit_to_boxes(archive: Population, solution: Solution, origin: Floats, epsilon: Floats) -> Population:
    staying = np.ones(len(archive), np.bool_)
    if not _judge(archive.f, archive.violation, solution.f, solution.violation, origin, epsilon, staying):
        return archive
    return archive[staying] + Population.of(solution)


@kernel
def _judge(
    fs: Floats, violations: Floats, f: Floats, violation: float, origin: Floats, epsilon: Floats, staying: Flags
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


@lean_kernel
def _place(f: Floats, origin: Floats, epsilon: Floats, box: Floats) -> float:
    """Fill in a point's box, and return its squared distance from the box's best corner."""
    offset = 0.0
    for objective in range(len(f)):
        position = (f[objective] - origin[objective]) / epsilon[objective]
        box[objective] = np.floor(position)
        offset += (position - box[objective]) ** 2
    return offset
