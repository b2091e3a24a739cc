"""What has gone wrong for users of other optimisers, a test for each, through a real server where that can show it.

The engine's own tests repeat those that depend on the search for every algorithm.
"""

import heapq
import math
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from paretod.study import events
from paretod_client import Choice, Client, Float, Int, InvalidRequest
from tests.processes import eventually, gone
from tests.samples import BEAM, MIXED, QUICK, beam, designs, mixed
from tests.studies import finish, new_study

OBJECTIVES = BEAM["objectives"]


@pytest.fixture
def work(launch, server, name):
    return lambda *arguments: launch.paretod("work", name, "--url", server.url, *arguments)


def test_a_worker_is_killed_in_mid_trial(client, work, name):
    study = client.create_study(name, **QUICK, budget=1)
    worker = work("--lease-seconds", 1, "--", "sleep", "300")
    eventually(lambda: worker.descendants("sleep"))
    (out,), tree = study.trials(), worker.descendants()
    worker.kill()
    gone(tree)
    (again,) = eventually(study.ask)
    assert (again.id, again.params) == (out.id, out.params)


def test_a_slow_worker_is_given_up_for_dead_and_then_reports(client, name):
    study = client.create_study(name, **QUICK, budget=2)
    (slow,) = study.ask(lease_seconds=0.05, renew=False)
    eventually(lambda: study.status().counts.queued)
    (again,) = study.ask(worker="other")
    assert study.tell(slow, {"cost": 1, "sag": 1}) == "recorded"
    assert (again.id, study.tell(again, {"cost": 2, "sag": 2})) == (slow.id, "duplicate")
    assert len(study.ask(5)) == 1


class LosesReplies(httpx.HTTPTransport):
    """Delivers every request, and loses the first reply to each."""

    def __init__(self):
        super().__init__()
        self.lost = []

    def handle_request(self, request):
        response = super().handle_request(request)
        if request not in self.lost:
            self.lost.append(request)
            response.close()
            raise httpx.ReadError("cut")
        return response


def test_a_reply_is_lost_and_the_client_repeats_itself(server, name):
    with Client(server.url, transport=(transport := LosesReplies())) as client:
        study = client.create_study(name, **QUICK, budget=6)
        study.optimize(beam, workers=2)
        assert [trial.state for trial in study.trials()] == ["complete"] * 6
        study.delete()
        assert name not in [status.name for status in client.studies()]
    assert len(transport.lost) > 6


def test_the_server_restarts_while_trials_are_out(launch):
    def ask_once(url):
        return httpx.post(f"{url}/v1/studies/s/ask", json={"count": 2}, headers={"Idempotency-Key": "k"}).json()

    server = launch.serve()
    Client(server.url).create_study("s", **QUICK, budget=2)
    asked = ask_once(server.url)
    server.kill()
    server = launch.serve()
    assert ask_once(server.url) == asked
    results = [(trial["id"], beam(trial["params"])) for trial in asked["trials"]]
    assert Client(server.url).study("s").tell_many(results) == ["recorded"] * 2


def test_a_run_is_stopped_and_resumed_with_a_larger_budget(launch):
    """After a kill, the journal is replayed; after Ctrl-C, there is a snapshot. `auto` has a model to keep."""
    for stop, budget in (("kill", 14), ("ctrl_c", 22), (None, 30)):
        server = launch.serve()
        study = Client(server.url).create_study("s", **MIXED, budget=30)
        study.update(budget=budget)
        study.optimize(mixed)
        if stop:
            getattr(server, stop)()
    unbroken = Client(server.url).create_study("unbroken", **MIXED, budget=30)
    unbroken.optimize(mixed)
    assert designs(study) == designs(unbroken)


def test_many_workers_ask_at_once_in_a_search_that_converges(client, name):
    client.create_study(name, {"h": Int(1, 20), "w": Int(1, 20)}, OBJECTIVES, algorithm="abyss", budget=300)

    def work(_):
        seen, study = [], client.study(name)
        while trials := study.ask():
            seen.append(tuple(trials[0].params.values()))
            study.tell(trials[0], beam(trials[0].params))
        return seen

    with ThreadPoolExecutor(16) as threads:
        seen = [design for each in threads.map(work, range(16)) for design in each]
    assert len(set(seen)) == len(seen) == 300


