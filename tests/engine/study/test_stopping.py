import pytest

from paretod.study import events
from paretod.study.in_process import InProcessStudy
from tests.studies import finish, new_study, tell


def run(study, values):
    for each in values:
        if not (trials := study.ask(0)):
            break
        tell(study, trials[0], each)
    return study.state.spent


def improving(count, width=2):
    return [{f"f{k}": -step for k in range(width)} for step in range(count)]


@pytest.mark.parametrize("width", [1, 2, 5])
def test_it_stops_once_a_whole_window_has_added_nothing(width):
    objectives = {f"f{k}": "min" for k in range(width)}
    study = new_study(objectives=objectives, algorithm="random", stall_trials=20)
    assert run(study, improving(30, width) + improving(1, width) * 100) == 50
    assert study.status(0)[:2] == ("finished", "stalled")
    assert study.status(0).detail.startswith("The last 20 trials added 0% of the hypervolume")

    replayed, restored = InProcessStudy(study.config), InProcessStudy(study.config)
    replayed.replay(events.loads(events.dumps(study.take_events())))
    restored.restore(study.snapshot())
    for each in (replayed, restored):
        each.change_limits({"workers": 2, "stall_trials": 20})
        assert each.status(0).reason == "stalled"
        each.change_limits({"budget": 1000})
        assert run(each, improving(1, width) * 100) == 70


def test_the_tolerance_is_a_share_of_the_hypervolume():
    """It is 100 + 0.1 a trial, so ten trials add about 1%."""
    values = [{"f": -100 - step / 10} for step in range(40)]
    fields = {"objectives": {"f": {"goal": "min", "worst": 0}}, "algorithm": "random", "stall_trials": 10}
    assert run(new_study(**fields, stall_tolerance=0.011), values) == 13
    assert run(new_study(**fields, stall_tolerance=0.009), values) == 40


def test_a_study_with_nothing_feasible_has_not_stalled():
    study = new_study(constraints={"cost": {"max": 0}}, algorithm="random", stall_trials=5, budget=40)
    finish(study, lambda params: {"cost": 1, "sag": 1})
    assert study.status(0).reason == "budget"
