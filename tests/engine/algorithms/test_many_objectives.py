"""MOEA/DD, MOEA/D-DU, MOMBI2, RVEA and VaEA: their steps by hand, and their results beside independent ones."""

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import paretod
from paretod.algorithms import AlgorithmConfig
from paretod.population import Population
from paretod.population.reference_vectors import reference_vectors
from paretod.search import ProblemInfo, Task
from paretod.selection.angles import fill_by_angle
from paretod.selection.r2 import r2_order
from paretod.space.encoding import Encoding
from paretod_common.errors import InvalidInput
from tests.measures import wfg_hypervolume


def started(name, objectives=2, **options):
    config = AlgorithmConfig.resolve(name, options, ProblemInfo(objectives, budget=1000))
    return config.start(Task(Encoding.of_reals(np.zeros(objectives), np.ones(objectives)), objectives), 1)


def given(algorithm, f, violation=0):
    """The population's objectives once these results have come from elsewhere."""
    f = np.array(f, float)
    algorithm.immigrate(Population(f.copy(), f, np.zeros(len(f)) + violation))
    return sorted(algorithm.population.f.tolist())


@pytest.mark.parametrize(
    ("members", "violations", "newcomer", "leaving"),
    [
        ([[0, 9], [5, 5], [9, 0]], [0, 0, 0, 0], [4, 6], [4, 6]),
        ([[0, 9], [10, 10], [9, 0]], [0, 0, 0, 0], [8, 1], [8, 1]),
        ([[0, 9], [6, 6], [9, 0]], [0, 0, 0, 0], [4, 6], [6, 6]),
        ([[0, 9], [5, 5], [9, 0]], [0, 2, 0, 0], [1, 8], [5, 5]),
        ([[0, 9], [5, 5], [9, 0]], [0, 2, 0, 1], [1, 8], [1, 8]),
    ],
    ids=["the greater PBI", "a lone one is spared", "the last front", "infeasible", "infeasible and not alone"],
)
def test_whom_moead_dd_removes(members, violations, newcomer, leaving):
    algorithm = started("moead-dd", population=3)
    given(algorithm, members, violations[:3])
    left = given(algorithm, [newcomer], violations[3])
    assert left == sorted(each for each in [*members, newcomer] if each != leaving)


def test_moead_dd_keeps_a_first_design_for_each_vector_that_the_front_misses():
    """Table IX of He et al. has 1.975, with a deviation of 0.034. Regions by angle alone give about 2.2."""
    problem = paretod.problem("minus-dtlz2", objectives=8)
    f = paretod.minimize(problem, "moead-dd", evaluations=78_000, seed=1).f
    assert paretod.indicators.averaged_hausdorff(f, problem.front(10_000)) == pytest.approx(1.975, abs=0.1)


def test_moead_dds_fronts_stay_those_of_a_full_sort():
    algorithm, points = (
        started("moead-dd", 3, population=21),
        np.random.default_rng(0).integers(8, size=(300, 1, 3)),
    )
    given(algorithm, points[:21, 0])
    for point in points[21:]:
        given(algorithm, point)
        assert algorithm.rank[:-1].tolist() == moocore.pareto_rank(algorithm.population.f).tolist()


def test_moead_du_gives_a_child_the_nearest_place_that_it_improves():
    def after(**options):
        algorithm = started("moead-du", population=3, **options)
        given(algorithm, [[0, 9], [7, 7], [9, 0]])
        given(algorithm, [[1, 4]])  # nearest to the first vector, but better only for the second
        return algorithm.population.f.tolist()

    assert (after(nearest=1), after(nearest=2)) == ([[0, 9], [7, 7], [9, 0]], [[0, 9], [1, 4], [9, 0]])


def test_the_r2_order_is_by_the_best_place_under_any_vector():
    points, vectors = np.random.default_rng(0).random((30, 3)), reference_vectors(3, 10)
    violation = np.append([2.0, 1.0], np.zeros(28))
    places = (points[2:, None] / np.maximum(vectors, 1e-6)).max(axis=2).argsort(axis=0).argsort(axis=0).min(axis=1)
    expected = [*(2 + np.lexsort((np.linalg.norm(points[2:], axis=1), places))), 1, 0]
    for count in (10, 30):
        assert r2_order(points, violation, vectors, count).tolist() == expected[:count]


