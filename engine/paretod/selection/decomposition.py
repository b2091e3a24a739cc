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
    for k in range(len(f)):
        gap = (f[k] - ideal[k]) / scale[k]
        worst = max(worst, max(weights[k], _MIN_WEIGHT) * abs(gap))
        along, length, norm = along + gap * weights[k], length + gap**2, norm + weights[k] ** 2
    if penalty == TCHEBYCHEFF:
        return worst
    along /= np.sqrt(norm)
    return float(along + penalty * np.sqrt(max(length - along**2, 0.0)))


@jit_no_refcount
def cost(subproblems: Subproblems, vector: int, f: FloatArray) -> float:
    return scalarise(f, subproblems.vectors[vector], subproblems.ideal, subproblems.scale, subproblems.penalty)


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


@jit_no_refcount
def draw_scope(vector: int, local_mating: float, rng: RngState) -> int:
    """The vector with the probability `local_mating`, and otherwise `EVERYONE`."""
    return EVERYONE if local_mating < 1 and uniform(rng) >= local_mating else vector


@jit
def rows_within(subproblems: Subproblems, scope: int) -> IntArray:
    return np.arange(len(subproblems.vectors)) if scope == EVERYONE else subproblems.neighbours[scope].copy()


@jit
def neighbouring_mates(subproblems: Subproblems, scope: int, rng: RngState) -> tuple[int, int, int]:
    """Three rows, all different if there are so many."""
    mates = rows_within(subproblems, scope)
    shuffle(mates, 3, rng)
    return mates[0], mates[1 % len(mates)], mates[2 % len(mates)]


@jit
def offer(
    subproblems: Subproblems, scope: int, x: FloatArray, f: FloatArray, violation: float, rng: RngState
) -> IntArray:
    """Replace the solutions within a scope that are no better, feasibility first. Return their rows."""
    fs, violations, replacements = subproblems.f, subproblems.violation, subproblems.replacements
    update_ideal(subproblems, f, violation)
    improved, count = rows_within(subproblems, scope), 0
    for row in improved:  # which is overwritten only where it has been read
        wins = violation < violations[row]
        if violation == violations[row]:
            wins = cost(subproblems, row, f) <= cost(subproblems, row, fs[row])
        if wins:
            improved[count] = row
            count += 1
    if count > replacements:
        shuffle(improved[:count], replacements, rng)
    improved = improved[: min(count, replacements)]
    for row in improved:
        place(subproblems, row, x, f, violation)
    return improved


@jit_no_refcount
def place(subproblems: Subproblems, row: int, x: FloatArray, f: FloatArray, violation: float) -> None:
    assign(subproblems.x[row], x)
    assign(subproblems.f[row], f)
    subproblems.violation[row] = violation


@jit_no_refcount
def update_ideal(subproblems: Subproblems, f: FloatArray, violation: float) -> None:
    if violation > 0:
        return
    for held in subproblems.violation:
        if held == 0:
            for k in range(len(f)):
                subproblems.ideal[k] = min(subproblems.ideal[k], f[k])
            return
    assign(subproblems.ideal, f)  # it was that of infeasible designs