def test_the_space_has_only_a_few_designs(client, name):
    study = client.create_study(name, {"h": Int(1, 3), "w": Choice([1, 2])}, OBJECTIVES, budget=100)
    study.optimize(beam, workers=4)
    assert sorted((*trial.params.values(),) for trial in study.trials()) == [
        (h, w) for h in (1, 2, 3) for w in (1, 2)
    ]
    assert study.status().reason == "exhausted"


def test_a_simulator_returns_nan_or_an_infinity(client, http, server, name):
    study = client.create_study(name, **QUICK)
    token, text, good = study.ask(3)
    body = '{"results": [{"id": "%s", "values": {"cost": NaN, "sag": -Infinity}}]}' % token.id  # noqa: UP031
    form = {"Content-Type": "application/x-www-form-urlencoded"}  # as `curl -d` sends it
    assert http.post(f"/studies/{name}/tell", content=body, headers=form).json()["results"][0]["status"] == "failed"
    assert study.tell_many([(text, {"cost": "inf", "sag": 0}), (good, beam(good.params))]) == ["failed", "recorded"]
    assert [trial.id for trial in study.front()] == [good.id]
    assert 0 < study.history().hypervolumes[-1] < math.inf
    assert "cost is NaN, sag is -Infinity" in study.trials_csv()
    assert httpx.get(f"{server.url}/view/{name}").json()["points"]["numbers"] == [good.number]


@pytest.mark.parametrize(("budget", "most"), [(10, 5), (1000, 20)])
def test_every_trial_fails(client, work, name, budget, most):
    """test_run.py has the same for `run`."""
    study = client.create_study(name, **QUICK, budget=budget)
    assert "licence server is down" in work("--", "sh", "-c", "echo licence server is down; exit 1").fails()
    assert (study.status().counts.failed, study.status().counts.pending) == (most, 0)


def test_nothing_feasible_has_been_found(client, launch, server, name):
    study = client.create_study(name, **QUICK, constraints={"cost": {"max": 0.01}}, budget=15)
    front, cheapest = study.optimize(beam), min(study.trials(), key=lambda trial: trial.values["cost"])
    assert (front, front.least_violating[0]) == ([], cheapest)
    assert "None of the 15 complete trials meets every constraint" in front.reason
    shown = launch.paretod("front", name, "--url", server.url).succeeds().out
    assert (front.reason in shown, cheapest.id in shown) == (True, True)


def test_a_constraint_is_told_as_true_or_false(client, work, name):
    study, advice = (
        client.create_study(name, **QUICK, constraints={"ok": {"max": 0}}, budget=2),
        "0 for pass and 1 for fail",
    )
    (trial,) = study.ask()
    for truth in (True, False):
        with pytest.raises(InvalidRequest, match=advice):
            study.tell(trial, {"cost": 1, "sag": 1, "ok": truth})
    study.release(trial)
    assert advice in work("--", "echo", '{"cost": 1, "sag": 1, "ok": false}').fails()
    assert study.status().counts.complete == 0


def test_a_variables_low_equals_its_high(client, name):
    variables = {"h": Float(0.1, 5), "w": Float(1.5, 1.5), "n": Int(7, 7, log=True)}
    study = client.create_study(name, variables, OBJECTIVES, algorithm="abyss", budget=60)
    study.optimize(beam, workers=4)
    assert {(trial.params["w"], trial.params["n"]) for trial in study.trials("complete")} == {(1.5, 7)}


def test_a_step_or_a_log_scale_is_driven_to_its_bounds(client, name):
    variables = {
        "a": Float(0.1, 0.75, step=0.1),
        "b": Float(1e-3, 0.3, log=True),
        "c": Int(3, 1000, log=True, step=7),
    }
    both_ways = {"least": "min", "most": "max"}
    study = client.create_study(name, variables, both_ways, algorithm="nsga2", budget=3000, seed=0)
    while trials := study.ask(50):
        sums = [sum(map(math.log, trial.params.values())) for trial in trials]
        study.tell_many((trial, {"least": total, "most": total}) for trial, total in zip(trials, sums, strict=True))
    a, b, c = ({trial.params[each] for trial in study.trials()} for each in "abc")
    assert sorted(map(repr, a)) == ["0.1", "0.2", "0.3", "0.4", "0.5", "0.6", "0.7"]
    assert all(1e-3 <= value <= 0.3 and value == float(f"{value:.12g}") for value in b)
    assert {3, 997} <= c <= set(range(3, 1001, 7))


