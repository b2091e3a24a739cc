"""He et al. 2019, and the two hosts."""

import numpy as np
import pytest
from pymoo.decomposition.pbi import PBI
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.util.ref_dirs import get_reference_directions

import paretod
from paretod.operators.arithmetic import blend, interpolate, linear_combination, quadratic_curve
from paretod.operators.evolution_path import follow, remember, reproduce, start_paths
from paretod.population.reference_vectors import reference_vectors, usual_count
from paretod.rng import rng_state_of
from paretod.selection.decomposition import TCHEBYCHEFF, nearest_vectors, scalarise, vector_gaps
from paretod.selection.niching import (
    associate,
    by_own_plane,
    extreme_points,
    fill_niches,
    intercepts,
    leaders,
    members_near,
)
from tests.measures import wfg_hypervolume


@pytest.fixture
def generator():
    return np.random.default_rng(0)


@pytest.fixture
def paths(generator):
    return start_paths(np.zeros((1, 2)), vectors=2, paths=4, entries=3, generator=generator)


def test_figure_2(paths):
    follow(paths, 0, np.array([4.0, 0]))
    assert paths.table[0].tolist() == [[1, 0], [2, 0], [3, 0], [4, 0]]
    follow(paths, 0, np.array([4.0, 8]))
    assert paths.table[0].tolist() == [[1.75, 2], [3, 4], [3.75, 6], [4, 8]]
    assert not paths.table[1].any()


def test_figure_3():
    def cubic(t):
        return np.column_stack([t**3 - 2 * t, 7 - t])

    assert interpolate(cubic(np.arange(1.0, 5)), 5.5) == pytest.approx(cubic(np.array([5.5]))[0])
    assert [interpolate(np.eye(4), t).tolist() for t in (4.0, 5.0)] == [[0, 0, 0, 1], [-1, 4, -6, 4]]


def offspring(paths, count, reach, stream):
    """Children of (-1, -1), whose mates differ by (0, 10); and their F and Cr."""
    mates = np.zeros(2), np.array([0.0, 10])
    made = [reproduce(paths, 0, np.full(2, -1.0), *mates, reach, stream) for _ in range(count)]
    return np.array([each[0] for each in made]), np.array([each[1:] for each in made])


@pytest.mark.parametrize("reach", [0.0, 0.5, 1.0])
def test_equations_5_to_7(paths, generator, reach):
    follow(paths, 0, np.array([4.0, 0]))  # the path's first gene is now t
    children, parameters = offspring(paths, 4000, reach, rng_state_of(generator))
    scale, changed = parameters[:, 0], children != -1
    assert children[changed] == pytest.approx(np.column_stack([4 * (1 + reach * (1 - scale)), 10 * scale])[changed])
    assert [changed.mean(), parameters.mean(), parameters.std()] == pytest.approx([0.5, 0.5, 0.1], abs=0.02)


def test_figures_4_and_5(paths, generator):
    for success in (0.1, 0.2, np.nan, 0.3, 1.0):
        remember(paths, 0, success, success)
    assert (paths.memory[:, :, 0].tolist(), paths.pointers.tolist()) == ([[1, 0.2, 0.3], [0.5] * 3], [1, 0])
    _, parameters = offspring(paths, 500, 0.0, rng_state_of(generator))
    assert 0 < parameters.min() < 0.95 < parameters.max() < 1


def test_the_rival_variations(generator):
    a, b, stream = np.zeros(3000), np.full(3000, 2.0), rng_state_of(generator)
    assert np.percentile(blend(a, b, 0.5, stream), [0, 100]) == pytest.approx([-1, 3], abs=0.02)
    children = linear_combination(np.tile([[0.0], [2.0]], (3000, 1)), generator)
    assert (np.abs(children[::2] - 1) <= 1).all()
    assert np.percentile(np.abs(children[1::2] - 1), [0, 100]) == pytest.approx([1, 2], abs=0.02)
    x = np.array([[2.0, 4], [0, 0], [1, 1]])
    points = np.array([quadratic_curve(x, (1, 2, 0), 0.75, stream) for _ in range(2000)])
    assert points[:, 1] == pytest.approx(points[:, 0] ** 2)
    assert (points[:, 0] > 2).mean() == pytest.approx(0.25, abs=0.03)


def test_mating_pools_and_leaders_by_hand():
    vectors, niche = reference_vectors(2, 5), np.array([0, 2, 2, 1, 3, 4, 4])
    pools, sizes = members_near(niche, nearest_vectors(vectors, 5), vector_gaps(vectors), 3)
    assert [sorted(pools[own, : sizes[own]]) for own in (0, 2, 4)] == [[0, 1, 2, 3], [1, 2, 3, 4], [4, 5, 6]]
    rank, distance = np.array([0, 1, 0, 0, 0, 0, 0]), np.array([0, 0.1, 0.9, 0, 0, 0.5, 0.4])
    assert leaders(niche, rank, distance, 6).tolist() == [0, 3, 2, 4, 6, -1]


