"""Constrained dominance (Deb et al. 2002): the smaller violation wins, and Pareto dominance breaks ties."""

import moocore
import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.jit import jit, jit_no_refcount
from paretod.population.sorting import dense_ranks, pareto_ranks

BETTER = -1
NEITHER = 0
WORSE = 1


@jit_no_refcount
def compare(f: FloatArray, violation: float, other_f: FloatArray, other_violation: float) -> int:
    """The dominance relation: BETTER if the first solution dominates the other, WORSE if it is dominated."""
    if violation != other_violation:
        return BETTER if violation < other_violation else WORSE
    wins = loses = False
    for objective in range(len(f)):
        wins |= f[objective] < other_f[objective]
        loses |= f[objective] > other_f[objective]
    if wins == loses:
        return NEITHER
    return BETTER if wins else WORSE


@jit
def compare_to_each(f: FloatArray, violation: float, fs: FloatArray, violations: FloatArray) -> IntArray:
    relation = np.empty(len(fs), np.int64)
    for row in range(len(fs)):
        relation[row] = compare(f, violation, fs[row], violations[row])
    return relation


def split_fronts(rank: IntArray, size: int) -> tuple[IntArray, IntArray]:
    """The rows of the fronts that come before the critical one, best first, and the rows of that one.

    The critical front is the one that fills a population of `size`, or the last if none does.
    """
    order = rank.argsort(kind="stable")
    in_order = rank[order]
    critical = in_order[min(size, len(rank)) - 1]
    start, stop = in_order.searchsorted((critical, critical + 1))
    return order[:start], order[start:stop]


def ranks(f: FloatArray, violation: FloatArray) -> IntArray:
    """Each solution's non-dominated front, counted from 0. Infeasible ones follow, in order of violation."""
    if not np.count_nonzero(violation):
        return pareto_ranks(f)
    feasible = violation == 0
    result = np.empty(len(f), np.int64)
    result[feasible] = pareto_ranks(f[feasible])
    result[~feasible] = result[feasible].max(initial=-1) + 1 + dense_ranks(violation[~feasible])
    return result


def nondominated(f: FloatArray) -> BoolArray:
    """Which points no other dominates. Equal ones do not dominate each other."""
    if f.shape[1] == 1 or not len(f):
        return np.asarray((f == f.min(initial=np.inf)).all(axis=1))
    return np.asarray(moocore.is_nondominated(f, keep_weakly=True), np.bool_)
