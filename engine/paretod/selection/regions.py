"""MOEA/DD's update (Li et al. 2015). A design's region is the vector at the least angle, which may hold many.

`region` and `rank` have an entry for each member of the population, and a last one for a newcomer.
"""

import numpy as np

from paretod.arrays import FloatArray, IntArray, assign
from paretod.jit import jit, jit_no_refcount
from paretod.population.dominance import BETTER, WORSE, compare
from paretod.selection.decomposition import Subproblems, cost, nearest_line, place, update_ideal


@jit
def regions_of(subproblems: Subproblems) -> IntArray:
    region = np.empty(len(subproblems.f), np.int64)
    for row, f in enumerate(subproblems.f):
        region[row] = nearest_line(subproblems, f)
    return region


@jit
def members_of(vectors: IntArray, region: IntArray) -> IntArray:
    """The rows of the members in these vectors' regions."""
    wanted, rows, count = np.zeros(len(region), np.bool_), np.empty(len(region), np.int64), 0
    for vector in vectors:
        wanted[vector] = True
    for row in range(len(region) - 1):
        rows[count] = row
        count += wanted[region[row]]
    return rows[:count]


@jit
def admit(
    subproblems: Subproblems, region: IntArray, rank: IntArray, x: FloatArray, f: FloatArray, violation: float
) -> None:
    """Add a solution, and then remove one. Only the ranks of those whom either dominates are found anew."""
    update_ideal(subproblems, f, violation)
    new = len(subproblems.f)
    fs, violations = np.empty((new + 1, len(f))), np.empty(new + 1)
    assign(fs.ravel(), subproblems.f.ravel())
    assign(violations, subproblems.violation)
    assign(fs[new], f)
    violations[new], region[new], rank[new] = (
        violation,
        nearest_line(subproblems, f),
        _rank_among(fs, rank, f),
    )
    _rank_those_behind(fs, rank, f)
    leaving = _worst(subproblems, fs, violations, region, rank)
    if leaving != new:
        place(subproblems, leaving, x, f, violation)
        region[leaving], rank[leaving] = region[new], rank[new]
    _rank_those_behind(subproblems.f, rank, fs[leaving])


@jit
def _worst(
    subproblems: Subproblems, fs: FloatArray, violations: FloatArray, region: IntArray, rank: IntArray
) -> int:
    """The row to remove. With one design more than there are vectors, some region always holds two."""
    crowd, total, costs = np.zeros(len(fs), np.int64), np.zeros(len(fs)), np.zeros(len(fs))
    for own in region:
        crowd[own] += 1
    for row, own in enumerate(region):
        if crowd[own] > 1:
            costs[row] = cost(subproblems, own, fs[row])
            total[own] += costs[row]
    last, worst, greatest = rank.max(), 0, (-1, 0.0, 0, 0.0, 0, 0, 0.0)
    for row, own in enumerate(region):
        # An infeasible design goes first, and else one of the last front; each rather if it is not alone.
        shared = int(crowd[own] > 1)
        urgency = 2 + shared if violations[row] > 0 else shared * int(rank[row] == last)
        key = (urgency, violations[row], crowd[own], total[own], own, rank[row], costs[row])
        if key > greatest:
            worst, greatest = row, key
    return worst


@jit_no_refcount
def _rank_among(fs: FloatArray, rank: IntArray, f: FloatArray) -> int:
    """One more than the last front that dominates a point."""
    own = 0
    for row in range(len(fs)):
        if compare(f, 0.0, fs[row], 0.0) == WORSE:
            own = max(own, rank[row] + 1)
    return own


@jit
def _rank_those_behind(fs: FloatArray, rank: IntArray, f: FloatArray) -> None:
    """Rank the rows that a point dominates. They go in the order of their old ranks, so after their dominators."""
    behind, count = np.empty(len(fs), np.int64), 0
    for row in range(len(fs)):
        if compare(f, 0.0, fs[row], 0.0) == BETTER:
            slot, count = count, count + 1
            while slot and rank[behind[slot - 1]] > rank[row]:
                behind[slot], slot = behind[slot - 1], slot - 1
            behind[slot] = row
    for row in behind[:count]:
        rank[row] = _rank_among(fs, rank, fs[row])
