import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from paretod.search import Task
from paretod.space.encoding import Encoding, latin_hypercube
from paretod.surrogate.acquisition import _ehvi, _front_reach, _without_poor_ends
from paretod.surrogate.gp import GaussianProcess, fit_hyperparameters, hyperparameters_of, prior_mean
from paretod.surrogate.observations import TrainingData
from paretod.surrogate.optimise_acquisition import AcquisitionOptimiser
from paretod.surrogate.tactics import p_growing
from paretod.surrogate.warping import candidate_warps

POINTS = np.random.default_rng(1).random((25, 3))
Y = np.sin(5 * POINTS[:, 0]) + POINTS[:, 1]
PARAMETERS = hyperparameters_of(3, [0.4, 0.9, 2], [0.3, 0.1, 0.2], 0.25, 1e-3)


def covariance(a, b):
    r = np.sqrt(5) * cdist(a / [0.4, 0.9, 2], b / [0.4, 0.9, 2])
    return (1 + r + r * r / 3) * np.exp(-r) + 1 / (1 + ((a[:, None] - b) / 0.25) ** 2) @ [0.3, 0.1, 0.2]


def test_predictions_are_the_textbooks():
    new, gp = np.random.default_rng(2).random((4, 3)), GaussianProcess(POINTS, PARAMETERS)
    inverse, cross = np.linalg.inv(covariance(POINTS, POINTS) + 1e-3 * np.eye(25)), covariance(new, POINTS)
    level = (inverse @ Y).sum() / inverse.sum()
    signal = (Y - level) @ inverse @ (Y - level) / 25
    mean, variance = gp.predict(gp.condition(Y), new)
    assert mean == pytest.approx(level + cross @ inverse @ (Y - level))
    assert variance == pytest.approx(signal * (1.6 - np.diag(cross @ inverse @ cross.T)))


def test_a_point_without_a_value_reduces_the_variance_and_leaves_the_mean():
    new = np.array([[1.0, 1.0, 0.0]])
    alone, expecting = GaussianProcess(POINTS, PARAMETERS), GaussianProcess(np.vstack((POINTS, new)), PARAMETERS)
    before, after = alone.predict(alone.condition(Y), new), expecting.predict(expecting.condition(Y), new)
    assert after[0] == pytest.approx(before[0])
    assert after[1] < before[1] / 20


def test_samples_of_a_joined_point_and_of_any_other_have_the_posteriors_covariance():
    new, gp = np.array([[0.9, 1.0, 0.1], [1.0, 0.9, 0.0]]), GaussianProcess(POINTS, PARAMETERS)
    posterior, cross = gp.condition(Y), covariance(new, POINTS)
    left = covariance(new, new) - cross @ np.linalg.solve(covariance(POINTS, POINTS) + 1e-3 * np.eye(25), cross.T)
    factor = gp.joined(25, new[:1]).sample(posterior, new, np.eye(2)) - gp.predict(posterior, new)[0][:, None]
    assert factor @ factor.T == pytest.approx(posterior.variance * left, rel=0.02)


def test_loo_residuals_are_those_of_leaving_a_point_out():
    gp, without = GaussianProcess(POINTS, PARAMETERS), GaussianProcess(POINTS[:-1], PARAMETERS)
    posterior = gp.condition(Y)
    predicted, _ = without.predict(posterior._replace(whitened=posterior.whitened[:-1]), POINTS[-1:])
    assert gp.loo_residuals(posterior)[-1] == pytest.approx(Y[-1] - predicted[0])


def test_the_gradient_is_the_likelihoods():
    by_differences = approx_fprime(
        PARAMETERS, lambda each: GaussianProcess(POINTS, each).neg_log_likelihood(Y)[0], 1e-6
    )
    assert GaussianProcess(POINTS, PARAMETERS).neg_log_likelihood(Y)[1] == pytest.approx(by_differences, abs=1e-3)


def test_it_learns_the_ripples_of_eight_variables_from_points_that_are_far_apart():
    """The ripples are 0.25 long, and a point's nearest neighbour is about 0.5 away."""
    points = np.random.default_rng(1).random((250, 8))
    y, hyperparameters = np.sin(25 * points).sum(axis=1), prior_mean(8, ripple=0.05)
    for _ in range(2):
        hyperparameters = fit_hyperparameters(hyperparameters, points[:200], y[:200])
    gp = GaussianProcess(points[:200], hyperparameters)
    assert np.std(gp.predict(gp.condition(y[:200]), points[200:])[0] - y[200:]) < 0.1 * y.std()


