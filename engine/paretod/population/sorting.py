"""Non-dominated sorting."""

import moocore
import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit

_MAX_BITSET_POINTS = 20_000  # whose sets take 100 MB


def pareto_ranks(f: FloatArray) -> IntArray:
    """Each point's non-dominated front, counted from 0. Equal points share one."""
    if len(f) == 0 or f.shape[1] == 1:
        return dense_ranks(f[:, 0])
    f = np.ascontiguousarray(f)
    if f.shape[1] == 2:
        return _sweep(f, f.view(np.complex128)[:, 0].argsort())  # complex numbers sort by one part, then the other
    if f.shape[1] == 3 or len(f) > _MAX_BITSET_POINTS:
        return np.asarray(moocore.pareto_rank(f), np.int64)  # which sweeps in three dimensions
    return _peel(f, np.ascontiguousarray(f.T).argsort())


def dense_ranks(values: FloatArray | IntArray) -> IntArray:
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


@jit
def _sweep(f: FloatArray, order: IntArray) -> IntArray:
    """Ranks in 2-D (Jensen 2003): from the left, a point joins the first front whose last point is above it."""
    rank, lowest, fronts, last = np.empty(len(f), np.int64), np.empty(len(f)), 0, -1
    for row in order:
        if last >= 0 and f[row, 0] == f[last, 0] and f[row, 1] == f[last, 1]:
            rank[row] = rank[last]
            continue
        front, beyond = 0, fronts
        while front < beyond:
            middle = (front + beyond) // 2
            front, beyond = (front, middle) if lowest[middle] > f[row, 1] else (middle + 1, beyond)
        rank[row], lowest[front], fronts, last = front, f[row, 1], max(fronts, front + 1), row
    return rank


@jit
def _peel(f: FloatArray, orders: IntArray) -> IntArray:
    """Rank by repeatedly removing the points that have no dominator left. Sets of points are bitsets."""
    dominators = _dominators(f, orders)
    rank, unranked = np.full(len(f), -1), np.full(dominators.shape[1], -1)
    front = ranked = 0
    while ranked < len(f):
        for row in range(len(f)):
            word = 0
            while rank[row] < 0 and word < len(unranked) and not dominators[row, word] & unranked[word]:
                word += 1
            if word == len(unranked):
                rank[row] = front
        for row in range(len(f)):
            if rank[row] == front:
                unranked[row // 64] &= ~(1 << row % 64)
                ranked += 1
        front += 1
    return rank


@jit
def _dominators(f: FloatArray, orders: IntArray) -> IntArray:
    """For each point, the bitset of those that dominate it."""
    size, words = len(f), len(f) // 64 + 1
    no_worse, better = np.full((size, words), -1), np.zeros((size, words), np.int64)
    for k, order in enumerate(orders):
        seen, start = np.zeros(words, np.int64), 0
        while start < size:
            stop = start + 1
            while stop < size and f[order[stop], k] == f[order[start], k]:
                stop += 1
            for i in range(start, stop):
                for word in range(words):
                    better[order[i], word] |= seen[word]
            for i in range(start, stop):
                seen[order[i] // 64] |= 1 << order[i] % 64
            for i in range(start, stop):
                for word in range(words):
                    no_worse[order[i], word] &= seen[word]
            start = stop
    for row in range(size):
        for word in range(words):
            better[row, word] &= no_worse[row, word]
    return better
