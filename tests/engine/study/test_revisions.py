import pytest

from paretod.study import events, queries
from paretod.study.config import StudyConfig
from paretod.study.imports import read_imported
from paretod.study.in_process import InProcessStudy
from paretod.study.spec import Definition
from paretod_common.errors import InvalidInput
from tests.studies import every_algorithm, finish, front_of, new_study, rows, started, tell

X = {"type": "float", "low": 0, "high": 10}
LINE = {
    "seed": 1,
    "algorithm": "random",
    "variables": {"x": X},
    "objectives": {"cost": "min", "gain": "max"},
    "constraints": {"stress": {"max": 7}},
}


def simulate(params):
    x = params["x"]
    return {"cost": x + params.get("k", 0), "gain": x, "stress": x, "noise": abs(x - 4), "note": "fine"}


def revise(study, **fields):
    parsed = Definition.parse(fields)
    study.revise(0, {name: getattr(parsed, name) for name in fields})


def xs(trials):
    return [trial.params["x"] for trial in trials]


@pytest.fixture
def study():
    study = started(LINE, start=[{"x": x} for x in (2, 4, 6, 8)])
    for trial in study.ask(0, 4):
        tell(study, trial, simulate(trial.params))
    return study


@pytest.mark.parametrize(
    ("fields", "front"),
    [
        ({"constraints": {"stress": {"max": 5}}}, [2, 4]),
        ({"constraints": {}}, [2, 4, 6, 8]),
        ({"variables": {"x": X | {"low": 3}}}, [4, 6]),
        ({"variables": {"x": X | {"low": 4, "high": 4}}}, [4]),
        ({"variables": {"x": {"type": "choice", "values": [2, 6, 9]}}}, [2, 6]),
        ({"rules": ["x < 3 or x > 5"]}, [2, 6]),
        ({"objectives": {"cost": "min", "noise": "min"}}, [2, 4]),
        ({"objectives": {"x": "max"}}, [6]),
        ({"objectives": {"cost": "min", "note": "min"}}, []),
        ({"variables": {"x": X, "k": {"type": "int", "low": 0, "high": 3, "was": 0}}}, [2, 4, 6]),
        ({"variables": {"x": X, "k": {"type": "int", "low": 1, "high": 3, "was": 0}}}, []),
    ],
)
def test_past_trials_are_judged_by_the_new_spec_and_changing_back_restores_them(study, fields, front):
    before = rows(study)
    revise(study, **fields)
    assert xs(front_of(study)) == front

    restored, replayed = new_study(LINE), new_study(LINE)
    restored.restore(study.snapshot())
    replayed.replay(events.loads(events.dumps(study.take_events())))
    for each in (study, restored, replayed):
        assert xs(front_of(each)) == front
        revise(each, **{name: LINE.get(name, []) for name in fields})
        assert (xs(front_of(each)), rows(each), len(each.state.revisions)) == ([2, 4, 6], before, 2)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"x": X, "k": X}, "variables.k.was: missing, and a new variable must give the value that it had"),
        ({"x": X, "k": X | {"when": "x > 7"}}, "variables.k.was: missing, and a new variable must give"),
        ({"x": X, "k": X | {"was": "a"}}, 'variables.k.was: got "a", expected a number'),
        ({"x": X | {"size": 2}}, "variables.x: got a type or size that past trials' values do not have"),
        ({"k": X | {"was": 1}}, "variables.x: missing, though past trials differ in it; keep it, and fix it"),
        ({}, "variables: missing or empty"),
    ],
)
def test_a_revision_that_cannot_be_read_changes_nothing(study, variables, message):
    study.take_events()
    with pytest.raises(InvalidInput) as refusal:
        revise(study, variables=variables)
    assert str(refusal.value).startswith(message)
    assert not study.take_events()


def test_the_same_spec_is_no_revision(study):
    revise(study, variables={"x": X}, constraints=LINE["constraints"])
    assert not study.state.revisions


def test_a_wrong_past_value_can_be_corrected(study):
    for was in (0, 1):
        revise(study, variables={"x": X, "k": X | {"was": was}})
        assert {trial.params["k"] for trial in study.state.trials} == {was}


def test_a_fixed_variable_can_go_and_its_other_values_then_stay_off_the_front():
    study = started(LINE, variables={"x": X, "k": X}, start=[{"x": 1, "k": 0}, {"x": 2, "k": 1}], budget=2)
    finish(study, simulate)
    revise(study, variables={"x": X, "k": X | {"low": 1, "high": 1}})
    revise(study, variables={"x": X})
    assert [trial.params for trial in front_of(study)] == [{"x": 2}]
    assert study.state.trials[0].outside == "k: got 0.0, and the study has no such variable now"


@pytest.mark.parametrize("value", ["glycol", None])
def test_an_option_comes_and_goes_with_the_variable_that_only_it_has(value):
    air = {"x": X, "cooling": {"type": "choice", "values": ["air"]}}
    liquid = air | {
        "cooling": {"type": "choice", "values": ["air", "liquid"]},
        "fluid": {"type": "choice", "values": ["water", value], "when": "cooling == 'liquid'"},
    }
    study = started(LINE, variables=air, start=[{"x": 1, "cooling": "air"}], budget=1)
    finish(study, simulate)
    revise(study, variables=liquid)  # no past trial had a fluid, so it needs no `was`
    study.enqueue([{"x": 2, "cooling": "liquid", "fluid": value}])
    study.change_limits({"budget": 2})
    finish(study, simulate)
    for variables, front in ((air, [1]), (liquid, [1, 2]), (air | {"cooling": liquid["cooling"]}, [1])):
        revise(study, variables=variables)
        assert xs(front_of(study)) == front
        assert study.state.trials[1].params["fluid"] == value