def test_mombi2s_nadir_rises_at_once_and_falls_when_settled():
    algorithm, nadirs = started("mombi2", population=2, record=2), []
    for reach in (1, 1.25, 1.25, 1.25, 1.25, 9, 9):
        algorithm.population = Population(np.eye(2), np.diag([reach, 1.0]), np.zeros(2))
        given(algorithm, [[20, 20], [20, 20]])
        nadirs.append(algorithm.nadir.tolist())
    assert nadirs[:6] == [[1, 1], [1.5, 1], [1.5, 1], [1.375, 1], [1.375, 1], [1.375, 1.375]]


@pytest.mark.parametrize(("evaluations", "kept"), [(0, [2, 3]), (1000, [3.5, 3.5])])
def test_rvea_prefers_the_nearer_design_at_first_and_the_aligned_one_at_last(evaluations, kept):
    # 3.61 (1 + 2 * 11.3 / 45) = 5.42 is more than 4.95
    algorithm = started("rvea", population=3, adaptation_interval=2)
    given(algorithm, [[0, 9], [2, 3], [9, 0]])
    algorithm.evaluations = evaluations
    assert given(algorithm, [[3.5, 3.5], [0, 10], [10, 0]]) == [[0, 9], kept, [9, 0]]


@pytest.mark.parametrize(("fitness", "expected"), [(2, [0, 45, 90]), (0, [5, 45, 90])])
def test_vaea_takes_the_widest_angle_and_lets_a_fitter_neighbour_replace(fitness, expected):
    degrees = np.array([0, 90, 5, 30, 45])
    taken, cosines = np.arange(5) < 2, np.cos(np.radians(degrees - degrees[:, None]))
    fill_by_angle(cosines, np.array([1.0, 1, fitness, 1, 1]), np.zeros(5), taken, 3)
    assert sorted(degrees[taken]) == expected


@pytest.mark.parametrize(("neighbours", "count"), [(0.1, 9), (0.001, 2), (12.0, 12)])
def test_neighbours_are_a_number_or_a_share(neighbours, count):
    assert started("moead", 3, neighbours=neighbours).neighbours.shape == (91, count)


@pytest.mark.parametrize("neighbours", [0, 1, 2.5, True, "5", 2001])
def test_other_neighbours_are_refused(neighbours):
    with pytest.raises(InvalidInput, match=r"neighbours: got .* or a share"):
        started("moead-dd", neighbours=neighbours)


@pytest.mark.parametrize(
    ("name", "published", "deviation"),
    [
        ("moead-dd", 0.78185, 0.00114),
        ("moead-du", 0.76254, 0.00391),
        ("mombi2", 0.75542, 0.00877),
        ("rvea", 0.77711, 0.00247),
        ("vaea", 0.77267, 0.00279),
    ],
)
@pytest.mark.long
def test_wfg4_reaches_table_vii_of_he_et_al(name, published, deviation):
    problem = paretod.problem("wfg4", objectives=3)
    f = paretod.minimize(problem, name, evaluations=36_400, seed=1).f
    assert wfg_hypervolume(problem, f) > published - 3 * deviation


@pytest.mark.long
@pytest.mark.parametrize(("name", "objectives"), [("dtlz2", 3), ("dtlz2", 5), ("dtlz7", 3), ("wfg4", 3)])
def test_rvea_agrees_with_pymoos_within_the_runs_spread(name, objectives):
    problem, vectors, seeds = (
        paretod.problem(name, objectives=objectives),
        reference_vectors(objectives, 91),
        range(8),
    )
    sizes = {"n_var": problem.variables, "n_obj": objectives} | ({"k": 4} if name == "wfg4" else {})
    settings = {"population": len(vectors), "evaluations": 150 * len(vectors)}
    ours = [paretod.minimize(problem, "rvea", seed=seed, **settings).f for seed in seeds]
    theirs = [minimize(get_problem(name, **sizes), RVEA(vectors), ("n_gen", 150), seed=seed).F for seed in seeds]
    corner = 1.1 * problem.front().max(axis=0)
    shares = np.array([[moocore.hypervolume(f / corner, ref=1) for f in side] for side in (ours, theirs)])
    means, spread = shares.mean(axis=1), np.sqrt(shares.var(axis=1, ddof=1).mean())
    assert abs(means[0] - means[1]) < 2 * spread
