import math
from itertools import pairwise

import pytest

from paretod.study import events, queries
from paretod.study.study import Study
from paretod_common.errors import InvalidInput
from tests.studies import front_of, rows, started, tell

SPEC = {
    "seed": 1,
    "algorithm": "random",
    "max_failures": 2,
    "variables": {"x": {"type": "float", "low": 0, "high": 10}},
    "objectives": {"cost": "min", "gain": "max"},
    "start": [{"x": 3}],
}


@pytest.mark.parametrize(
    ("rule", "reports", "is_lost"),
    [
        ("residual > 1e3", [{"residual": 1e3}], False),
        ("residual > 1e3", [{"residual": 5}, {"residual": 1001}], True),
        ("residual > 1e3", [{"residual": math.inf}], True),
        ("residual > 1e3", [{"residual": "-Infinity"}], False),
        ("residual > 1e3", [{"residual": math.nan}], True),
        ("residual > 1e3", [{"other": None}], False),
        ("not residual < 1e3", [{"other": 1}], False),
        ("cost > 9 and gain < 1", [{"cost": 10}], False),
        ("cost > 9 and gain < 1", [{"cost": 10}, {"gain": 0}], True),
        ("cost > 9 and gain < 1", [{"cost": 10}, {"cost": 8}, {"gain": 0}], False),
        ("cost > 9 or gain < 1", [{"cost": 10}], True),
        ("step >= 2 and cost > 2 * x", [{"cost": 7}, {"cost": 7}], False),
        ("step >= 2 and cost > 2 * x", [{"cost": 7}] * 3, True),
        ("`wall time` == 4", [{"wall time": 4}], True),
    ],
)
def test_a_rule_judges_the_latest_values(rule, reports, is_lost):
    study = started(SPEC, abort=[rule])
    (trial,) = study.ask(0)
    wanted = [study.progress(0, trial.id, step, values) is not None for step, values in enumerate(reports)]
    assert wanted == [True] * (len(reports) - 1) + [not is_lost]
    assert (trial.state, trial.aborted) == ("failed" if is_lost else "pending", is_lost)


def test_an_aborted_trial_is_charged_takes_no_result_and_does_not_pause_the_study():
    study = started(SPEC, abort=["cost > 5"])
    trials = study.ask(0, 4)
    for trial in trials:
        study.progress(0, trial.id, 40, {"cost": 6, "gain": 99})
    assert tell(study, trials[0], {"cost": 6, "gain": 99}) == "duplicate"
    assert (front_of(study), study.state.spent, study.status(0).state) == ([], 4, "running")
    assert (trials[0].values, trials[0].error) == (None, "aborted, since cost > 5\nThat was at step 40.")
    assert study.heartbeat(0, [trials[0].id]) == [None]

    restored, replayed = Study(study.config), Study(study.config)
    restored.restore(study.snapshot())
    replayed.replay(events.loads(events.dumps(study.take_events())))
    assert rows(restored) == rows(replayed) == rows(study)
    assert restored.state.aborted == 4

    study.retry([trials[0].id])
    assert (study.ask(0), trials[0].progress, study.state.aborted) == ([trials[0]], None, 3)
    assert tell(study, trials[0], {"cost": 1, "gain": 1}) == "recorded"


def test_progress_renews_the_lease_and_a_long_curve_is_thinned_evenly():
    study = started(SPEC)
    (trial,) = study.ask(0, lease_seconds=10)
    for step in range(2000):
        study.expire(step)
        assert study.progress(step, trial.id, step, {"residual": -step})
    steps = [step for step, value in trial.progress["residual"] if value == -step]
    assert (len(steps), steps[0], steps[-1], trial.losses) == (100, 0, 1999, 0)
    assert max(b - a for a, b in pairwise(steps)) <= 2 * 2000 / 100


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"a": "high"}, 'values.a: got "high", expected a number'),
        ({"a": True}, "values.a: got true, expected a number"),
        ({"trial.id": 1}, 'got "trial.id", expected a name'),
        ({f"v{k}": 1 for k in range(21)}, "values: got 21 names for one trial, expected at most 20"),
    ],
)
def test_bad_values_are_refused(values, message):
    study = started(SPEC)
    (trial,) = study.ask(0)
    with pytest.raises(InvalidInput) as refusal:
        study.progress(0, trial.id, 1, values)
    assert message in str(refusal.value)
    assert trial.progress is None


def test_a_bad_rule_is_refused_and_one_that_never_gets_its_value_is_pointed_out():
    with pytest.raises(InvalidInput, match=r"abort\[0\]: got \"residual\", expected a comparison"):
        started(SPEC, abort=["residual"])
    study = started(SPEC, abort=["residal > 1", "cost > 9"])
    for trial in study.ask(0, 3):
        study.progress(0, trial.id, 1, {"residual": 5, "cost": 1})
        tell(study, trial, {"cost": 1, "gain": 1})
    assert queries.warnings(study.state) == ['no trial has reported "residal", which an abort rule reads']
