import numpy as np
import pytest

from paretod.analysis.filters import meeting
from paretod.analysis.trial_table import TrialTable
from paretod.study import events, queries
from paretod.study.imports import read_imported
from paretod.study.in_process import InProcessStudy
from paretod_common.errors import InvalidInput
from tests.samples import MIXED, beam, dominates, mixed
from tests.studies import every_algorithm, finish, front_of, new_study, rows, tell

FOUR = {"variables": {"n": {"type": "int", "low": 1, "high": 4}}}


def bring(study, *designs, simulate=beam, error=None):
    results = [read_imported(each, None if error else simulate(each), error, study.spec) for each in designs]
    return study.import_results(0, results)


def by_number(params):
    return {"cost": params["n"], "sag": -params["n"]}


def test_imported_results_cost_no_budget_and_count_once():
    study = new_study(budget=2, algorithm="nsga2")
    assert bring(study, {"h": 1, "w": 1}, {"h": 2, "w": 1}, {"h": 1.0, "w": 1.0}) == [True, True, False]
    assert bring(study, {"h": 2, "w": 1}) == [False]
    assert (len(front_of(study)), study.state.spent, len(study.ask(0, 5))) == (2, 0, 2)


def test_imported_failures_do_not_pause_the_study_and_can_be_run_again():
    study = new_study(max_failures=1, algorithm="nsga2")
    bring(study, {"h": 1, "w": 1}, {"h": 9, "w": 1}, error="crashed")
    assert study.status(0).state == "running"
    assert study.retry([trial.id for trial in study.state.trials]) == [True, False]
    (trial,) = study.ask(0)
    tell(study, trial, beam(trial.params))
    assert (trial.params, trial.imported, study.state.spent) == ({"h": 1, "w": 1}, False, 1)


def test_a_result_completes_a_trial_that_lacks_one():
    study = new_study(**FOUR, algorithm="random")
    out, failed = study.ask(0, 2)
    tell(study, failed, error="no")
    n = min({1, 2, 3, 4} - {out.params["n"], failed.params["n"]})
    study.enqueue([{"n": n}])
    assert bring(study, out.params, failed.params, {"n": n}, simulate=by_number) == [True] * 3
    assert [(trial.state, trial.imported) for trial in study.state.trials] == [
        ("complete", False),
        ("complete", False),
        ("complete", True),
    ]
    assert (tell(study, out, by_number(out.params)), study.state.spent) == ("duplicate", 2)


@pytest.mark.parametrize("rules", [[], ["n != 2"]])
def test_designs_outside_of_the_space_are_kept_apart(rules):
    study = new_study(**FOUR, rules=rules)
    bring(study, {"n": 9}, {"n": 2.5}, {"n": 2}, simulate=by_number)
    assert [bool(trial.outside) for trial in study.state.trials] == [True, True, bool(rules)]
    assert bool(queries.why_no_front(study.state)) == bool(rules)
    finish(study, by_number)
    assert [trial.params["n"] for trial in front_of(study)] == ([1, 3, 4] if rules else [1, 2, 3, 4])
    assert (study.status(0).reason, study.state.spent) == ("exhausted", 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ribs": "3"}, "params.ribs: got"),
        ({"height": float("nan")}, "params.height: got NaN"),
        ({"shape": [0, 1]}, "params.shape: got"),
        ({"order": [0] * 6}, "each of 0 to 5 once"),
        ({"rib": 3}, 'did you mean "ribs"'),
    ],
)
def test_what_no_study_could_have_run_is_refused(change, message):
    study = new_study(MIXED)
    design = study.ask(0)[0].params
    with pytest.raises(InvalidInput, match=message):
        read_imported(design | change, mixed(design), None, study.spec)


def test_a_rounding_error_past_a_bound_is_the_bound_on_every_way_in():
    design = {"t": 0.1 + 0.2}
    study = new_study(variables={"t": {"type": "float", "low": 0.1, "high": 0.3}}, start=[design])
    study.spec.check()
    study.enqueue([design])
    bring(study, design, simulate=lambda params: params | {"cost": 1, "sag": 1})
    assert (
        [trial.params for trial in study.state.trials]
        == [trial.params for trial in front_of(study)]
        == [{"t": 0.3}]
    )


def test_a_noisy_study_keeps_every_repeat_but_no_file_twice():
    study = new_study(repeats=True)
    results = [read_imported({"h": 1, "w": 1}, {"cost": cost, "sag": 1}, None, study.spec) for cost in (1, 1, 2)]
    assert study.import_results(0, results) == [True] * 3
    assert study.import_results(0, [*results, results[0]]) == [False, False, False, True]


@every_algorithm
def test_every_algorithm_takes_imports_and_resumes_exactly(algorithm):
    donor = new_study(MIXED, algorithm="random", seed=2)
    designs = [trial.params for trial in donor.ask(0, 120)]
    designs += [designs[0] | {"height": 1e-9, "ribs": 99}, designs[1] | {"steel": "S460"}]
    study = new_study(MIXED, algorithm=algorithm, budget=30)
    bring(study, *designs, simulate=mixed)
    restored, replayed = InProcessStudy(study.config), InProcessStudy(study.config)
    restored.restore(study.snapshot())
    replayed.replay(events.loads(events.dumps(study.take_events())))
    for each in (study, restored, replayed):
        finish(each, mixed, 5)
    assert rows(study) == rows(restored) == rows(replayed)
    assert [study.spec.space.check(trial.params) for trial in study.state.trials[122:]]
    assert len(restored.state.trials) == 152


@pytest.mark.parametrize("width", [1, 2, 3, 6])
def test_the_front_within_limits_is_that_of_comparing_all_pairs(width):
    names = [f"f{k}" for k in range(width)]
    study = new_study(objectives=dict.fromkeys(names, "min"), algorithm="random")
    f = np.random.default_rng(width).integers(0, 9, (300, width)).tolist()
    for n, row in enumerate(f):
        bring(study, {"h": 1 + n / 100, "w": 1}, simulate=lambda _, row=row: dict(zip(names, row, strict=True)))
    sheet, within = TrialTable.of(study.state), [n for n, row in enumerate(f) if n >= 100 and row[0] >= 2]
    expected = [n for n in within if not any(dominates(f[other], f[n]) for other in within)]
    assert sorted(sheet.front_among(meeting(sheet, ["h>=2", "f0>=2"]))) == expected


def test_screening_starts_warm():
    def bowl(params):
        return {"loss": (params["h"] - 3.3) ** 2 + (params["w"] - 1.4) ** 2}

    study = new_study(objectives={"loss": "min"}, budget=4)
    bring(study, *({"h": h, "w": w} for h in (0.5, 1.5, 2.5, 4, 5) for w in (1, 1.7, 2)), simulate=bowl)
    finish(study, bowl)
    assert front_of(study)[0].values["loss"] < 0.02  # the best that was imported has 0.58
