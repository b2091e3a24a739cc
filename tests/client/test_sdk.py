"""One suite for the sync and the async client, over real HTTP."""

import asyncio
import json
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import httpx
import numpy as np
import pandas as pd
import pytest

from paretod_client import (
    AsyncClient,
    Choice,
    Client,
    Conflict,
    Float,
    Int,
    InvalidRequest,
    NotFound,
    ParetodError,
    Permutation,
    StudyPaused,
    TryAgain,
    Unavailable,
)
from tests.processes import eventually, free_port
from tests.samples import BEAM, QUICK, beam


def test_ask_tell_and_front(sdk, name):
    variables = {"h": Float(0.1, 5, log=True), "n": Int(1, 9, size=2), "s": Choice(("a", 2)), "p": Permutation(3)}
    study = sdk.create_study(name, variables=variables, objectives={"cost": "min", "gain": "max"}, budget=4)
    a, b, c, d = study.ask(4)
    assert study.tell(a, {"cost": np.float32(1), "gain": np.int64(5), "note": "x"}) == "recorded"
    told = study.tell_many(
        [(b, {"cost": 2, "gain": 4}), (c, RuntimeError("mesh")), (d, {"cost": np.nan, "gain": 1})]
    )
    assert told == ["recorded", "failed", "failed"]
    assert (study.ask(), study.status().state, study.status().counts.failed) == ([], "finished", 2)
    assert study.trials("failed")[0].error == "RuntimeError: mesh"
    (row,) = study.front().to_pandas().to_dict("records")
    assert (row["trial.id"], row["n[1]"], row["gain"], row["note"]) == (a.id, a.params["n"][1], 5, "x")
    assert name in [status.name for status in sdk.studies()]


def test_steering(sdk, name):
    study = sdk.create_study(name, **QUICK, budget=2)
    (queued,) = study.enqueue({"h": 1, "w": 1})
    first, second = study.ask(2)
    study.release(first)
    assert study.heartbeat([first, second]) == {queued: False, second.id: True}
    study.tell(study.ask()[0], {"cost": 0, "sag": 0})
    study.tell(second, error="no")
    study.exclude(first)
    study.retry([second])
    assert [trial.state for trial in study.trials()] == ["excluded", "queued"]
    assert "No trial is complete" in study.front().reason
    assert study.update(budget=None, paused=True).spec["budget"] is None
    study.delete()
    with pytest.raises(NotFound, match=name):
        study.status()


def test_steering_says_what_will_not_happen(sdk, name, caplog):
    def warnings(command, argument):
        caplog.clear()
        command(argument)
        return caplog.text

    study = sdk.create_study(name, **QUICK, budget=2)
    good, bad = study.ask(2)
    study.tell_many([(good, beam(good.params)), (bad, RuntimeError())])
    assert "finished (budget), so its queued trials will not run" in warnings(study.enqueue, {"h": 1, "w": 1})
    assert f"already has the design: {good.id}" in warnings(study.enqueue, good.params)
    assert f"only complete trials are: {bad.id}" in warnings(study.exclude, bad)
    assert warnings(study.retry, [good, bad]).endswith(f": {good.id}\n")
    assert warnings(study.exclude, good) + warnings(study.retry, good) == ""


def test_refusals_have_their_own_exceptions(sdk, name):
    sdk.create_study(name, **QUICK)
    with pytest.raises(Conflict, match="seed was 1 and is now 2"):
        sdk.create_study(name, **QUICK | {"seed": 2})
    with pytest.raises(InvalidRequest, match=r"variables\.h\.high"):
        sdk.create_study(name, {"h": Float(2, 1)}, {"f": "min"})


def test_the_good_entries_of_a_bad_batch_are_recorded(sdk, name):
    study = sdk.create_study(name, **QUICK)
    a, b, c = study.ask(3)
    with pytest.raises(InvalidRequest):
        study.tell_many([(a, {"cost": 1}), (b, beam(b.params)), (c, 7), ("9-x", beam(b.params))])
    assert [trial.state for trial in study.trials()] == ["pending", "complete", "pending"]


def test_leases_are_renewed_while_the_client_lives(sdk, name):
    (trial,) = sdk.create_study(name, **QUICK).ask(lease_seconds=2)
    watched = Client(sdk.url).study(name)
    eventually(lambda: watched.trials()[0].lease_expires not in (None, trial.lease_expires), "a renewal")
    sdk.close()
    eventually(lambda: watched.trials()[0].state == "queued", "the lease to run out")
    assert watched.ask()[0].id == trial.id


def test_optimize_runs_its_workers_at_once_and_survives_exceptions(sdk, name):
    together, calls = threading.Barrier(4, timeout=60), []

    def simulate(params):
        calls.append(params)
        if len(calls) <= 4:
            together.wait()
        if params["h"] > 4.5:
            raise ArithmeticError("diverged")
        return beam(params)

    study = sdk.create_study(name, **BEAM, budget=60, algorithm="random")
    front = study.optimize(simulate, workers=4)
    failed = study.trials("failed")
    assert (len(calls), study.status().counts.finished) == (60, 60)
    assert len(failed) == sum(params["h"] > 4.5 for params in calls) > 0
    assert failed[0].error.startswith("ArithmeticError: diverged")
    assert front == study.front()


