import random
from dataclasses import replace

import pytest

from paretod.study import queries
from paretod.study.in_process import InProcessStudy
from paretod.study.results import Report
from paretod_common.errors import InvalidInput
from tests.samples import MIXED, beam, dominates, mixed
from tests.studies import every_algorithm, evolution_of, finish, front_of, new_study, tell


def test_the_budget_counts_failures_and_what_is_out():
    study = new_study(budget=3)
    a, b, c = study.ask(0, 5)
    assert (study.ask(0), study.status(0).state) == ([], "running")
    assert [tell(study, a, error="no"), tell(study, b, beam(b.params))] == ["failed", "recorded"]
    tell(study, c, beam(c.params))
    assert study.status(0)[:2] == ("finished", "budget")
    study.change_limits({"budget": 4})
    assert len(study.ask(0, 5)) == 1


def test_a_complete_result_is_final_and_a_failed_one_is_not():
    study = new_study()
    (trial,) = study.ask(0)
    told = [tell(study, trial, error="a"), tell(study, trial, error="b"), tell(study, trial, {"cost": 1, "sag": 1})]
    told += [tell(study, trial, {"cost": 0, "sag": 0}), tell(study, trial, error="c")]
    assert told == ["failed", "duplicate", "recorded", "duplicate", "duplicate"]
    assert (trial.values, trial.error, study.state.spent) == ({"cost": 1, "sag": 1}, None, 1)


def test_an_expired_trial_is_offered_three_more_times_and_a_late_result_counts():
    study = new_study(budget=1)
    offers = []
    for now in range(0, 100, 10):
        study.expire(now)
        offers += study.ask(now, lease_seconds=10)
    assert offers == study.state.trials * 4
    assert offers[0].state == "failed"
    assert "lost 4 times" in offers[0].error
    assert tell(study, offers[0], {"cost": 1, "sag": 1}) == "recorded"
    assert study.state.spent == 1


def test_heartbeats_keep_a_trial_and_take_back_one_that_only_just_expired():
    study = new_study()
    kept, late, released = study.ask(0, 3, lease_seconds=10)
    study.release([released.id])
    study.heartbeat(8, [kept.id])
    study.expire(12)
    assert (kept.state, late.state) == ("pending", "queued")
    assert study.heartbeat(13, [kept.id, late.id, released.id, "99-x"]) == [kept, late, None, None]


def test_workers_get_a_leases_time_after_an_outage():
    study = new_study()
    (trial,) = study.ask(0, lease_seconds=10)
    study.expire(1005, lambda _: 1000)
    assert trial.state == "pending"
    study.expire(1010, lambda _: 1000)
    assert trial.state == "queued"


def test_releasing_costs_no_attempt_and_only_the_holder_can():
    study = new_study(budget=1)
    for _ in range(10):
        (trial,) = study.ask(0, worker="a")
        assert study.release([trial.id], "b") + study.release([trial.id], "a") == [False, True]
    assert (len(study.state.trials), trial.losses) == (1, 0)


def test_a_new_farm_takes_back_only_the_last_farms_trials():
    study = new_study()
    study.claim_farm("old")
    (farmed,), (other,) = study.ask(0, worker="old"), study.ask(0, worker="node7")
    study.claim_farm("new")
    assert (farmed.state, farmed.losses, other.state) == ("queued", 0, "pending")


@pytest.mark.parametrize("passing", [False, True])
def test_twenty_failures_in_a_row_pause_the_study(passing):
    study = new_study(budget=100)
    for _ in range(19):
        tell(study, study.ask(0)[0], error="no licence", retry=passing)
    tell(study, study.ask(0)[0], {"cost": 1, "sag": 1})
    failures = 0
    while trials := study.ask(0):
        tell(study, trials[0], error="no licence", retry=passing)
        failures += 1
    assert (failures, study.state.spent) == (20, 1 if passing else 40)
    assert study.status(0) == ("paused", "failures", "20 trials failed in a row. The last error: no licence")
    study.resume()
    tell(study, study.ask(0)[0], error="once more")
    assert study.status(0).state == "running"


def test_retry_reopens_the_budget_for_the_same_design():
    study = new_study(budget=1)
    (trial,) = study.ask(0)
    tell(study, trial, error="no")
    assert study.retry([trial.id, trial.id]) == [True, False]
    assert study.ask(0, 5) == [trial]


def test_max_seconds_ends_the_handing_out_but_not_the_telling():
    study = new_study(max_seconds=10)
    (trial,) = study.ask(9)
    assert (study.ask(10), study.status(10)[:2]) == ([], ("finished", "max_seconds"))
    assert tell(study, trial, beam(trial.params)) == "recorded"