@pytest.mark.parametrize(("objectives", "layers"), [(3, [12]), (5, [6]), (8, [3, 2]), (10, [3, 2]), (15, [2, 1])])
def test_the_usual_vectors_are_deb_and_jains(objectives, layers):
    theirs = [
        get_reference_directions("das-dennis", objectives, n_partitions=divisions, scaling=scaling)
        for divisions, scaling in zip(layers, [1.0, 0.5], strict=False)
    ]
    ours = reference_vectors(objectives, usual_count(objectives))
    assert sorted(ours.round(9).tolist()) == sorted(np.vstack(theirs).round(9).tolist())


@pytest.mark.parametrize("objectives", range(2, 21))
def test_vectors_fill_the_default_population_and_reach_inside(objectives):
    vectors = reference_vectors(objectives, usual_count(objectives))
    assert len(np.unique(vectors, axis=0)) == usual_count(objectives)
    assert vectors.sum(axis=1) == pytest.approx(1)
    assert (vectors.min(axis=1) > 0).any()


def test_the_scalarising_functions_agree_with_pymoo(generator):
    for f, weights, ideal in generator.random((20, 3, 4)):
        for penalty, theirs in ((TCHEBYCHEFF, Tchebicheff()), (5.0, PBI(theta=5))):
            expected = theirs.do(1 + f[None], weights[None], ideal_point=ideal).item()
            assert scalarise(1 + f, weights, ideal, np.ones(4), penalty) == pytest.approx(expected)


def test_nsga3s_steps_by_hand(generator):
    points = np.array([[1.0, 1], [4, 0.5], [0.5, 2], [9, 9]])
    assert extreme_points(points).tolist() == [1, 2]
    assert intercepts(points[[1, 2]], np.ones(2)) == pytest.approx([31 / 6, 31 / 14])
    assert intercepts(points[[0, 3]], np.array([7.0, 7])).tolist() == [7, 7]
    assert by_own_plane(points)[3] == pytest.approx([8.5 / (31 / 6 - 0.5), 8.5 / (31 / 14 - 0.5)])
    assert by_own_plane(points - 10)[3].tolist() == [1, 1]
    niche, distance = associate(points, np.array([[1, 0], [0.5**0.5] * 2, [0, 1]]))
    assert (niche.tolist(), distance.round(9).tolist()) == ([1, 0, 2, 1], [0, 0.25, 0.25, 0])
    assert associate(np.array([[1e-17, 2.0]]), np.eye(2))[1] == pytest.approx([1e-34], rel=1e-9, abs=0)
    # The empty niche takes its nearer candidate, and then the niche with one member takes its only one.
    picked = fill_niches(np.array([0, 1, 5]), np.array([2, 0, 0, 1]), np.array([0, 0.2, 0.1, 0.9]), 3, generator)
    assert (picked[0], sorted(picked[1:])) == (2, [1, 3])


@pytest.mark.parametrize(
    ("name", "published"), [("moead", 0.945), ("moead-ep", 0.943), ("nsga3-ep", 0.944), ("nsga3", 0.945)]
)
def test_dtlz2_reaches_tables_i_and_ii(name, published):
    """NSGA-III is held to the exact front's 0.945, which the paper's falls short of."""
    f = paretod.minimize(paretod.problem("dtlz2"), name, evaluations=20_000, seed=1).f
    assert paretod.indicators.hypervolume(f, [2.2] * 3) / 2.2**3 == pytest.approx(published, rel=0.01)


def test_the_paths_beat_sbx_on_wfg6():
    problem = paretod.problem("wfg6", objectives=5)
    host, with_paths = (
        paretod.minimize(problem, name, evaluations=30_000, seed=1).f for name in ("nsga3", "nsga3-ep")
    )
    assert wfg_hypervolume(problem, with_paths) > wfg_hypervolume(problem, host) + 0.02


def test_tilted_vectors_let_the_corner_of_dtlz5_converge():
    """With weights of exactly 0, every design on an axis is equally near to that vector, however poor it is."""
    problem = paretod.problem("dtlz5", objectives=5)

    def corner(**options):
        f = paretod.minimize(problem, "nsga3-ep", evaluations=40_000, seed=1, **options).f
        return np.linalg.norm(f - [0, 0, 0, 0, 1], axis=1).min()

    assert corner() < corner(least_weight=0) / 2
