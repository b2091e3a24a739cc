import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from paretod.population import Population
from paretod.population.dominance import ranks
from paretod.selection.crowding import crowding_distance
from paretod.selection.crowding_archive import CrowdingArchive
from paretod.selection.spea2_fitness import distances_between, strength_fitness
from paretod.selection.subset import well_spread
from paretod.selection.tournament import binary_tournament
from paretod.study.front import Front
from tests.samples import dominates

with_ties = st.integers(1, 4).flatmap(
    lambda m: st.lists(st.lists(st.integers(0, 4), min_size=m, max_size=m), min_size=1, max_size=30)
)
seeded = settings(deadline=None, derandomize=True, database=None)


def feasible(f):
    return Population(np.arange(len(f), dtype=float)[:, None], np.array(f, float), np.zeros(len(f)))


def undominated(points):
    return [place for place, point in enumerate(points) if not any(dominates(other, point) for other in points)]


@seeded
@given(with_ties)
def test_ranks_agree_with_pymoo(points):
    f = np.array(points, float)
    assert (ranks(f, np.zeros(len(f))) == NonDominatedSorting().do(f, return_rank=True)[1]).all()


@pytest.mark.parametrize("objectives", [2, 3, 4, 9])
@pytest.mark.parametrize("size", [63, 64, 65, 700])
def test_ranks_of_many_points_agree_with_pymoo(objectives, size):
    generator = np.random.default_rng(size)
    f = (generator.normal(size=(size, objectives)) + generator.normal(size=(size, 1))).round(1)
    assert (ranks(f, np.zeros(size)) == NonDominatedSorting().do(f, return_rank=True)[1]).all()


def test_infeasible_solutions_rank_last_by_violation():
    f = np.array([[0.0, 0], [5, 5], [6, 6], [1, 1], [2, 2]])
    assert ranks(f, np.array([3.0, 0, 0, 1, 1])).tolist() == [3, 0, 1, 2, 2]


@seeded
@given(with_ties)
def test_the_front_is_every_undominated_point(points):
    front = Front(np.empty(0, np.int64), np.empty((0, len(points[0]))))
    for number, point in enumerate(points):
        front.add(number, np.array(point, float))
    assert sorted(front.members()[0]) == undominated(points)


@seeded
@given(with_ties)
def test_a_roomy_archive_is_the_undominated_points_once_each(points):
    archive = CrowdingArchive(50, Population.empty(1, len(points[0])))
    for solution in feasible(points):
        archive.add(solution)
    assert sorted(map(tuple, archive.members().f)) == sorted({tuple(points[i]) for i in undominated(points)})


def test_a_full_archive_drops_the_most_crowded():
    archive = CrowdingArchive(4, Population.empty(1, 2))
    for solution in feasible([[0, 10], [4, 6], [5, 5], [10, 0], [7, 3]]):
        archive.add(solution)
    assert sorted(archive.members().f[:, 0]) == [0, 4, 7, 10]
    assert sorted(archive.least_crowded(3).f[:, 0]) == [0, 4, 10]


@pytest.mark.parametrize("objectives", [2, 4])
def test_an_archive_keeps_dropping_the_most_crowded(objectives):
    points = np.random.default_rng(0).dirichlet(np.ones(objectives), 200)
    archive, kept = CrowdingArchive(20, Population.empty(1, objectives)), []
    for solution in feasible(points):
        archive.add(solution)
        kept.append(solution.f)
        if len(kept) > 20:
            del kept[calc_crowding_distance(np.array(kept)).argmin()]
    assert sorted(map(tuple, archive.members().f)) == sorted(map(tuple, kept))


def test_each_front_is_crowded_on_its_own():
    f = np.random.default_rng(0).random((200, 2))
    rank = ranks(f, np.zeros(200))
    for front in range(5):
        expected = 2 * calc_crowding_distance(f[rank == front])  # pymoo's is the mean over the objectives
        assert crowding_distance(f, rank)[rank == front] == pytest.approx(expected)


def test_crowding_distance_by_hand():
    f = np.array([[1.0, 40, 7], [0, 100, 7], [4, 0, 7], [3, 10, 7]])
    assert crowding_distance(f).tolist() == pytest.approx([3 / 4 + 90 / 100, np.inf, np.inf, 3 / 4 + 40 / 100])


def test_strength_fitness_by_hand():
    # The strengths are 2, 2, 1 and 0. Scaled, the first point's second neighbour is 2 ** -0.5 away.
    population = feasible([[0, 1], [1, 0], [1, 1], [2, 2]])
    fitness = strength_fitness(population, distances_between(population.f / 2))
    assert np.floor(fitness).tolist() == [0, 0, 4, 5]
    assert fitness[0] == pytest.approx(1 / (2**-0.5 + 2))


def test_the_best_wins_both_its_tournaments_and_the_worst_none():
    wins = np.bincount(binary_tournament(np.arange(10), 10, np.random.default_rng(0)), minlength=10)
    assert (wins[0], wins[-1]) == (2, 0)


def test_a_well_spread_few_keep_the_extremes_in_any_units():
    along = np.linspace(0, 1, 101)
    assert well_spread(np.column_stack([along * 1e9, 1 - along]), 5).tolist() == [0, 25, 50, 75, 100]