@pytest.mark.parametrize(
    ("outcome", "message"), [({"cost": 1}, "values.sag: missing"), (None, "returned None, expected a dict")]
)
def test_optimize_stops_when_every_trial_fails(sdk, name, outcome, message):
    study = sdk.create_study(name, **QUICK, budget=1000)
    with pytest.raises(StudyPaused, match=message):
        study.optimize(lambda _: outcome, workers=2)
    assert study.status().counts.finished < 25


@pytest.mark.parametrize(
    ("simulate", "cause"),
    [(lambda p: {"cost": 1, "sagg": 2}, "values.sag"), (lambda p: (1, 2), "(1, 2)"), (lambda p: p["hh"], "'hh'")],
)
def test_optimize_warns_when_a_small_budget_is_spent_on_failures(sdk, name, caplog, simulate, cause):
    study = sdk.create_study(name, **QUICK, budget=4)
    assert study.optimize(simulate) == study.optimize(simulate) == []
    assert [("every trial failed" in each, cause in each) for each in caplog.messages] == [(True, True)] * 2


def test_the_blocking_client_spends_nothing_on_an_async_simulation(client, name):
    async def simulate(params):
        return beam(params)

    study = client.create_study(name, **QUICK, budget=4)
    with pytest.raises(ParetodError, match="AsyncClient"):
        study.optimize(simulate)
    assert study.trials() == []


def test_arrays_and_lists_do_not_cost_a_result(sdk, name):
    study = sdk.create_study(name, **QUICK, budget=1)
    (trial,) = study.optimize(lambda _: {"cost": np.array([1.5]), "sag": 2, "series": np.array([1.0, 2.0])})
    assert (trial.values["cost"], json.loads(trial.values["series"])) == (1.5, [1, 2])


def test_the_report_is_asked_for_as_the_recommendation_is(server, name):
    class Recording(httpx.HTTPTransport):
        def handle_request(self, request):
            queries.append(request.url.params.multi_items())
            return super().handle_request(request)

    queries = []
    study = Client(server.url, transport=Recording()).create_study(name, **QUICK)
    study.report(weights={"cost": 2}, limits={"h": {"max": 3}})
    study.report(target={"cost": 1, "sag": 2})
    assert queries[1:] == [[("weight", "cost=2"), ("where", "h<=3")], [("target", "cost=1"), ("target", "sag=2")]]


def test_try_again_costs_no_budget(sdk, name):
    seen = []

    def simulate(params):
        seen.append(params)
        if len(seen) == 1:
            raise TryAgain("no licence")
        return beam(params)

    study = sdk.create_study(name, **QUICK, budget=3)
    study.optimize(simulate)
    assert (seen[0] == seen[1], study.status().counts.complete) == (True, 3)


def test_optimize_on_processes(sdk, name):
    study = sdk.create_study(name, **QUICK, budget=10)
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        study.optimize(beam, workers=2, executor=processes)
    assert [trial.values for trial in study.trials()] == [beam(trial.params) for trial in study.trials()]


def test_an_async_simulation_and_its_cancellation(server, name):
    async def main():
        started = []

        async def simulate(params):
            started.append(params)
            await asyncio.sleep(0 if len(started) <= 5 else 300)
            return beam(params)

        async with AsyncClient(server.url) as client:
            study = await client.create_study(name, **QUICK, budget=100)
            work = asyncio.create_task(study.optimize(simulate, workers=3))
            while len(started) < 8:
                await asyncio.sleep(0.01)
            work.cancel()
            await asyncio.wait([work])
            return (await study.status()).counts

    counts = asyncio.run(main())
    assert (counts.complete, counts.queued, counts.pending) == (5, 3, 0)


def test_an_absent_server_is_named():
    url = f"http://127.0.0.1:{free_port()}"
    with pytest.raises(Unavailable, match=f"cannot reach paretod at {url}"):
        Client(url, retry_seconds=0.2).studies()


def test_the_history_ends_with_the_volume_of_the_front(client, name):
    objectives = {"cost": {"goal": "min", "worst": 4}, "gain": {"goal": "max", "worst": 0}}
    study = client.create_study(name, BEAM["variables"], objectives)
    assert study.history().trials == []
    for trial, (cost, gain) in zip(study.ask(4), [(3, 1), (3.5, 0.5), (1, 1), (2, 3)], strict=True):
        study.tell(trial, {"cost": cost, "gain": gain})
    history = study.history(2)
    assert (history.trials, history.reference, history.exact) == ([2, 4], {"cost": 4, "gain": 0}, True)
    assert history.hypervolumes == pytest.approx([1, 7])
    with pytest.raises(InvalidRequest, match="points"):
        study.history(0)


def test_a_data_frames_labels_tell_its_summary_rows_from_its_trials(client, name):
    frame = pd.DataFrame({"h": [1, 4], "w": [2, 1], "cost": [2, 8], "sag": [9, 2]})
    frame.loc["Min"] = frame.min()
    imported = client.create_study(name, **QUICK).import_results(frame)
    assert (imported.imported, imported.skipped) == (2, 1)
