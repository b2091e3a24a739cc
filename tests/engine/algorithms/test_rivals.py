"""The parts of SPEA2, SMS-EMOA, HypE, POGA, MSOPS and epsilon-MOEA, against their definitions."""

from dataclasses import replace
from itertools import combinations

import moocore
import numpy as np
import pytest
from hypothesis import given
from pymoo.indicators.hv import HV

import paretod
from paretod.algorithms import AlgorithmConfig
from paretod.algorithms.msops import order_by_targets
from paretod.algorithms.poga import order_of_efficiency
from paretod.population import Population
from paretod.search import ProblemInfo
from paretod.selection.epsilon_archive import admit_to_boxes
from paretod.selection.hypervolume import by_contribution
from paretod.selection.mc_hypervolume import Samples, shared_volume, thin_by_samples
from paretod.selection.spea2_fitness import distances_between, truncate
from tests.engine.algorithms.test_contract import unit_task
from tests.engine.test_selection import feasible, seeded, with_ties
from tests.measures import distance_from_sphere
from tests.samples import dominates


@seeded
@given(with_ties)
def test_spea2s_truncation(points):
    distances, left = distances_between(np.array(points, float)), list(range(len(points)))
    while len(left) > max(1, len(points) // 2):
        left.remove(min(left, key=lambda row: sorted(distances[row, left])))
    staying = np.ones(len(points), bool)
    truncate(distances, staying, len(left))
    assert np.flatnonzero(staying).tolist() == left


@seeded
@given(with_ties)
def test_pogas_order_of_efficiency(points):
    f = np.array(points, float)

    def efficient(point, k):
        subsets = map(list, combinations(range(f.shape[1]), k))
        return not any(dominates(rival[subset], point[subset]) for subset in subsets for rival in f)

    expected = [next(k for k in range(1, f.shape[1] + 2) if efficient(point, k)) for point in f]
    assert order_of_efficiency(f).tolist() == expected


def sphere(count, objectives):
    points = np.abs(np.random.default_rng(0).normal(size=(count, objectives)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return (points - points.min(axis=0)) / np.ptp(points, axis=0)


@pytest.mark.parametrize("objectives", [2, 3])
def test_sms_emoa_drops_what_costs_least_hypervolume(objectives):
    f, volume, left = sphere(14, objectives), HV(ref_point=np.full(objectives, 101.0)), list(range(14))
    while len(left) > 7:
        left.remove(max(left, key=lambda row: volume(f[[other for other in left if other != row]])))
    assert by_contribution(f, 7, 100, np.random.default_rng(0)).tolist() == left


@pytest.mark.parametrize("digits", [1, 2, 16])
def test_thinning_in_three_objectives_keeps_the_volume_that_moocore_does(digits):
    """Rounding makes ties and copies, among which either choice is right."""
    f = sphere(120, 3).round(digits)
    f, reference = f[moocore.is_nondominated(f, keep_weakly=True)], np.full(3, 101.0)
    f = (f - f.min(axis=0)) / np.ptp(f, axis=0)
    for count in (len(f) - 1, len(f) // 2, 5):
        before, after = (f[by_contribution(f, each, 100, None)] for each in (count + 1, count))
        most = max(moocore.hypervolume(np.delete(before, row, 0), ref=reference) for row in range(len(before)))
        assert moocore.hypervolume(after, ref=reference) == pytest.approx(most, abs=1e-8)


@pytest.mark.parametrize("leaving", [1, 2, 5])
def test_hypes_fitness_is_the_expected_share_of_the_loss(leaving):
    """Over every set that could leave with a point, each part of the loss is split among those who held it."""
    f, volume = sphere(5, 2), HV(ref_point=np.full(2, 2.0))

    def lost(rows):
        rest = [row for row in range(5) if row not in rows]
        return volume(f) - (volume(f[rest]) if rest else 0)

    def held_by_exactly(rows):
        return sum(
            (-1) ** (len(rows) - k) * lost(some) for k in range(len(rows) + 1) for some in combinations(rows, k)
        )

    def share(point, group):
        parts = (rows for k in range(1, leaving + 1) for rows in combinations(group, k) if point in rows)
        return sum(held_by_exactly(rows) / len(rows) for rows in parts)

    groups = list(combinations(range(5), leaving))
    expected = [np.mean([share(point, group) for group in groups if point in group]) for point in range(5)]
    estimate = shared_volume(Samples.of(f, 400_000, np.random.default_rng(0)), 5, leaving) * 4 / 400_000
    assert estimate == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("together", [False, True])
def test_thinning_by_samples_equals_counting_anew_after_each_removal(together):
    f = np.random.default_rng(0).dirichlet(np.ones(5), 30)
    dominated, left = Samples.of(f, 5000, np.random.default_rng(1)).dominated, list(range(30))
    while len(left) > 12:
        flags = dominated[:, left]
        tally = np.array(
            [flags[flags.sum(axis=1) == count].sum(axis=0) for count in range(len(left) + 1)], np.int32
        )
        samples = Samples(flags.copy(), flags.sum(axis=1, dtype=np.int64), tally)
        del left[shared_volume(samples, len(left), len(left) - 12 if together else 1).argmin()]
    staying = thin_by_samples(Samples.of(f, 5000, np.random.default_rng(1)), 12, together)
    assert np.flatnonzero(staying).tolist() == left


def test_msops_puts_each_targets_leader_first_and_the_infeasible_last():
    f = np.array([[5.0, 5], [1, 4], [2, 2], [4, 1], [2.5, 2.5], [0.1, 0.1]])
    order = order_by_targets(f, np.array([0, 0, 0, 0, 0, 1.0]), np.array([[0.2, 0.8], [0.5, 0.5], [0.8, 0.2]]))
    assert (sorted(order[:3]), order[3:].tolist()) == ([1, 2, 3], [4, 0, 5])


@pytest.mark.parametrize(("options", "count"), [({}, 100), ({"targets": 7}, 7), ({"layout": "lattice"}, 65)])
def test_how_many_targets_msops_has_with_ten_objectives(options, count):
    config = AlgorithmConfig.resolve("msops", options, ProblemInfo(10))
    first, second = (config.start(replace(unit_task(1), objectives=10), seed).targets for seed in (1, 2))
    assert (len(np.unique(first, axis=0)), first.tolist()) == (count, second.tolist())


@pytest.mark.parametrize(
    ("newcomer", "expected"),
    [
        ((2.1, 2.6), [(0.5, 4.5), (2.1, 2.6)]),  # the same box, and nearer to its corner
        ((2.4, 2.9), [(0.5, 4.5), (2.5, 2.5)]),  # the same box, and farther
        ((3.1, 2.1), [(0.5, 4.5), (2.5, 2.5)]),  # not dominated, but its box is
        ((1.9, 2.9), [(0.5, 4.5), (1.9, 2.9)]),  # its box dominates one
        ((4.5, 0.5), [(0.5, 4.5), (2.5, 2.5), (4.5, 0.5)]),
    ],
)
def test_the_epsilon_archive(newcomer, expected):
    archive = Population.empty(1, 2)
    for solution in feasible([(0.5, 4.5), (2.5, 2.5), newcomer]):
        archive = admit_to_boxes(archive, solution, np.zeros(2), np.ones(2))
    assert sorted(map(tuple, archive.f)) == expected


@pytest.mark.parametrize("name", ["epsilon-moea", "hype", "msops", "sms-emoa"])
def test_each_converges_with_six_objectives(name):
    problem = paretod.problem("dtlz2", objectives=6)
    f = paretod.minimize(problem, name, evaluations=6000, seed=1).f
    assert distance_from_sphere(problem, f) < 0.25  # random designs are about 0.8 away


def test_a_bound_fixes_the_box_in_which_hype_samples():
    f = np.array([[1.0, 3], [3, 1], [5, -4]])  # in a box from (0, -4) to (4, 4)
    shares = Samples.of(f, 50_000, np.random.default_rng(1), bound=4).dominated.mean(axis=0)
    assert shares == pytest.approx([3 / 32, 3 / 32, 0], abs=0.005)


def test_poga_does_better_than_nsga2_with_six_objectives():
    """Neither converges: Table III of Yang et al. 2013 has an IGD of 0.59 for POGA."""
    problem = paretod.problem("dtlz2", objectives=6)

    def igd(name):
        runs = (paretod.minimize(problem, name, evaluations=30_000, seed=seed).f for seed in range(5))
        return np.median([paretod.indicators.igd(f, problem.front()) for f in runs])

    assert igd("poga") < 0.75 < igd("nsga2")


@pytest.mark.parametrize(("child", "share"), [("either", 0.5), ("first", 0)])
def test_how_often_epsilon_moeas_child_takes_after_the_archive(child, share):
    options = {"child": child, "population": 2, "crossover_probability": 0, "mutation_probability": 0}
    algorithm = AlgorithmConfig.resolve("epsilon-moea", options, ProblemInfo()).start(unit_task(1), 1)
    algorithm.immigrate(Population(np.zeros((2, 1)), np.eye(2), np.zeros(2)))
    algorithm.archive.x[:] = 1
    assert algorithm.propose(400).x.mean() == pytest.approx(share, abs=0.08)


def test_a_stored_study_keeps_the_reading_that_it_began_with():
    for name, option, then, now in [
        ("epsilon-moea", "child", "first", "either"),
        ("msops", "weighting", "divide", "multiply"),
        ("msops", "layout", "lattice", "spread"),
        ("nsga3", "least_weight", 0, 1e-6),
    ]:
        stored, new = AlgorithmConfig.load(name, {}), AlgorithmConfig.resolve(name, {}, ProblemInfo(4))
        assert (getattr(stored.options, option), getattr(new.options, option)) == (then, now)
