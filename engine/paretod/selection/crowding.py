"""NSGA-II's crowding distance (Deb et al. 2002, Section III-B)."""

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit, jit_no_refcount


def crowding_distance(f: FloatArray, rank: IntArray | None = None) -> FloatArray:
    """For each point, the sum over objectives of the normalised gap between its two neighbours in its front.

    The ends of a range get infinity. An objective that is constant has no ends and adds nothing.
    """
    orders = _orders(np.ascontiguousarray(f.T))
    return _within_fronts(f, orders, np.zeros(len(f), np.int64) if rank is None else rank)


def by_rank_and_crowding(f: FloatArray, rank: IntArray, count: int) -> IntArray:
    """The best `count` rows in the crowded-comparison order. The ranks must have no gaps."""
    return _by_rank(_orders(-crowding_distance(f, rank)[None])[0], rank)[0][:count]


def _orders(values: FloatArray) -> IntArray:
    """Each row's stable `argsort`. NumPy's own takes several times as long as its unstable one."""
    return _with_ties_in_order(values, values.argsort())


@jit
def _with_ties_in_order(values: FloatArray, orders: IntArray) -> IntArray:
    ordered, places = np.empty_like(orders), np.empty(orders.shape[1], np.int64)
    for row in range(len(orders)):
        first, filled = 0, np.zeros(len(places), np.int64)
        for place, item in enumerate(orders[row]):
            first = first if values[row, item] == values[row, orders[row, first]] else place
            places[item] = first
        for item, start in enumerate(places):
            ordered[row, start + filled[start]] = item
            filled[start] += 1
    return ordered


@jit_no_refcount
def add_gaps(f: FloatArray, objective: int, order: IntArray, distance: FloatArray) -> None:
    """One objective's part of the distances in one front, whose rows `order` holds, sorted by that objective."""
    span = f[order[-1], objective] - f[order[0], objective]
    if span > 0:
        distance[order[0]] = distance[order[-1]] = np.inf
        for i in range(1, len(order) - 1):
            distance[order[i]] += (f[order[i + 1], objective] - f[order[i - 1], objective]) / span


@jit
def _within_fronts(f: FloatArray, orders: IntArray, rank: IntArray) -> FloatArray:
    distance = np.zeros(len(f))
    for objective in range(len(orders)):
        order, ends = _by_rank(orders[objective], rank)
        start = 0
        for end in ends:
            if end > start:
                add_gaps(f, objective, order[start:end], distance)
            start = end
    return distance


@jit
def _by_rank(rows: IntArray, rank: IntArray) -> tuple[IntArray, IntArray]:
    """A stable counting sort of the rows, and where each rank ends."""
    offsets, ordered = np.zeros(len(rows) + 1, np.int64), np.empty(len(rows), np.int64)
    for row in rows:
        offsets[rank[row] + 1] += 1
    for front in range(len(rows)):
        offsets[front + 1] += offsets[front]
    for row in rows:
        ordered[offsets[rank[row]]] = row
        offsets[rank[row]] += 1
    return ordered, offsets