@pytest.mark.parametrize("value", [float("nan"), float("-inf"), None, "NaN", "-Infinity", "inf", "null", 10**400])
def test_what_is_not_a_finite_number_fails_the_trial(value):
    study = new_study()
    (trial,) = study.ask(0)
    assert tell(study, trial, {"cost": 1, "sag": value, "extra": float("nan")}) == "failed"
    assert trial.error.startswith("not a finite number: sag is ")
    assert trial.values == {"cost": 1, "sag": None, "extra": None}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"Cost": 1, "sag": 1, "ok": 0}, r'results\[1\].values.cost: missing.*did you mean "Cost"'),
        ({"cost": "1.5", "sag": 1, "ok": 0}, 'cost: got "1.5", expected a number'),
        ({"cost": True, "sag": 1, "ok": 0}, "cost: got true, expected a number"),
        ({"cost": 1, "sag": 1, "ok": True}, "tell 0 for pass and 1 for fail"),
        ({"cost": [1, 2], "sag": 1, "ok": 0}, r"cost: got \[1, 2\], expected a number"),
        ({"cost": {"mean": 1}, "sag": 1, "ok": 0}, 'cost: got {"mean": 1}, expected a number'),
        ({"result": {"cost": 1, "sag": 1, "ok": 0}}, 'cost: missing.* "result.cost", moved to the top'),
        ({"cost": 1, "sag": 1, "ok": 0, "a.b": 1, "a": {"b": 2}}, "a.b: got both 1 and 2, one of them nested"),
        ({"cost": 1, "sag": 1, "ok": 0, "h": -1}, "under a variable's name"),
    ],
)
def test_a_malformed_batch_changes_nothing(values, message):
    study = new_study(constraints={"ok": {"max": 0}})
    good, bad = study.ask(0, 2)
    study.take_events()
    with pytest.raises(InvalidInput, match=message):
        study.tell(0, [Report(id=good.id, values={"cost": 1, "sag": 1, "ok": 0}), Report(id=bad.id, values=values)])
    assert (study.take_events(), good.state) == ([], "pending")


def test_nested_and_wrapped_values_are_found_and_no_extra_costs_a_result():
    study = new_study(objectives={"eval/reward": "max", "a.b.c": "min", "m": "min"})
    (trial,) = study.ask(0)
    told = {"eval": {"reward": 3, "steps": 7}, "a": {"b": {"c": 2}}, "m": [[1.5]], "series": [1.0, "ß"], "none": {}}
    assert tell(study, trial, told) == "recorded"
    assert trial.values == {"eval/reward": 3, "eval.steps": 7, "a.b.c": 2, "m": 1.5, "series": '[1.0, "ß"]'}


def test_a_warning_stands_for_as_long_as_an_earlier_evaluators_results_are_used():
    study = new_study(algorithm="random")
    for version, deck in (("old", "1"), ("new", "2")):
        assert study.state.versions.warning() is None
        study.claim_farm(f"farm-{version}", version, {"beam.inp": deck, "mesh.geo": "7"})
        for trial in study.ask(0, 3, f"farm-{version}"):
            tell(study, trial, beam(trial.params), evaluator=version)
    restored = InProcessStudy(study.config)
    restored.restore(study.snapshot())
    for each in (study, restored):
        assert '3 trials that are still in use came from another version ("old"). Changed: "beam.inp". ' in (
            each.state.versions.warning()
        )
        assert "6 trials" in each.state.versions.warning("edited again")
        older = [trial.id for trial in each.state.trials if trial.evaluator == "old"]
        assert each.outdated(None) == older
        assert [change for *_, change in each.state.revisions] == [
            ['evaluator was "old" and is now "new", in "beam.inp"']
        ]
        each.exclude(older)
        each.retry(older)
        for trial in each.ask(0, 3):
            tell(each, trial, beam(trial.params), evaluator="new")
        assert each.state.versions.warning() is None


def test_an_id_belongs_to_one_study():
    study = new_study()
    twin = InProcessStudy(replace(study.config, uid="made anew"))
    (old,), (new,) = study.ask(0), twin.ask(0)
    assert old.params == new.params
    with pytest.raises(InvalidInput, match="expected the id of a trial"):
        tell(twin, old, beam(old.params))


