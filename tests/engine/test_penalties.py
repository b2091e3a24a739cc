"""Values that stand for a failure: in the search, the history, the stall stop and the warnings."""

import sys

import numpy as np
import orjson
import pytest

import paretod
from paretod.analysis.suspects import warnings_of
from paretod.population.penalties import PenaltyWatch, penalised
from paretod.problems import PROBLEMS
from paretod.study import events, queries
from paretod.study.in_process import InProcessStudy
from tests.measures import hypervolume
from tests.studies import finish, new_study, tell

ZDT1 = paretod.problem("zdt1", variables=5)
FIVE = {"x": {"type": "float", "low": 0, "high": 1, "size": 5}}
SOUND = [(0.2, 0.9), (0.5, 0.3), (0.9, 0.2)]


def told(rows, goals=("min",) * 8, **fields):
    names = "abcdefgh"[: len(rows[0])]
    study = new_study(
        variables=FIVE, objectives=dict(zip(names, goals, strict=False)), algorithm="random", **fields
    )
    for row in rows:
        for trial in study.ask(0):
            tell(study, trial, dict(zip(names, map(float, row), strict=True)))
    return study


def zdt1_with(penalty):
    def evaluate(x):
        f = ZDT1.evaluate(x)[0]
        return f[:, 0], np.where(f[:, 0] < 0.2, penalty, f[:, 1])

    return paretod.Problem(evaluate, ZDT1.lower, ZDT1.upper)


def simulator(problem):
    return lambda params: dict(zip("ab", problem.evaluate(params["x"])[0][0].tolist(), strict=True))


@pytest.mark.parametrize(
    ("values", "penalties"),
    [
        ([0.2, 0.3, 0.9, 1e20, 1e20, 1e20, 1e20], 4),
        ([0.2, 0.3, 0.9, 9999, 1e30], 2),
        ([0.2, 0.3, 0.9, 3.7e9], 1),
        ([2400000.1, 2400000.2, 2400000.4, 2400000.5, 2400000.8, 1e7], 1),
        ([0.2, 0.3, 0.9, 1234.5], 0),
        ([100, 100.01, 200], 0),
        ([1e-40, 3e-9, 1e-8, 1], 0),
        ([1, 10, 100, 1000, 1e4, 1e5], 0),
        ([0, 1.5e18, 2.5e18, 4e18], 0),
        ([1e20, 1e20], 0),
    ],
)
def test_what_looks_like_a_penalty(values, penalties):
    assert penalised(np.array(values, float)[:, None]).tolist()[::-1] == [i < penalties for i in range(len(values))]


def test_a_watch_judges_alike_however_results_are_grouped():
    generator = np.random.default_rng(1)
    f, g = generator.random((600, 2)), generator.uniform(-1, 0.1, (600, 1))
    f[::7, 1], f[1::50] = 1e6, np.nan
    expected = {row for row in range(0, 600, 7) if row % 50 != 1 and g[row] <= 0}
    for size in (1, 37, 600):
        watch = PenaltyWatch(2)
        for start in range(0, 600, size):
            watch.add(f[start : start + size], g[start : start + size])
        assert watch.rows == expected


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_default_search_avoids_penalties_and_does_not_stall(seed):
    study = new_study(variables=FIVE, objectives={"a": "min", "b": "min"}, budget=100, seed=seed, stall_trials=20)
    finish(study, simulator(zdt1_with(1e20)))
    f = np.array([[trial.values["a"], trial.values["b"]] for trial in study.state.trials])
    assert len(f) == 100
    assert np.count_nonzero(f[:, 1] == 1e20) < 30
    assert paretod.indicators.hypervolume(f, [1.1, 1.1]) > 0.6


@pytest.mark.parametrize(("algorithm", "evaluations"), [("auto", 100), ("moead", 4000), ("sms-emoa", 3000)])
def test_minimize_leaves_penalties_out(algorithm, evaluations):
    result = paretod.minimize(zdt1_with(1e20), algorithm, evaluations=evaluations, seed=1)
    assert result.f.max() < 10
    assert hypervolume(ZDT1, result.f) > 0.4


