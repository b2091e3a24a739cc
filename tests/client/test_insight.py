"""Insight and `focus`, by REST, the SDK and the command line."""

import json
import math
import re

import numpy as np
import pytest

from paretod_client import InvalidRequest, ParetodError
from tests.sensitivity import PLANE, plane, with_plane


def test_the_replies_have_the_promised_shapes_and_follow_the_trials(client, http, name):
    study = client.create_study(name, **PLANE, algorithm="random")
    assert http.get(f"/studies/{name}/importance").json()["results"]["cost"]["variables"] is None
    with_plane(client, name)
    cost = http.get(f"/studies/{name}/importance").json()["results"]["cost"]
    assert (cost["skill"] > 0.99, cost["variables"]) == (True, pytest.approx({"a": 0.2, "b": 0.8}, abs=0.03))
    reply = http.post(f"/studies/{name}/predict", json={"params": [{"a": 0.5, "b": 0.25}]}).json()
    assert reply["predictions"][0]["cost"] == pytest.approx({"mean": 1, "sd": 0}, abs=0.01)
    study.exclude(study.trials()[0])
    assert http.get(f"/studies/{name}/effects").json()["results"]["cost"]["trials"] == 29
    study.revise(variables=PLANE["variables"] | {"b": {"type": "float", "low": 0.25, "high": 0.75}})
    assert study.importance()["cost"].variables == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.04)


def test_the_sdk_predicts_and_confirms_by_simulation(sdk, name):
    study = with_plane(sdk, name)
    curve = study.effects()["cost"].variables["b"]
    assert curve["mean"] == pytest.approx(0.5 + 2 * np.array(curve["values"]), abs=0.02)
    (predicted,) = study.predict({"a": 1, "b": 1})
    assert (predicted["cost"].mean, predicted["cost"].trusted) == (pytest.approx(3, abs=0.02), True)
    with pytest.raises(InvalidRequest, match=r"params\[1\].a: got 7, expected a number from 0"):
        study.predict([{"a": 1, "b": 1}, {"a": 7, "b": 1}])

    question = ({"a": 0.5, "b": 0.5}, {"b": "20%"})
    assert study.robustness(*question).results["cost"].sd == pytest.approx(0.2 / math.sqrt(3), rel=0.03)
    assert study.status().counts.queued == 0
    assert [check.trial.state for check in study.robustness(*question, confirm=3).checks] == ["queued"] * 3
    study.tell_many((trial, plane(trial.params)) for trial in study.ask(3))
    for check in study.robustness(*question, confirm=3).checks:
        assert check.predicted["cost"].mean == pytest.approx(check.trial.values["cost"], abs=0.01)
    assert len(study.trials()) == 33


def test_the_commands(paretod, client, name):
    study = with_plane(client, name)
    assert re.search(r"variable +cost +gain +load\nb +0\.[78]\d +0\.00 +1\.00\na ", paretod("importance"))
    assert re.search(r"\n +0\.5 +1\.(49|5)\d* ", paretod("effects"))
    assert json.loads(paretod("predict", "a=0.5", "b=0.25", "--json"))["cost"]["mean"] == pytest.approx(1, abs=0.01)
    gain = re.search(r"gain +(\S+) ± ", paretod("predict", 3, "b=0"))[1]
    assert float(gain) == pytest.approx(study.trials()[3].params["a"], abs=0.01)
    said = paretod("robustness", 3, "b=0.6", "--tolerance", "b=0.1", "--confirm", 2)
    assert re.search(r"(49|50|51)% of the perturbed designs meet every constraint", said)
    assert said.count("queued") == 2
    assert f"the recommended design, that of trial {study.recommend().trial.id}" in paretod("predict", "b=0")
    with pytest.raises(ParetodError, match="--confirm needs a trial"):
        paretod("robustness", "--tolerance", "b=0.1", "--confirm", 2)
    with pytest.raises(ParetodError, match="--tolerance: expected a variable and an amount"):
        paretod("robustness", "--tolerance", "0.1")


def test_focus_changes_only_what_it_is_given(paretod, client, name):
    study = client.create_study(name, **PLANE, algorithm="random")
    study.focus(worst={"gain": 0.2})
    assert "objectives.cost.target was absent and is now 1.0" in paretod("focus", "--target", "cost=1")
    assert study.status().spec["objectives"] == {
        "cost": {"goal": "min", "worst": None, "target": 1},
        "gain": {"goal": "max", "worst": 0.2},
    }
    with pytest.raises(InvalidRequest, match=r"objectives.cost.target: got 1.0, expected less than worst"):
        study.focus(worst={"cost": 0.5})
    with pytest.raises(ParetodError, match=r'unknown objective "cots".*cost'):
        paretod("focus", "--worst", "cots=2")
    paretod("focus", "--clear", "--worst", "cost=0.5")
    assert study.status().spec["objectives"] == {
        "cost": {"goal": "min", "worst": 0.5},
        "gain": {"goal": "max", "worst": None},
    }