def test_a_trial_that_is_out_still_counts_and_a_queued_one_waits_for_a_spec_that_allows_it(study):
    study.enqueue([{"x": 1}, {"x": 0.5}])
    (out,) = study.ask(0)
    revise(study, variables={"x": X | {"low": 3}})
    assert min(xs(study.ask(0, 20))) >= 3
    assert (tell(study, out, simulate(out.params)), study.state.spent) == ("recorded", 5)
    assert xs(front_of(study)) == [4, 6]
    revise(study, variables={"x": X})
    assert (xs(front_of(study)), xs(study.ask(0))) == ([1, 2, 4, 6], [0.5])


def test_a_worker_that_knows_nothing_of_a_new_objective_is_heard_and_the_study_says_what_is_missing(study):
    revise(study, objectives={"cost": "min", "noize": "min"})
    assert queries.warnings(study.state) == [
        '4 complete trials have no number for "noize", so they cannot be on the front; did you mean "noise"?'
    ]
    old, new, neither = study.ask(0, 3)
    assert tell(study, old, {"cost": 1, "gain": 1, "stress": 1}) == "recorded"
    assert tell(study, new, {"cost": 9, "noize": 1, "stress": 1}) == "recorded"
    with pytest.raises(InvalidInput, match="noize: missing"):
        tell(study, neither, {"cost": 1, "stress": 1})
    assert (front_of(study), old.feasible) == ([new], None)


def test_wider_bounds_take_in_what_was_imported_from_outside_and_reopen_an_exhausted_study():
    study = new_study(LINE, variables={"x": {"type": "int", "low": 1, "high": 2}})
    study.import_results(0, [read_imported({"x": 3}, simulate({"x": 3}), None, study.spec)])
    finish(study, simulate)
    assert (study.status(0).reason, xs(front_of(study))) == ("exhausted", [1, 2])
    revise(study, variables={"x": {"type": "int", "low": 1, "high": 4}})
    finish(study, simulate)
    assert (study.status(0).reason, xs(front_of(study)), study.state.spent) == ("exhausted", [1, 2, 3, 4], 3)


def test_a_draw_that_was_under_way_is_void(study):
    study.ask(0)
    log, runner = study.state.search_log, study.runner
    request = log.request(study.next_draw(5), log.draw_count, runner.cursor, study.state.trials, study.spec)
    revise(study, variables={"x": X | {"high": 0.1}})
    assert not study.propose(runner.draw(request))
    assert max(xs(study.ask(0, 5))) <= 0.1


@every_algorithm
def test_every_algorithm_searches_on_within_the_new_spec_and_resumes_exactly(algorithm):
    study = new_study(LINE, algorithm=algorithm, variables={"x": X, "y": X}, budget=30)
    finish(study, simulate)
    k = {"type": "int", "low": 0, "high": 3, "was": 0}
    revise(study, variables={"x": X | {"low": 3, "high": 12}, "y": X, "k": k}, rules=["y < 8"])
    study.change_limits({"budget": 45})
    finish(study, simulate, batch=3)
    assert all(3 <= each.params["x"] <= 12 and each.params["y"] < 8 for each in study.state.trials[30:])

    study.change_limits({"budget": 50})
    again = InProcessStudy(new_study(LINE, algorithm=algorithm, variables={"x": X, "y": X}, budget=30).config)
    again.replay(study.take_events())
    assert xs(again.ask(0, 3)) == xs(study.ask(0, 3))
    assert again.state.search_log.warning is None


def test_trials_outside_of_the_new_bounds_still_teach_the_model():
    def bowl(params):
        return {"cost": (params["x"] - 6) ** 2 + (params["y"] - 3) ** 2}

    errors = []
    for seed in range(5):
        grid = [{"x": x, "y": y} for x in (0, 2, 4, 8, 10) for y in (0, 2.5, 5, 7.5, 10)]
        spec = {"variables": {"x": X, "y": X}, "objectives": {"cost": "min"}, "budget": 25, "start": grid}
        study = started(spec, seed=seed)
        finish(study, bowl)
        revise(study, variables={"x": X | {"low": 4.1, "high": 7.9}, "y": X})
        assert not front_of(study)
        study.change_limits({"budget": 31})
        finish(study, bowl)
        errors.append(front_of(study)[0].values["cost"])
    assert max(errors) < 0.05  # six random designs come that near once in forty tries


def test_a_target_is_stored_and_listed_as_a_change_and_absent_until_it_is_given(study):
    assert b"target" not in study.config.dumps()
    revise(study, objectives={"cost": {"goal": "min", "worst": 5, "target": 0}, "gain": "max"})
    assert study.state.revisions[-1].changes == [
        "objectives.cost.worst was absent and is now 5.0",
        "objectives.cost.target was absent and is now 0.0",
    ]
    assert StudyConfig.loads(study.config.dumps()).description["spec"]["objectives"] == {
        "cost": {"goal": "min", "worst": 5, "target": 0},
        "gain": {"goal": "max", "worst": None},
    }
