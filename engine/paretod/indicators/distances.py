"""Indicators that compare a set `f` with a sample of the true front. Less is better in each.

An empty `f` scores infinity, where moocore would give it the best possible value. For n points and a front of r,
each takes O(n * r) time.
"""

import math
from typing import Annotated

import moocore
import numpy as np
from numpy.typing import ArrayLike

from paretod.arrays import FloatArray
from paretod.indicators.points import read_with_front
from paretod.jit import jit
from paretod.validation import Model, Whole, whole


class _Power(Model):
    p: Annotated[Whole, whole(1, 10)]


def gd(f: ArrayLike, front: ArrayLike) -> float:
    """Generational distance: sqrt(sum(d ** 2)) / n, with d from each of the n points to the nearest of the front.

    This is Van Veldhuizen and Lamont's (1998) and equation 1 of Nebro et al. (2008). It is not the mean distance.

    >>> gd([[0, 4], [5, 0]], front=[[0, 1], [1, 0]])
    2.5
    """
    points, reference = read_with_front(f, front)
    return float(np.linalg.norm(_nearest(points, reference, False)) / len(points)) if len(points) else math.inf


def igd(f: ArrayLike, front: ArrayLike) -> float:
    """Inverted generational distance: the mean distance from a point of the front to the nearest of `f`.

    Coello Coello and Reyes Sierra, 2004.

    >>> igd([[0, 4], [5, 0]], front=[[0, 1], [1, 0]])
    3.5
    """
    points, reference = read_with_front(f, front)
    return float(moocore.igd(points, ref=reference)) if len(points) else math.inf


def igd_plus(f: ArrayLike, front: ArrayLike) -> float:
    """IGD+: as IGD, but a distance counts only the objectives in which the point of `f` is the worse.

    So a set never scores worse than one that it dominates (Ishibuchi, Masuda, Tanigaki and Nojima, 2015).

    >>> igd_plus([[0, 1]], front=[[0, 1], [1, 0]])
    0.5
    """
    points, reference = read_with_front(f, front)
    return float(moocore.igd_plus(points, ref=reference)) if len(points) else math.inf


def averaged_hausdorff(f: ArrayLike, front: ArrayLike, p: int = 1) -> float:
    """The larger of two means with the power `p`: of the distances from `f` to the front, and of those back.

    Schütze, Esquivel, Lara and Coello Coello, 2012. A higher `p` gives outliers more weight.

    >>> averaged_hausdorff([[0, 1], [1, 0], [7, 0]], front=[[0, 1], [1, 0]])
    2.0
    """
    power = _Power.parse({"p": p}).p
    points, reference = read_with_front(f, front)
    if reference.shape[1] == 1:  # moocore 0.3.2 gets a single objective wrong when p is above 1
        points, reference = (np.pad(each, ((0, 0), (0, 1))) for each in (points, reference))
    return float(moocore.avg_hausdorff_dist(points, ref=reference, p=power)) if len(points) else math.inf


def additive_epsilon(f: ArrayLike, front: ArrayLike) -> float:
    """The least amount to take from every objective of `f` so that it weakly dominates the whole front.

    Zitzler, Thiele, Laumanns, Fonseca and Grunert da Fonseca, 2003.

    >>> additive_epsilon([[0, 4], [5, 0]], front=[[0, 1], [1, 0]])
    4.0
    """
    points, reference = read_with_front(f, front)
    return float(moocore.epsilon_additive(points, ref=reference)) if len(points) else math.inf


def spread(f: ArrayLike, front: ArrayLike) -> float:
    """Generalised Spread: (e + sum(abs(d - mean(d)))) / (e + sum(d)), equation 2 of Nebro et al. (2008).

    d is the distance from each point to the nearest different one. e sums the distances to `f` from the front's
    largest point in each objective. As in the authors' jMetal, and unlike their equations 3 and 4, distances are
    not squared and the mean is over `f`. Even spacing from end to end scores 0, and a single point 1.

    >>> round(spread([[0, 4], [1, 3], [4, 0]], front=[[0, 4], [4, 0]]), 4)
    0.5333
    """
    points, reference = read_with_front(f, front)
    if not len(points):
        return math.inf
    if (points == points[0]).all():
        return 1.0
    ordered = np.unique(reference, axis=0)  # so that ties do not depend on the order of the rows
    ends = _nearest(ordered[ordered.argmax(axis=0)], points, False).sum()
    gaps = _nearest(points, points, True)
    return float((ends + np.abs(gaps - gaps.mean()).sum()) / (ends + gaps.sum()))


@jit
def _nearest(these: FloatArray, those: FloatArray, different: bool) -> FloatArray:
    """The distance from each of these to the nearest of those, or to the nearest that differs from it."""
    nearest = np.full(len(these), np.inf)
    for i in range(len(these)):
        for j in range(len(those)):
            squared = 0.0
            for objective in range(these.shape[1]):
                squared += (these[i, objective] - those[j, objective]) ** 2
            if squared < nearest[i] and (squared > 0 or not different):
                nearest[i] = squared
    return np.asarray(np.sqrt(nearest))
