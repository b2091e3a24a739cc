"""Revisions, noise and progress through the SDK, blocking and async, over real HTTP."""

import csv
import functools
import io
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import httpx
import numpy as np
import pytest

from paretod_client import Choice, Client, Conflict, Float, Int, InvalidRequest, ParetodError, Trial
from paretod_client.blocking import run
from tests.samples import QUICK, beam

LINE = {"variables": {"x": Int(1, 4)}, "objectives": {"up": "min", "down": "min"}, "algorithm": "random"}
ABORTING = LINE | {"abort": ["residual > 5"]}


def line(params):
    return {"up": params["x"], "down": -params["x"], "stress": 10 * params["x"]}


def iterating(params, trial):
    """Its residual passes 5 at step 2 for an x of 3 or 4."""
    for step in (1, 2):
        trial.progress(step, {"residual": np.float64(step * params["x"])})
    assert params["x"] < 3
    return line(params) | {"seed": trial.seed, "number": trial.number}


def xs(trials):
    return sorted(trial.params["x"] for trial in trials)


def test_a_revision_judges_past_trials_and_any_revisions_spec_joins(sdk, name):
    study = sdk.create_study(name, **LINE)
    study.optimize(line)
    status = study.revise(constraints={"stress": {"max": 20}})
    assert (status.revision, status.revisions[0]["trials"], xs(study.front())) == (2, 4, [1, 2])
    with pytest.raises(InvalidRequest, match=r"variables\.coat\.was: missing"):
        study.revise(variables={"x": Int(1, 4), "coat": Choice([None, "zinc"])}, budget=3)
    status = study.revise(variables={"x": Int(1, 4), "coat": Choice([None, "zinc"], was=None)}, constraints={})
    assert (status.revision, status.spec["budget"]) == (3, None)
    assert [trial.params["coat"] for trial in study.front()] == [None] * 4
    sdk.create_study(name, **LINE, constraints={"stress": {"max": 20}}).optimize(line)
    assert (study.status().revision, study.status().counts.complete) == (3, 8)
    with pytest.raises(Conflict):
        sdk.create_study(name, **LINE, constraints={"stress": {"max": 21}})


def test_a_noisy_front_has_estimates_and_its_frame_has_the_csvs_columns(sdk, name):
    study = sdk.create_study(name, {"x": Float(1, 1)}, {"wait": "min"}, noisy=True, algorithm="random")
    first, second = study.ask(2)
    study.tell(first, {"wait": 1}, sem={"wait": np.float32(0.5)})
    study.tell_many([(second, {"wait": 3, "sem.wait": 0.5})])
    assert [trial.values["sem.wait"] for trial in study.trials()] == [0.5, 0.5]
    (design,) = front = study.front()
    assert (design.values["wait"], design.samples) == (pytest.approx(2), 2)
    assert design.sem["wait"] >= 0.5 / 2**0.5 - 1e-9
    (row,), (frame,) = csv.DictReader(io.StringIO(study.front_csv())), front.to_pandas().to_dict("records")
    assert frame.keys() - {"trial.lease_expires", "trial.evaluator"} == row.keys()
    assert (frame["sem.wait"], frame["trial.samples"]) == (float(row["sem.wait"]), 2)


def test_records_and_frames_of_a_plain_study_are_as_they_were(client, name):
    study = client.create_study(name, **QUICK, budget=1)
    (trial,) = study.ask()
    assert study.progress(trial, 1, {"residual": 2})
    study.tell(trial, beam(trial.params))
    assert study.trial(trial) == study.trials()[0] == Trial(*[*vars(study.trial(trial)).values()][:16])
    ours = "id number state feasible error worker node folder started finished lease_expires imported outside"
    columns = {"h", "w", "cost", "sag", *(f"trial.{each}" for each in [*ours.split(), "evaluator"])}
    assert {*study.front().to_pandas()} == columns


