"""GrEA's grid, and the selections made on it (Yang, Li, Liu and Zheng 2013, Section III)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.jit import jit, jit_no_refcount
from paretod.population.dominance import BETTER, NEITHER, compare
from paretod.population.scaling import extent, normalise


def locate(f: FloatArray, divisions: int) -> tuple[IntArray, FloatArray]:
    """Each point's grid coordinates (equation 6), and its GCPD, the distance from its cell's best corner (11)."""
    # Equations 3 to 5 on a range of 1: the grid passes it by 1 / (2 div) at each end, and has div cells.
    margin = 1 / (2 * divisions)
    position = np.where(np.less(*extent(f)), (normalise(f) + margin) / (1 + 2 * margin) * divisions, 0)
    cells = np.floor(position)
    return cells.astype(np.int64), np.linalg.norm(position - cells, axis=1)


class Grid(NamedTuple):
    """How the points stand to one another."""

    objectives: int
    rank: IntArray
    """GR, equation 9."""
    difference: NDArray[np.int16]
    """GD between all pairs, equation 8. It is at most 1,000 divisions times 30 objectives."""

    @classmethod
    def of(cls, cells: IntArray) -> "Grid":
        return cls(cells.shape[1], cells.sum(axis=1), _differences(np.ascontiguousarray(cells.T, np.int16)))


@jit
def _differences(columns: NDArray[np.int16]) -> NDArray[np.int16]:
    size = columns.shape[1]
    difference = np.zeros((size, size), np.int16)
    for p in range(size):
        row = difference[p]
        for k in range(len(columns)):
            own, column = columns[k, p], columns[k]
            for q in range(size):
                gap = np.int16(own - column[q])
                row[q] += max(gap, np.int16(-gap))
    return difference


@jit_no_refcount
def grid_dominates(grid: Grid, p: int, q: int) -> bool:
    """Equation 7. The cells' difference is that of their ranks just when q's is nowhere the lower."""
    return bool((grid.difference[p, q] > 0) & (grid.difference[p, q] == grid.rank[q] - grid.rank[p]))


@jit
def grid_crowding(grid: Grid) -> IntArray:
    """GCD, equation 10."""
    crowding = np.full(len(grid.rank), -grid.objectives)  # a point is not its own neighbour
    for p in range(len(crowding)):
        _crowd(grid, p, crowding)
    return crowding


@jit_no_refcount
def _crowd(grid: Grid, q: int, crowding: IntArray) -> None:
    """Algorithm 6."""
    for p in range(len(crowding)):
        crowding[p] += max(0, grid.objectives - grid.difference[q, p])


@jit
def grid_tournament(f: FloatArray, violation: FloatArray, grid: Grid, ps: IntArray, qs: IntArray) -> IntArray:
    """Algorithm 2 for each pair of entrants. They come in random order, so a tie may go to the first."""
    crowding, winners = grid_crowding(grid), np.empty(len(ps), np.int64)
    for match in range(len(ps)):
        p, q = ps[match], qs[match]
        relation = compare(f[p], violation[p], f[q], violation[q])
        if relation != NEITHER:
            winners[match] = p if relation == BETTER else q
        elif grid_dominates(grid, p, q):
            winners[match] = p
        else:
            winners[match] = q if grid_dominates(grid, q, p) or crowding[q] < crowding[p] else p
    return winners


@jit
def punishments(grid: Grid, q: int, left: BoolArray) -> IntArray:
    """Algorithm 3: what is added to the GR of the candidates that are `left` when `q` is picked."""
    size, m = len(left), grid.objectives
    added = np.empty(size, np.int64)
    for p in range(size):
        added[p] = m + 2 if grid.difference[q, p] == 0 else m * grid_dominates(grid, q, p)  # lines 1 to 6
    for p in range(size):  # lines 10 to 19, where `added` is PD. No degree reaches the two above.
        degree = m - grid.difference[q, p]
        if left[p] & (added[p] < degree):
            added[p] = degree
            for r in range(size):
                added[r] = max(added[r], degree * grid_dominates(grid, p, r))
    return added


@jit_no_refcount
def _best(rank: IntArray, crowding: IntArray, corner_distance: FloatArray, left: BoolArray) -> int:
    """Algorithm 7."""
    best, least = -1, (2**62, 0, 0.0)
    for p in range(len(left)):
        if left[p] & (rank[p] <= least[0]) and (rank[p], crowding[p], corner_distance[p]) < least:
            best, least = p, (rank[p], crowding[p], corner_distance[p])
    return best


@jit
def pick_on_grid(grid: Grid, corner_distance: FloatArray, count: int) -> IntArray:
    """Algorithm 4, lines 8 to 15: `count` rows of the critical front, in the order that they are picked."""
    size = len(grid.rank)
    rank, crowding = grid.rank.copy(), np.zeros(size, np.int64)  # Algorithm 5
    left, picked = np.ones(size, np.bool_), np.empty(min(count, size), np.int64)
    for turn in range(len(picked)):
        picked[turn] = q = _best(rank, crowding, corner_distance, left)
        left[q] = False
        _crowd(grid, q, crowding)
        for p, added in enumerate(punishments(grid, q, left)):
            rank[p] += added
    return picked