def test_a_search_that_met_a_penalty_first_forgets_it_and_resumes_exactly():
    start = [{"x": [0.1] * 5}]
    fields = {"variables": FIVE, "objectives": {"a": "min", "b": "min"}, "start": start, "seed": 1}
    study = new_study(**fields, algorithm={"name": "nsga2", "population": 6}, budget=40)
    simulate = simulator(zdt1_with(9999))
    finish(study, simulate)
    assert study.runner.search.algorithm.population.f.max() < 10

    resumed = InProcessStudy(study.config, study.runner.checkpoint())
    resumed.replay(events.loads(events.dumps(study.take_events())))
    for each in (study, resumed):
        each.change_limits({"budget": 80})
        finish(each, simulate)
    assert [trial.design for trial in resumed.state.trials] == [trial.design for trial in study.state.trials]


@pytest.mark.parametrize("rows", [[(0.1, 1e20), *SOUND], [(1, -1e20), *SOUND], [(1e20,), (5,), (4,), (2,)]])
def test_a_penalty_adds_nothing_to_the_history(rows):
    with_it, without = (queries.history_later(told(each).state, 10)() for each in (rows, rows[1:]))
    assert with_it.reference == without.reference
    assert with_it.hypervolumes == pytest.approx([0, *without.hypervolumes])


@pytest.mark.parametrize(
    ("row", "volume"),
    [
        ([1e200] * 2, sys.float_info.max),
        ([1e100] * 4, sys.float_info.max),
        ([-1e308] * 8, sys.float_info.max),
        ([1e154] * 2, 1e306),
    ],
)
def test_a_hypervolume_too_large_for_a_float_is_the_largest(row, volume):
    history = queries.history_later(told([row]).state, 10)()
    assert orjson.loads(orjson.dumps(history._asdict()))["hypervolumes"] == [pytest.approx(volume)]


def test_a_penalty_is_named_while_it_is_on_the_front():
    (warning,) = warnings_of(told([(0.1, 1e20), *SOUND]).state)
    assert warning.startswith('"b" is 1e+20 in trial 0 on the front, which looks like a penalty.')
    assert warnings_of(told([(0.1, 1e20), *SOUND, (0.1, 1.5)]).state) == []
    (warning,) = warnings_of(told([*SOUND, (1, 1e20)], ("min", "max")).state)
    assert '"b" is 1e+20 in trial 3 on the front, which looks like a penalty with the wrong sign' in warning


@pytest.mark.parametrize("place", [0, 15, 30])
@pytest.mark.parametrize("broken", [(0, 0), (0,), (-37.5, -41.5)])
def test_a_design_that_dominates_all_by_far_is_named(broken, place):
    rows = np.random.default_rng(1).uniform(3, 6, (30, len(broken))).tolist()
    assert warnings_of(told(rows).state) == []
    (warning,) = warnings_of(told([*rows[:place], broken, *rows[place:]]).state)
    assert warning.startswith(f"Trial {place} dominates all others by far")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.long] * name.startswith(("uf", "maf")))
        for name in PROBLEMS
        if name != "motsp"  # whose design is a permutation
    ],
)
def test_the_built_in_problems_raise_no_suspicion(name):
    problem = paretod.problem(name)
    variables = {
        f"x{i}": {"type": "float", "low": low, "high": high}
        for i, (low, high) in enumerate(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))
    }
    for names in ([f"f{k}" for k in range(problem.objectives)], ["f0"]):
        algorithm = {"name": "nsga2", "population": 10}
        study = new_study(variables=variables, objectives=dict.fromkeys(names, "min"), algorithm=algorithm, seed=1)
        for _ in range(30):
            for trial in study.ask(0, 5):
                f = problem.evaluate([*trial.params.values()])[0][0].tolist()
                tell(study, trial, dict(zip(names, f, strict=False)))
            assert warnings_of(study.state) == []
            assert not study.runner.search._watch.rows
