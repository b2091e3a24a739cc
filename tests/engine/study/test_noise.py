import math
from collections import Counter

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from paretod.noise.samples import Samples
from paretod.study import queries
from paretod.study.imports import read_imported
from paretod.study.in_process import InProcessStudy
from paretod.study.study import Study
from paretod_common.errors import InvalidInput
from tests.samples import dominates
from tests.searching import effort
from tests.studies import every_algorithm, finish, front_of, new_study, tell

UNIT = {"type": "float", "low": 0, "high": 1}
NOISY = {
    "noisy": True,
    "seed": 1,
    "algorithm": "random",
    "variables": {"x": UNIT, "y": UNIT},
    "objectives": {"cost": "min", "gain": "max"},
}
SIGMA = 0.1


def truth(params):
    return {"cost": params["x"] + params["y"] ** 2, "gain": math.sqrt(params["x"])}


def noisy_simulator(seed):
    generator = np.random.default_rng(seed)
    return lambda params: {name: value + generator.normal(0, SIGMA) for name, value in truth(params).items()}


def sample(study, x, cost, gain=0.0, sem=None, **more):
    study.enqueue([{"x": x, "y": 0}])
    (trial,) = study.ask(0)
    tell(study, trial, {"cost": cost, "gain": gain, **more}, sem=sem)
    return trial


def estimates(study):
    return [study.state.archive.estimate(trial) for trial in front_of(study)]


def test_a_design_is_the_mean_of_its_samples():
    study, costs = new_study(NOISY), [1.0, 2.0, 4.5]
    first, *_ = (sample(study, 0.5, cost, cpu=cost * 2, note="ok") for cost in costs)
    (design,) = estimates(study)
    assert (design.id, design.samples, first.values["cost"]) == (first.id, 3, 1)
    assert design.values == {"cost": 2.5, "gain": 0, "cpu": 5, "note": "ok"}
    assert design.sem == {"cost": pytest.approx(stats.sem(costs)), "gain": 0}


def test_pairs_of_samples_that_agree_by_chance_do_not_hide_the_noise():
    generator, ratios = np.random.default_rng(0), []
    for _ in range(300):
        samples, told = Samples(1), generator.normal(size=(20, 2, 1))
        for row, pair in enumerate(told):
            for value in pair:
                samples.add(row, value, np.full(1, np.nan))
        ratios.append(samples.means().noise[0] / told.var(axis=1, ddof=1).mean())
    assert np.quantile(ratios, 0.05) > 0.8


def test_the_simulators_own_standard_error_is_taken():
    study = new_study(NOISY)
    sample(study, 0.5, 1, sem={"cost": 0.3})
    assert estimates(study)[0].sem == {"cost": 0.3, "gain": None}
    sample(study, 0.5, 2, **{"sem.cost": 0.4})
    assert (estimates(study)[0].sem["cost"], estimates(study)[0].values) == (0.25, {"cost": 1.5, "gain": 0})
    with pytest.raises(InvalidInput, match=r'sem.cots: got the standard error of no value; did you mean "cost"'):
        sample(study, 0.5, 2, sem={"cots": 1})


def test_a_constraint_holds_on_the_mean():
    study = new_study(NOISY, constraints={"stress": {"max": 250}})
    for stress, is_feasible in ((240, True), (270, False), (230, True)):
        sample(study, 0.5, 1, stress=stress)
        assert bool(front_of(study)) == is_feasible
        assert [each.feasible for each in queries.least_violating(study.state)] == [is_feasible]


def test_one_lucky_sample_does_not_beat_a_well_known_design_but_a_clear_lead_does():
    study = new_study(NOISY)
    for cost in (4, 6, 5, 3, 7, 5):
        sample(study, 0.1, cost)
    for x, cost, best in ((0.2, 4.5, 0.1), (0.3, -3, 0.3)):
        sample(study, x, cost)
        assert [design.params["x"] for design in estimates(study)] == [best]


def test_excluding_a_sample_takes_it_out_of_the_mean():
    study = new_study(NOISY)
    wrong, *_ = (sample(study, 0.5, cost) for cost in (100, 1, 2))
    study.exclude([wrong.id])
    assert [(each.values["cost"], each.samples) for each in estimates(study)] == [(1.5, 2)]


def test_the_front_is_honest_where_a_plain_study_reports_its_luck():
    flattery, held = {True: [], False: []}, []
    for seed in range(6):
        for noisy in flattery:
            study = new_study(
                NOISY, noisy=noisy, seed=seed, algorithm={"name": "nsga2", "population": 20}, budget=150
            )
            finish(study, noisy_simulator(seed), batch=5)
            for design in estimates(study):
                true = truth(design.params)
                errors = {
                    "cost": true["cost"] - design.values["cost"],
                    "gain": design.values["gain"] - true["gain"],
                }
                flattery[noisy] += errors.values()
                held += [abs(errors[name]) <= 1.96 * design.sem[name] for name in errors] if noisy else []
    assert np.mean(flattery[False]) > 0.7 * SIGMA
    assert abs(np.mean(flattery[True])) < np.mean(flattery[False]) / 3
    assert np.mean(held) > 0.88