def test_imported_results_lie_outside_of_todays_bounds(client, name):
    study = client.create_study(name, **QUICK, budget=60)
    imported = study.import_results(b"h,w,cost,sag\n50,1,0,0\n-3,1.5,0,0\n1,1,1,1\n")
    assert (imported.imported, imported.outside, "row 2 (h: got 50" in imported.warnings[0]) == (3, 2, True)
    study.optimize(beam, workers=4)
    assert [0.1 <= trial.params["h"] <= 5 for trial in study.trials()] == [False] * 2 + [True] * 61


def test_objectives_mix_min_and_max_and_differ_by_many_orders(client, name):
    def search(suffix, cost, goal, factor):
        objectives = {"cost": {"goal": "min", "worst": 10 * cost}, "sag": {"goal": goal, "worst": 10 * factor}}
        study = client.create_study(name + suffix, **QUICK | {"objectives": objectives}, budget=120)
        front = study.optimize(lambda p: {"cost": beam(p)["cost"] * cost, "sag": beam(p)["sag"] * factor})
        return [trial.params for trial in front], study.history().hypervolumes[-1] / abs(cost * factor)

    assert search("a", 2.0**40, "max", -(2.0**-30)) == search("b", 1, "min", 1)


def test_one_objective_never_changes(client, server, name):
    study = client.create_study(name, **BEAM, algorithm={"name": "grea", "population": 10}, budget=60)
    front = study.optimize(lambda params: {"cost": params["h"], "sag": 7})
    assert {trial.values["cost"] for trial in front} == {min(trial.values["cost"] for trial in study.trials())}
    assert study.recommend().trial in front
    assert 0 < study.history().hypervolumes[-1] < math.inf
    assert "RuntimeWarning" not in server.err


@pytest.mark.long
def test_a_study_grows_to_100_000_trials():
    """Counted in calls and bytes, since no test is timed; `make benchmarks PARTS=growth` has the seconds."""
    study = new_study(algorithm="random")

    def cost_at(size):
        study.change_limits({"budget": size})
        finish(study, beam, 1000)
        study.change_limits({"budget": size + 200})
        study.take_events(), study.snapshot()
        calls = []
        sys.setprofile(lambda *_: calls.append(None))
        finish(study, beam)
        sys.setprofile(None)
        return len(calls), len(events.dumps(study.take_events())), sum(map(len, study.snapshot().pages.values()))

    early, late = cost_at(1000), cost_at(100_000)
    assert late == pytest.approx(early, rel=0.15)


def test_good_designs_take_longer_than_bad_ones(client, name):
    """32 workers on a simulated clock, where the half of the front with x[0] > 0.5 takes ten times as long."""
    study = client.create_study(
        name, {"x": Float(0, 1, size=3)}, {"f": "min", "g": "min"}, algorithm="nsga2", budget=4000, seed=1
    )
    out, clock = [], 0
    while (asked := study.ask(32 - len(out), renew=False)) or out:
        for trial in asked:
            heapq.heappush(out, (clock + (10 if trial.params["x"][0] > 0.5 else 1), trial.id, trial.params["x"]))
        clock, due = out[0][0], []
        while out and out[0][0] == clock:
            _, trial_id, x = heapq.heappop(out)
            due.append((trial_id, {"f": x[0], "g": 1 - x[0] + x[1] + x[2]}))
        study.tell_many(due)
    slow, quick = (
        [sum(t.values.values()) - 1 for t in study.front() if (t.values["f"] > 0.5) == s] for s in (True, False)
    )
    assert len(slow) > len(quick) / 3
    assert sum(slow) / len(slow) < 0.02  # above the true front


def test_a_fortran_or_spice_program_prints_its_own_way(client, work, name):
    study = client.create_study(name, **QUICK, budget=1)
    work("--", "printf", r"20 \260C\r\n COST =  1.5D+03\r\nsag = 2.1e+01 at= 3e3\r\n").succeeds()
    study.update(budget=2)
    said = work("--", "printf", r"cost = 1\r\nno convergence at 20 \260C\r\n").fails()
    assert study.trials()[0].values == {"cost": 1500, "sag": 21}
    assert ("found no value for sag" in said, "no convergence at 20 °C" in said) == (True, True)