def test_progress_says_when_a_trial_is_lost(sdk, name):
    study = sdk.create_study(name, **ABORTING)
    (trial,) = study.ask()
    assert [study.progress(trial, step, {"residual": 3 * step}) for step in (1, 2, 3)] == [True, False, False]
    assert study.tell(trial, line(trial.params)) == "duplicate"
    now = study.trial(trial)
    assert (now.aborted, now.values, now.progress) == (True, None, {"residual": [[1, 3], [2, 6]]})
    assert study.status().aborted == 1


def ended_as_it_should(study):
    trials = study.trials()
    assert xs(trial for trial in trials if trial.aborted) == [3, 4]
    complete = study.trials("complete")
    assert xs(complete) == [1, 2]
    for trial in map(study.trial, complete):
        assert (trial.values["seed"], trial.values["number"]) == (trial.seed, trial.number)
        assert trial.progress == {"residual": [[1, trial.params["x"]], [2, 2 * trial.params["x"]]]}


@pytest.mark.parametrize("on_processes", [False, True])
def test_optimize_gives_the_trial_and_ends_a_lost_simulation_quietly(sdk, name, caplog, on_processes):
    study = sdk.create_study(name, **ABORTING)
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        study.optimize(iterating, 2, executor=processes if on_processes else None)
    ended_as_it_should(study)
    assert not caplog.records


@pytest.mark.parametrize("sdk", ["async"], indirect=True)
@pytest.mark.parametrize("is_wrapped", [False, True])
def test_an_async_simulation_awaits_its_progress(sdk, name, is_wrapped):
    async def simulate(params, trial):
        for step in (1, 2):
            await trial.progress(step, {"residual": step * params["x"]})
        return line(params) | {"seed": trial.seed, "number": trial.number}

    study = sdk.create_study(name, **ABORTING)
    study.optimize((lambda params, trial: simulate(params, trial)) if is_wrapped else simulate, 2)
    ended_as_it_should(study)


def test_a_second_parameter_that_is_given_otherwise_gets_no_trial(client, name):
    def scaled(params, factor):
        return {"up": factor * params["x"], "down": 0}

    decorated = functools.wraps(scaled)(lambda params: scaled(params, 2))
    kinds = [lambda params, factor=2: scaled(params, factor), functools.partial(scaled, factor=2), decorated]
    for number, simulate in enumerate(kinds):
        assert client.create_study(f"{name}-{number}", **LINE).optimize(simulate)[0].values["up"] == 2


def test_a_simulation_goes_on_while_its_progress_cannot_be_told(server, name):
    class Lossy(httpx.HTTPTransport):
        def handle_request(self, request):
            if request.url.path.endswith("/progress"):
                raise httpx.ConnectError("no route")
            return super().handle_request(request)

    with Client(server.url, transport=Lossy()) as client:
        study = client.create_study(name, **ABORTING | {"variables": {"x": Int(1, 2)}})
        assert xs(study.optimize(iterating)) == [1, 2]


def test_outdated_results_are_withdrawn_or_run_again(sdk, name):
    study = sdk.create_study(name, **LINE)
    for trial, version in zip(study.ask(3), "abc", strict=True):
        result = {"id": trial.id, "values": line(trial.params), "evaluator": version}
        run(Client(sdk.url)._session.call("POST", f"/studies/{name}/tell", {"results": [result]}))
        {"a": study.retry, "b": study.exclude, "c": study.retry}[version](outdated=True)
    assert [trial.state for trial in study.trials()] == ["excluded", "queued", "complete"]
    for arguments in ({}, {"trials": [], "outdated": True}):
        with pytest.raises(ParetodError, match="either trials or outdated"):
            study.exclude(**arguments)


def test_a_built_in_problem_keeps_the_names_and_order_that_it_goes_by(client, name):
    study = client.create_study(name, evaluator="zdt1", max_seconds=1e-6)
    for objectives in ({"f2": "min", "f1": "min"}, {"f1": "min", "cost": "min"}):
        with pytest.raises(InvalidRequest, match="since zdt1 takes them in order"):
            study.revise(objectives=objectives)
    with pytest.raises(InvalidRequest, match="x1: is the name of a result that zdt1 gives"):
        study.revise(objectives={"f1": "min", "x1": "min"})
    assert study.revise(constraints={"f1": {"max": 0.5}}).revision == 2