@every_algorithm
@pytest.mark.parametrize("batch", [1, 7, 500])
def test_a_small_space_is_handed_out_once_and_then_exhausted(algorithm, batch):
    variables = {
        "n": {"type": "int", "low": 1, "high": 10, "log": True},
        "p": {"type": "permutation", "size": 3},
        "c": {"type": "choice", "values": [True, 1]},
    }
    study = new_study(variables=variables, algorithm=algorithm, budget=1000)
    finish(study, lambda params: {"cost": params["n"], "sag": params["p"][0]}, batch)
    assert len({trial.design for trial in study.state.trials}) == len(study.state.trials) == 120
    assert study.status(0)[:2] == ("finished", "exhausted")


@every_algorithm
def test_a_search_that_has_converged_repeats_no_design(algorithm):
    variables = {"x": {"type": "float", "low": 0, "high": 1, "step": 0.04, "size": 2}}
    study = new_study(variables=variables, objectives={"f": "min"}, algorithm=algorithm, budget=300)
    finish(study, lambda params: {"f": sum(params["x"])}, 16)
    assert len({trial.design for trial in study.state.trials}) == 300


@every_algorithm
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objectives", [1, 2, 20])
def test_values_from_the_ends_of_floating_point_harm_nothing(algorithm, objectives):
    chance, names = random.Random(0), [f"f{i}" for i in range(objectives)]
    for population in (2, 3, 12):
        options = algorithm if isinstance(algorithm, dict) else {"name": algorithm}
        options = options | ({} if algorithm == "random" else {"population": population})
        study = new_study(objectives=dict.fromkeys(names, "min"), algorithm=options, budget=60)
        finish(study, lambda _: {name: chance.choice([1e308, -1e308, 0, 5e-324, 1e-300, 0.5]) for name in names})
        assert study.state.counts["complete"] == 60


def test_repeats_lets_a_noisy_simulator_run_a_design_again():
    study = new_study(variables={"c": {"type": "choice", "values": ["a", "b"]}}, repeats=True, budget=30)
    finish(study, lambda _: {"cost": 1, "sag": 1})
    assert (study.state.spent, study.status(0).reason) == (30, "budget")


def test_enqueued_designs_go_first_and_only_once():
    study = new_study()
    answers = study.enqueue([{"h": 1, "w": 2}, {"w": 2.0, "h": 1.0}, {"h": 3, "w": 1}])
    assert [(trial.number, new) for trial, new in answers] == [(0, True), (0, False), (1, True)]
    with pytest.raises(InvalidInput, match="which is queued"):
        tell(study, answers[0][0], {"cost": 1, "sag": 1})
    assert [trial.params["h"] for trial in study.ask(0, 3)][:2] == [1, 3]


@every_algorithm
def test_the_front_is_right_in_the_users_signs(algorithm):
    study = new_study(MIXED, algorithm=algorithm, budget=400)
    finish(study, mixed, 8)
    feasible = [trial for trial in study.state.trials if trial.values["stress"] <= 3]
    points = {trial: (trial.values["mass"], -trial.values["stiffness"]) for trial in feasible}
    best = [trial for trial in feasible if not any(dominates(other, points[trial]) for other in points.values())]
    assert len(feasible) < 400
    assert front_of(study) == sorted(best, key=points.get)


def test_with_nothing_feasible_the_nearest_are_offered():
    study = new_study(constraints={"cost": {"max": 0.01}}, budget=30)
    finish(study, beam)
    cheapest = min(study.state.trials, key=lambda trial: trial.values["cost"])
    assert (front_of(study), queries.least_violating(study.state)[0]) == ([], cheapest)
    assert f"The nearest has cost = {cheapest.values['cost']:g}." in queries.why_no_front(study.state)


@every_algorithm
def test_an_excluded_result_leaves_the_front_and_the_algorithm(algorithm):
    study = new_study(algorithm=algorithm, budget=150)
    finish(study, beam)
    before = front_of(study)
    study.change_limits({"budget": 151})
    (wrong,) = study.ask(0)
    tell(study, wrong, {"cost": -1, "sag": -1})
    assert front_of(study) == [wrong]
    assert study.exclude([wrong.id]) == [True]
    assert front_of(study) == before
    study.change_limits({"budget": 152})
    study.ask(0)
    assert evolution_of(study).result().f.min() > 0


def test_a_snapshot_holds_only_the_pages_that_changed():
    study = new_study(budget=1600, algorithm="random")
    finish(study, beam, 100)
    assert set(study.snapshot().pages) == {0, 1, 2, 3}
    study.change_limits({"budget": 1601})
    finish(study, beam)
    assert set(study.snapshot().pages) == {3}
