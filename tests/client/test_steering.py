"""`show`, `retry`, `exclude` and `enqueue`."""

import json

import pytest

from paretod_client import ParetodError
from tests.samples import MIXED, QUICK


@pytest.fixture
def study(client, http, name):
    """Trials 0 to 2 are complete, the last by a new version, and 3 and 4 have failed."""
    study = client.create_study(name, **QUICK, budget=5, start=[{"h": h, "w": 1} for h in range(1, 6)])
    outcomes = [{"values": {"cost": n, "sag": -n}, "evaluator": version} for n, version in enumerate("aab")]
    outcomes += [{"error": "No licence\nfor now"}, {"error": "no mesh"}]
    results = [{"id": trial.id} | outcome for trial, outcome in zip(study.ask(5), outcomes, strict=True)]
    http.post(f"/studies/{name}/tell", json={"results": results}).raise_for_status()
    return study


def states(study):
    return "".join(trial.state[0] for trial in study.trials())


def test_trials_are_shown_by_id_number_or_filter(paretod, study):
    ids = [trial.id for trial in study.trials()]
    assert all(part in paretod("show", 3) for part in (f"Trial {ids[3]}", "h = 4.0", "No licence", "for now"))
    for picking, numbers in [
        ([ids[1], 0, 1], [1, 0]),
        (["--where", "h>=2", "--state", "complete"], [1, 2]),
        ([0, 2, "--where", "h<3"], [0]),
        (["--error", "nothing"], []),
    ]:
        assert [trial["number"] for trial in json.loads(paretod("show", "--json", *picking))] == numbers


def test_retry_and_exclude_say_what_they_changed(paretod, study):
    ids = [trial.id for trial in study.trials()]
    assert paretod("retry", "--error", "NO LICENCE") == f"Queued 1 trial ({ids[3]}).\n"
    assert f"Excluded 2 trials ({ids[0]}, {ids[1]}).\nThe front now has 1 design" in paretod(
        "exclude", "--outdated"
    )
    assert "No result is from an earlier version" in paretod("exclude", "--outdated")
    assert f"Left 1 trial ({ids[2]}), since only failed" in paretod("retry", 0, 2)
    assert "nothing has changed" in paretod("exclude", "--where", "cost>9")
    assert states(study) == "qecqf"


def test_outdated_results_are_run_again(paretod, study):
    assert "Queued 2 trials" in paretod("retry", "--outdated")
    assert states(study) == "qqcff"


@pytest.mark.parametrize("command", ["retry", "exclude", "enqueue"])
def test_an_empty_or_wrong_pick_changes_nothing(paretod, study, command):
    for picking in ([], [""], ["--error", ""], ["--state", ""], ["--where", ""], [0, 3, 99]):
        with pytest.raises(ParetodError):
            paretod(command, *picking)
    if command != "enqueue":
        with pytest.raises(ParetodError, match="cannot go with ids"):
            paretod(command, "--outdated", 0)
    assert states(study) == "cccff"


def test_enqueue_takes_a_design_or_changes_a_trials(paretod, client, name):
    study = client.create_study(name, **MIXED, algorithm="random")
    words = "height=1e0 gap=.5 ribs=2 shape=0,0.5,1 steel=7 order=[5,4,3,2,1,0] fixed=2"
    design = {"height": 1, "gap": 0.5, "ribs": 2, "shape": [0, 0.5, 1], "steel": 7, "order": [5, 4, 3, 2, 1, 0]}
    assert "Queued 1 trial" in paretod("enqueue", *words.split())
    paretod("enqueue", 0, "steel=S355", "shape[1]=0")
    assert "has the design already" in paretod("enqueue", 1)
    for wrong, message in [("hieght=1", 'did you mean "height"'), ("ribs=many", "ribs"), ("ribs=99", "1 to 9")]:
        with pytest.raises(ParetodError, match=message):
            paretod("enqueue", 0, wrong)
    changes = [{}, {"steel": "S355", "shape": [0, 0, 1]}]
    assert [trial.params for trial in study.trials()] == [design | {"fixed": 2} | change for change in changes]


def test_enqueue_takes_another_studys_designs_and_warns_if_they_must_wait(paretod, client, study, name):
    other = client.create_study(f"{name}-other", **QUICK, start=[{"h": 2, "w": 2}, {"h": 3, "w": 2}])
    assert "finished (budget), so nothing runs" in paretod("enqueue", "--from", other.name, "--where", "h>2")
    assert [trial.params for trial in study.trials("queued")] == [{"h": 3, "w": 2}]
