"""MOEA/D's decomposition: one scalar subproblem for each weight vector (Zhang and Li 2007)."""

from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray, IntArray, assign
from paretod.jit import jit, jit_no_refcount
from paretod.rng import RngState, shuffle

TCHEBYCHEFF = -1.0  # in place of PBI's penalty
_MIN_WEIGHT = 1e-6  # with a weight of 0, an objective could get worse at no cost


class Subproblems(NamedTuple):
    """The scalar problems, and in `x`, `f` and `violation` the solution that each holds."""

    x: FloatArray
    f: FloatArray
    violation: FloatArray
    vectors: FloatArray
    neighbours: IntArray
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
    """The Tchebycheff function, or the penalty-based boundary intersection."""
    worst = along = length = norm = 0.0
    for k in range(len(f)):
        gap = (f[k] - ideal[k]) / scale[k]
        worst = max(worst, max(weights[k], _MIN_WEIGHT) * abs(gap))
        along, length, norm = along + gap * weights[k], length + gap**2, norm + weights[k] ** 2
    if penalty == TCHEBYCHEFF:
        return worst
    along /= np.sqrt(norm)
    return float(along + penalty * np.sqrt(max(length - along**2, 0.0)))


@jit
def neighbouring_mates(subproblems: Subproblems, vector: int, rng: RngState) -> tuple[int, int, int]:
    """Three of a vector's neighbours, all different if it has so many."""
    mates = subproblems.neighbours[vector].copy()
    shuffle(mates, 3, rng)
    return mates[0], mates[1 % len(mates)], mates[2 % len(mates)]


@jit
def offer(
    subproblems: Subproblems, vector: int, x: FloatArray, f: FloatArray, violation: float, rng: RngState
) -> IntArray:
    """Replace the solutions of a vector's neighbours that are no better, feasibility first. Return their rows."""
    _, fs, violations, vectors, neighbours, ideal, scale, penalty, replacements = subproblems
    if violation == 0:
        _update_ideal(ideal, f, violations)
    improved, count = np.empty(neighbours.shape[1], np.int64), 0
    for row in neighbours[vector]:
        wins = violation < violations[row]
        if violation == violations[row]:
            new = scalarise(f, vectors[row], ideal, scale, penalty)
            wins = new <= scalarise(fs[row], vectors[row], ideal, scale, penalty)
        if wins:
            improved[count] = row
            count += 1
    if count > replacements:
        shuffle(improved[:count], replacements, rng)
    improved = improved[: min(count, replacements)]
    for row in improved:
        assign(subproblems.x[row], x)
        assign(fs[row], f)
        violations[row] = violation
    return improved


@jit_no_refcount
def _update_ideal(ideal: FloatArray, f: FloatArray, violations: FloatArray) -> None:
    for violation in violations:
        if violation == 0:
            for k in range(len(f)):
                ideal[k] = min(ideal[k], f[k])
            return
    assign(ideal, f)  # it was that of infeasible designs