@every_algorithm
def test_every_algorithm_spends_a_part_of_the_budget_on_repeats_and_resumes_exactly(algorithm):
    study, simulate = new_study(NOISY, algorithm=algorithm, budget=60), noisy_simulator(0)
    for _ in range(14):
        for trial in study.ask(0, 3):
            tell(study, trial, simulate(trial.params))
    again, restored = InProcessStudy(study.config), Study(study.config)
    again.replay(study.take_events())
    restored.restore(study.snapshot())
    assert [(each.values, each.sem) for each in estimates(restored)] == [
        (e.values, e.sem) for e in estimates(study)
    ]
    assert [trial.id for trial in again.ask(0, 18)] == [trial.id for trial in study.ask(0, 18)]
    assert again.state.search_log.warning is None
    assert 4 <= 60 - len(study.state.by_design) <= 30
    assert len({study.config.trial_seed(trial.number) for trial in study.state.trials}) == 60


def test_the_worse_the_model_the_more_designs_are_repeated():
    def repeats(ripple):
        study, simulate = new_study(NOISY, algorithm="nsga2", budget=100), noisy_simulator(0)
        finish(study, lambda p: {k: v + ripple * np.sin(9e3 * p["x"]) for k, v in simulate(p).items()})
        return 100 - len(study.state.by_design)

    assert repeats(5 * SIGMA) > 1.5 * repeats(0)


def test_a_simulator_that_turns_out_not_to_vary_is_not_repeated_for_long():
    study = new_study(NOISY, budget=200)
    finish(study, truth)
    assert len(study.state.by_design) == 195


def test_repeats_that_fail_do_not_all_go_to_one_design():
    study, simulate = new_study(NOISY, budget=100, max_failures=100), noisy_simulator(0)
    while trials := study.ask(0):
        is_repeat = any(each.design == trials[0].design for each in study.state.trials[:-1])
        tell(study, trials[0], None if is_repeat else simulate(trials[0].params), error="no" if is_repeat else None)
    failed = Counter(trial.design for trial in study.state.trials if trial.error)
    assert max(failed.values()) <= failed.total() / 3


def test_a_penalty_does_not_spoil_the_other_estimates():
    errors = {}
    for penalty in (None, 1e20):
        study, simulate = new_study(NOISY, budget=100), noisy_simulator(0)
        finish(study, lambda p: simulate(p) | ({"cost": penalty} if penalty and p["y"] > 0.9 else {}))  # noqa: B023
        errors[penalty] = np.median([design.sem["cost"] for design in estimates(study)])
    assert errors[1e20] < 1.5 * errors[None] < SIGMA


def test_the_units_of_a_result_do_not_matter():
    def errors_in(unit):
        study, simulate = new_study(NOISY, budget=60), noisy_simulator(0)
        finish(study, lambda params: {name: unit * value for name, value in simulate(params).items()})
        return [design.sem["cost"] / unit for design in estimates(study)]

    assert errors_in(2.0**-80) == pytest.approx(errors_in(1)) == errors_in(2.0**80)


def test_a_design_between_two_all_but_equal_means_has_a_variance():
    samples = Samples(1)
    for row, value in [(0, 1), (0, -1), (1, 1e-320), (2, 1), (2, -1), (2, 6e-320)]:
        samples.add(row, np.array([value]), np.array([np.nan]))
    assert (samples.means().variances > 0).all()


extremes = st.sampled_from([0, 1, -1, 1e-300, 5e-324, 1e-160, 1e99, 1e300, -1e300, 1.7e308]) | st.floats(-2, 2)


@pytest.mark.generated
@effort(40)
@given(
    st.lists(st.tuples(st.integers(0, 40), extremes, extremes, st.none() | extremes.map(abs)), max_size=25),
    extremes,
)
def test_whatever_it_is_told_a_study_stays_readable(results, usual):
    study = new_study(NOISY, constraints={"gain": {"min": -1}})
    for x, cost, gain, sem in [(x, usual * x / 40, usual, None) for x in range(32)] + results:
        values = {"cost": max(min(cost, 1.7e308), -1.7e308), "gain": gain, "sem.cost": sem}
        study.import_results(0, [read_imported({"x": x / 40, "y": 0}, values, None, study.spec)])
    points = [(each.values["cost"], -each.values["gain"]) for each in estimates(study)]
    assert np.isfinite(points).all()
    assert not any(dominates(a, b) for a in points for b in points)
    assert b"null" not in orjson.dumps(queries.history_later(study.state, 5)().hypervolumes)
    assert len(study.ask(0, 8)) == 8
