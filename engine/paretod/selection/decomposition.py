"""MOEA/D's decomposition: one scalar subproblem for each weight vector (Zhang and Li 2007)."""

from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray, IntArray, argmin, assign
from paretod.jit import jit, jit_no_refcount
from paretod.rng import RngState, shuffle, uniform

TCHEBYCHEFF, ASF = -1.0, -2.0  # in place of PBI's penalty
EVERYONE = -1  # in place of the vector among whose neighbours a child is bred and offered
_MIN_WEIGHT = 1e-6  # with a weight of 0, an objective could get worse at no cost


class Subproblems(NamedTuple):
    """The scalar problems, and in `x`, `f` and `violation` the solution that each holds."""

    x: FloatArray
    f: FloatArray
    violation: FloatArray
    vectors: FloatArray
    directions: FloatArray
    """The vectors at length 1, as columns."""
    neighbours: IntArray
    local_mating: float
    ideal: FloatArray
    scale: FloatArray
    penalty: float
    replacements: int
    costs: FloatArray
    """What each one's solution costs it, or NaN until that is needed."""
    rows: IntArray
    """Room for as many rows as there are vectors."""


class Brood(NamedTuple):
    """Children and their results. The first of a child's notes is the scope that it was bred in."""

    x: FloatArray
    notes: FloatArray
    f: FloatArray
    violation: FloatArray
    """NaN for one that failed."""


def vector_gaps(vectors: FloatArray) -> FloatArray:
    """Squared distances between all pairs, rounded so that a lattice's equal ones tie."""
    return np.array([np.square(vectors - vector).sum(axis=1) for vector in vectors]).round(12)


def nearest_vectors(vectors: FloatArray, count: int) -> IntArray:
    """Each vector's `count` nearest, itself first."""
    distances = vector_gaps(vectors)
    np.fill_diagonal(distances, -1)
    return np.ascontiguousarray(np.argsort(distances, axis=1, kind="stable")[:, :count])


@jit_no_refcount
def scalarise(f: FloatArray, weights: FloatArray, ideal: FloatArray, scale: FloatArray, penalty: float) -> float:
    """The Tchebycheff function, the achievement function, or the penalty-based boundary intersection."""
    worst = along = length = norm = 0.0
    if penalty == ASF:
        for k in range(len(f)):
            worst = max(worst, abs(f[k] - ideal[k]) / scale[k] / max(weights[k], _MIN_WEIGHT))
        return worst
    if penalty == TCHEBYCHEFF:
        for k in range(len(f)):
            worst = max(worst, abs(f[k] - ideal[k]) / scale[k] * max(weights[k], _MIN_WEIGHT))
        return worst
    for k in range(len(f)):
        gap = (f[k] - ideal[k]) / scale[k]
        along, length, norm = along + gap * weights[k], length + gap**2, norm + weights[k] ** 2
    along /= np.sqrt(norm)
    return float(along + penalty * np.sqrt(max(length - along**2, 0.0)))


@jit_no_refcount
def cost(subproblems: Subproblems, vector: int, f: FloatArray) -> float:
    return scalarise(f, subproblems.vectors[vector], subproblems.ideal, subproblems.scale, subproblems.penalty)


@jit_no_refcount
def held_cost(subproblems: Subproblems, vector: int) -> float:
    if np.isnan(subproblems.costs[vector]):
        subproblems.costs[vector] = cost(subproblems, vector, subproblems.f[vector])
    return float(subproblems.costs[vector])


@jit
def nearest_lines(subproblems: Subproblems, f: FloatArray, count: int) -> IntArray:
    """The `count` vectors at the least angles from a point, whose lines also pass nearest to it; nearest first."""
    shortfall = np.zeros(len(subproblems.vectors))
    for k, components in enumerate(subproblems.directions):
        gap = (f[k] - subproblems.ideal[k]) / subproblems.scale[k]
        for vector in range(len(shortfall)):
            shortfall[vector] -= gap * components[vector]
    nearest = np.empty(min(count, len(shortfall)), np.int64)
    for i in range(len(nearest)):
        nearest[i] = argmin(shortfall)
        shortfall[nearest[i]] = np.inf
    return nearest


@jit
def nearest_line(subproblems: Subproblems, f: FloatArray) -> int:
    return int(nearest_lines(subproblems, f, 1)[0])


@jit_no_refcount
def take_turn(subproblems: Subproblems, turn: int, notes: FloatArray, rng: RngState) -> tuple[int, int]:
    """The vector whose turn it is, and its child's scope, which is noted: that vector, or else `EVERYONE`."""
    vector, local = turn % len(subproblems.vectors), subproblems.local_mating
    notes[0] = scope = EVERYONE if local < 1 and uniform(rng) >= local else vector
    return vector, scope


@jit_no_refcount
def scope_of(subproblems: Subproblems, brood: Brood, child: int) -> int:
    """The scope that it was bred in. One from elsewhere belongs to the vector that it lies nearest to."""
    noted = brood.notes[child, 0]
    return nearest_line(subproblems, brood.f[child]) if np.isnan(noted) else int(noted)


@jit_no_refcount
def list_scope(subproblems: Subproblems, scope: int) -> int:
    """Put the rows within a scope first in `subproblems.rows`, and return how many they are."""
    count = len(subproblems.vectors) if scope == EVERYONE else subproblems.neighbours.shape[1]
    for i in range(count):
        subproblems.rows[i] = i if scope == EVERYONE else subproblems.neighbours[scope, i]
    return int(count)


@jit_no_refcount
def neighbouring_mates(subproblems: Subproblems, scope: int, rng: RngState) -> tuple[int, int, int]:
    """Three rows, all different if there are so many."""
    mates = subproblems.rows[: list_scope(subproblems, scope)]
    shuffle(mates, 3, rng)
    return mates[0], mates[1 % len(mates)], mates[2 % len(mates)]


@jit_no_refcount
def offer(subproblems: Subproblems, scope: int, brood: Brood, child: int, rng: RngState) -> int:
    """Replace the solutions within a scope that are no better, feasibility first.

    Return how many. Their rows are the first of `subproblems.rows`.
    """
    f, violation, replacements = brood.f[child], brood.violation[child], subproblems.replacements
    update_ideal(subproblems, f, violation)
    improved, count = subproblems.rows[: list_scope(subproblems, scope)], 0
    for row in improved:  # which is overwritten only where it has been read
        wins = violation < subproblems.violation[row]
        if violation == subproblems.violation[row]:
            wins = cost(subproblems, row, f) <= held_cost(subproblems, row)
        if wins:
            improved[count] = row
            count += 1
    if count > replacements:
        shuffle(improved[:count], replacements, rng)
    for row in improved[: min(count, replacements)]:
        place(subproblems, row, brood.x[child], f, violation)
    return min(count, replacements)


@jit_no_refcount
def place(subproblems: Subproblems, row: int, x: FloatArray, f: FloatArray, violation: float) -> None:
    assign(subproblems.x[row], x)
    assign(subproblems.f[row], f)
    subproblems.violation[row], subproblems.costs[row] = violation, np.nan


@jit_no_refcount
def update_ideal(subproblems: Subproblems, f: FloatArray, violation: float) -> None:
    if violation > 0:
        return
    was_infeasible = True
    for held in subproblems.violation:
        if held == 0:
            was_infeasible = False
            break
    for k in range(len(f)):
        if was_infeasible or f[k] < subproblems.ideal[k]:
            subproblems.ideal[k] = f[k]
            subproblems.costs[:] = np.nan
