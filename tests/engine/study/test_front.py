import moocore
import numpy as np
import pytest

from paretod.study import queries
from paretod.study.front import Front
from tests.studies import finish, new_study, tell


def near_a_sphere(objectives, count):
    """Coarse enough for ties and equal points, and improving, so that members are displaced."""
    generator = np.random.default_rng(objectives)
    directions = np.abs(generator.normal(size=(count, objectives)))
    radii = 1 + generator.random(count) * np.linspace(0.2, 0, count) ** 2
    return (directions * (radii / np.linalg.norm(directions, axis=1))[:, None]).round(3 if objectives < 4 else 1)


@pytest.mark.parametrize("objectives", [2, 3, 5, 10])
def test_a_large_front_is_that_of_all_its_points_even_if_rebuilt_half_way(objectives):
    f = near_a_sphere(objectives, 4000)
    front = Front(np.empty(0, np.int64), f[:0])
    for number, point in enumerate(f):
        dominated = ((f[:number] <= point).all(axis=1) & (f[:number] < point).any(axis=1)).any()
        assert front.add(number, point) != dominated
        if number == 2000:
            front = Front(*front.members())
    numbers, points = front.members()
    assert len(front) > 500
    assert sorted(numbers) == np.flatnonzero(moocore.is_nondominated(f, keep_weakly=True)).tolist()
    assert points.tolist() == f[numbers].tolist() == sorted(points.tolist())


@pytest.mark.parametrize("objectives", [1, 2, 3, 5, 6])
def test_the_history_is_the_hypervolume_of_the_trials_so_far_in_the_users_signs(objectives):
    names = [f"f{place}" for place in range(objectives)]
    study = new_study(objectives=dict.fromkeys(names, "min") | {"f0": "max"}, budget=200, algorithm="random")
    signs, f = np.array([-1] + [1] * (objectives - 1)), 10 * near_a_sphere(objectives, 200)
    told = iter(f * signs)
    finish(study, lambda _: dict(zip(names, next(told).tolist(), strict=True)))
    history = queries.history_later(study.state, 4)()
    reference = signs * list(history.reference.values())
    assert (history.trials, history.exact) == ([50, 100, 150, 200], objectives <= 5)
    assert (reference > f[moocore.is_nondominated(f)]).all()
    padded, corner = np.column_stack((f, np.zeros(200))), [*reference, 1]
    exact = [moocore.hypervolume(padded[:trials], ref=corner) for trials in history.trials]
    errors = np.array(history.standard_errors) / exact
    assert (abs(np.divide(history.hypervolumes, exact) - 1) <= 3 * errors + 1e-9).all()
    assert (errors == 0).all() if history.exact else ((errors > 0) & (errors < 0.01)).all()


def test_the_history_counts_failures_and_measures_from_the_stated_worst():
    study = new_study(objectives={"cost": {"goal": "min", "worst": 10}, "sag": {"goal": "max", "worst": -2}})
    assert queries.history_later(study.state, 9)() == ([], [], None, True, [])
    first, second, third = study.ask(0, 3)
    tell(study, third, error="no")
    tell(study, second, {"cost": 9, "sag": 0})
    tell(study, first, {"cost": 5, "sag": -1})
    trials, volumes, reference, *_ = queries.history_later(study.state, 9)()
    assert (trials, volumes, reference) == ([1, 2, 3], pytest.approx([0, 2, 6]), {"cost": 10, "sag": -2})
