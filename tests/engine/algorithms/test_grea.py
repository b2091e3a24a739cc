"""The examples that Yang et al. 2013 work through in their Sections II and III."""

import numpy as np
import pytest

import paretod
from paretod.selection.grid import (
    Grid,
    grid_crowding,
    grid_dominates,
    grid_tournament,
    locate,
    pick_on_grid,
    punishments,
)
from tests.measures import distance_from_sphere

# Figure 3 as far as the text fixes it: GR is 4 for A and 6 for C, and B and D tie. GCD is 2 for C, and 3 for
# F and G, who share a cell next to E's.
FIGURE_3 = Grid.of(np.array([[0, 4], [2, 3], [3, 3], [3, 2], [3, 0], [4, 0], [4, 0]]))


def test_figure_1():
    grid, (a, b, c, d) = Grid.of(np.array([[0, 4], [1, 1], [3, 1], [3, 1]])), range(4)
    assert grid.difference[[a, a, c], [c, b, d]].tolist() == [6, 4, 0]
    assert [grid_dominates(grid, *pair) for pair in ((b, c), (c, b), (c, d), (a, b))] == [True, False, False, False]


def test_figure_2_and_equation_11():
    # With 5 divisions on [0, 10], the grid runs from -1 to 11 in cells of 2.4. A constant objective is in cell 0.
    cells, corner_distance = locate(np.column_stack([[0.0, 2, 5, 7, 9, 10], np.full(6, 3.0)]), 5)
    assert cells.T.tolist() == [[0, 1, 2, 3, 4, 4], [0] * 6]
    assert corner_distance == pytest.approx(np.array([1, 0.6, 1.2, 0.8, 0.4, 1.4]) / 2.4)


def test_figure_3():
    assert grid_crowding(FIGURE_3).tolist() == [0, 1, 2, 1, 2, 3, 3]


def test_algorithm_2():
    f = np.array([[0, 4.9], [2.1, 3.5], [3.2, 3.2], [3.6, 2.5], [3.9, 0.9], [4.2, 0.5], [4.6, 0.6]])
    # F Pareto-dominates G, B grid-dominates C, and A is less crowded than E.
    p, q = np.array([5, 1, 0]), np.array([6, 2, 4])
    assert grid_tournament(f, np.zeros(7), FIGURE_3, p, q).tolist() == p.tolist()
    assert grid_tournament(f, np.zeros(7), FIGURE_3, q, p).tolist() == p.tolist()


def test_algorithm_3s_degrees_of_punishment():
    # The same cell, a grid-dominated one, a neighbour, one that the neighbour grid-dominates, and a stranger.
    cells = np.array([[1, 1, 1], [1, 4, 1], [0, 1, 1], [0, 5, 1], [9, 0, 0], [1, 1, 1]])
    assert punishments(Grid.of(cells), 5, np.arange(6) < 5)[:5].tolist() == [5, 3, 2, 2, 0]


@pytest.mark.parametrize(
    ("cells", "picked"),
    [([[0, 3], [0, 5], [5, 0]], [0, 2]), ([[3, 0, 0], [0, 0, 1], [0, 1, 0], [1, 0, 0]], [1, 2, 3])],
    ids=["another direction beats a grid-dominated cell", "a punished neighbour passes its punishment on"],
)
def test_section_iii_e(cells, picked):
    assert pick_on_grid(Grid.of(np.array(cells)), np.arange(len(cells)) / 10, len(picked)).tolist() == picked


def test_selection_spreads_over_figure_3_though_e_f_and_g_rank_best():
    assert pick_on_grid(FIGURE_3, np.array([0.5, 0.4, 0.5, 0.6, 0.5, 0.3, 0.6]), 3).tolist() == [4, 0, 1]


def test_it_converges_with_ten_objectives_where_nsga2_does_not():
    problem = paretod.problem("dtlz2", objectives=10)
    grea, nsga2 = (paretod.minimize(problem, name, evaluations=30_000, seed=1).f for name in ("grea", "nsga2"))
    assert distance_from_sphere(problem, grea) < 0.02
    assert distance_from_sphere(problem, nsga2) > 1
    assert grea.max(axis=0).min() > 0.5