def test_every_warp_keeps_the_order_and_can_be_undone():
    values = np.append(np.geomspace(1e-3, 10, 20), 1e30) - 0.05
    for warp in candidate_warps(values, has_threshold=True):
        warped = warp.forward(values)
        assert (np.diff(warped) > 0).all()
        assert warp.backward(warped) == pytest.approx(warp.normalise(values))
        assert (np.diff(warp.backward(np.linspace(-1, 2, 50))) > 0).all()
        assert warp.span < 1000


@pytest.mark.parametrize(("objectives", "orthant"), [(2, np.pi / 4), (3, np.pi / 6)])
def test_the_improvement_is_the_hypervolumes(objectives, orthant):
    generator = np.random.default_rng(1)
    front, newcomer = generator.uniform(0.2, 0.8, (6, objectives)), np.linspace(0.9, 0.6, objectives)
    directions = np.abs(generator.normal(size=(objectives, 200_000)))
    inv_directions = np.linalg.norm(directions, axis=0) / directions
    added, _ = _ehvi(newcomer[None, None], inv_directions, _front_reach(front[:, None], inv_directions))
    volumes = [
        moocore.hypervolume(-each, ref=np.zeros(objectives)) for each in (front, np.vstack((front, newcomer)))
    ]
    assert orthant * added[0] == pytest.approx(volumes[1] - volumes[0], rel=0.02)


def test_it_looks_beyond_the_ends_of_the_front_while_they_move():
    def chance(a):
        return p_growing(TrainingData(a[:, None], np.column_stack((a, -a)), np.empty((len(a), 0))))

    growing = np.linspace(0, 1, 60) ** 8
    assert chance(growing) > 0.8
    assert chance(np.roll(growing, 1)) < 0.3


def test_the_reference_point_takes_in_a_lone_end_unless_that_gains_next_to_nothing():
    crowd = np.linspace([0, 1], [0.4, 0.5], 100)
    for end, is_kept in (([1, 0], True), ([9, 0.49], False)):
        assert len(_without_poor_ends(np.vstack([crowd, end]), 0.05)) == 100 + is_kept


def test_a_gene_on_a_bound_is_drawn_anew_unless_it_matters():
    encoding = Encoding.of_reals(np.zeros(3), np.ones(3))
    pool = AcquisitionOptimiser(Task(encoding, 1), lambda x: 100 * x[:, 0], np.random.default_rng(1))
    pool.add(np.array([[1, 0, 0.5]]))
    ((matters, idle, inside),) = pool.off_bounds()
    assert (matters, 0 < idle < 1, inside) == (1, True, 0.5)


def test_a_latin_hypercube_has_one_point_in_every_slice():
    slices = np.floor(10 * latin_hypercube(10, 4, np.random.default_rng(1)))
    assert (np.arange(10) == np.sort(slices, axis=0).T).all()


def test_a_subsample_has_the_ends_of_the_front_the_far_corners_and_the_nearest():
    x = np.random.default_rng(1).random((5000, 2))
    distances = np.linalg.norm(x - 0.5, axis=1)
    some = TrainingData(x, x, np.empty((5000, 0))).subsample(200, distances)
    assert len(some) == 200
    assert (some.f.min(axis=0) == x.min(axis=0)).all()
    assert cdist(x, some.x).min(axis=1).max() < 0.25
    assert cdist(x[distances.argsort()[:150]], some.x).min(axis=1).max() == 0


def test_a_success_replaces_the_same_designs_failure():
    x, f = np.array([[1.0], [2], [1]]), np.array([[np.nan], [np.nan], [5]])
    assert TrainingData(x, f, np.empty((3, 0))).without_superseded().x.tolist() == [[2], [1]]


def test_the_least_violation_does_not_depend_on_the_constraints_units():
    g = np.array([[9, 100.0], [0, 150], [8, 900], [7, 800]])
    assert TrainingData(g, np.ones((4, 1)), g).best.tolist() == [1]
