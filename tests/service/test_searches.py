"""Studies whose search is missing, damaged, slow or broken."""

import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from paretod_client import Client, Conflict
from tests.processes import DURABLE, eventually, gone
from tests.samples import BEAM, QUICK, beam, designs

PLUGIN = """
import os, pathlib, time
import numpy as np
from paretod.extending import Options, Search

class Orders(Options):
    file: str = ""

class Obedient(Search):
    '''Does what its file says, once or for as long as that is there.'''

    options_type = Orders

    def suggest(self, observations, pending, count):
        file = pathlib.Path(self.options.file)
        order = file.read_text() if file.is_file() else ""
        if order:
            file.with_suffix(".pid").write_text(str(os.getpid()))
        if order.endswith("once"):
            file.unlink()
        while order == "wait" and file.exists():
            time.sleep(0.01)
        if order.startswith("crash"):
            os.abort()
        if order.startswith("hang"):
            time.sleep(300)
        if order.startswith("eat"):
            [np.empty(2**27) for _ in range(4)]
        if order == "raise":
            raise ZeroDivisionError("oops")
        return self.task.encoding.sample(count, self.generator)
"""


@pytest.fixture
def installed(launch):
    """The environment of a server that has the plug-in."""
    launch.write("site/obedient.py", PLUGIN)
    launch.write("site/obedient-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: obedient\nVersion: 1")
    launch.write("site/obedient-1.dist-info/entry_points.txt", "[paretod.algorithms]\nobedient = obedient:Obedient")
    return {"PYTHONPATH": str(launch.folder / "site")}


def obedient(client, name, **fields):
    return client.create_study(name, **BEAM, algorithm={"name": "obedient", "file": f"{name}.txt"}, **fields)


def post(server, path, key=None, **body):
    headers = {"Idempotency-Key": key} if key else {}
    return httpx.post(f"{server.url}/v1/studies/{path}", json=body, headers=headers, timeout=180)


def held_up(launch, name):
    """The process of a search that has begun to wait."""
    file = launch.folder / f"{name}.pid"
    return int(eventually(lambda: file.exists() and file.read_text(), "the search to wait"))


def search_processes(server):
    return [each for each in server.descendants("python") if "paretod_workers.search_host" in each.cmdline()]


def test_without_its_plug_in_a_study_does_everything_but_draw(launch, installed):
    server = launch.serve(env=installed)
    study, twin = (obedient(Client(server.url), name, budget=8) for name in ("s", "twin"))
    twin.optimize(beam)
    first, second, third = (study.ask(lease_seconds=3600, renew=False)[0] for _ in range(3))
    study.tell(first, beam(first.params))
    server.kill()

    server = launch.serve()
    study = obedient(client := Client(server.url), "s")
    assert [status.algorithm["name"] for status in client.studies()] == ["obedient"] * 2
    assert study.tell(second, beam(second.params)) == "recorded"
    told = post(server, "s/tell", results=[{"id": third.id, "values": beam(third.params)}], ask={}).json()
    assert (told["results"][0]["status"], told["trials"]) == ("recorded", [])
    with pytest.raises(Conflict, match=r'no new design can be drawn .* unknown algorithm "obedient"'):
        study.ask()
    assert "unknown algorithm" in study.status().warnings[0]
    for reading in ("trials?format=csv", "front?format=xlsx", "history", "recommend", "report"):
        assert httpx.get(f"{server.url}/v1/studies/s/{reading}", timeout=180).status_code == 200
    assert "Saved 2 studies" in launch.paretod("backup", "all.gz").succeeds().out
    server.ctrl_c()

    client = Client(launch.serve(env=installed).url)
    client.study("s").optimize(beam)
    assert (designs(client.study("s")), client.study("s").status().warnings) == (designs(client.study("twin")), [])


def test_an_edited_file_starts_from_the_results_and_not_from_the_old_codes_state(launch):
    def go_on(budget, version):
        launch.write("mine.py", f'__version__ = "{version}"\nfrom paretod.algorithms.nsga2 import NSGA2')
        server = launch.serve("--config", launch.write("server.toml", 'plug_ins = ["mine.py:NSGA2"]'))
        client = Client(server.url)
        study = (
            client.study("s") if client.studies() else client.create_study("s", **BEAM, algorithm="mine.py:NSGA2")
        )
        study.update(budget=budget)
        study.optimize(beam)
        status = study.status()
        server.kill()
        assert status.counts.complete == budget
        return status.warnings

    assert go_on(2, "1.0") == go_on(4, "1.0") == []
    (warning,) = go_on(6, "1.1")
    assert re.search(r"at trial 4, since its plug-in was saved in version 1.0 \(.*has version 1.1 \(", warning)


GARBAGE = {
    "bytes": lambda valkey, key: valkey.hset(key, "checkpoint", os.urandom(500)),
    "cut": lambda valkey, key: valkey.hset(key, "checkpoint", valkey.hget(key, "checkpoint")[:-9]),
    "type": lambda valkey, key: valkey.set(key, "x"),
}


def test_with_garbage_for_its_search_a_study_goes_on_and_says_so_once(launch):
    server = launch.serve()
    for name in GARBAGE:
        (study := Client(server.url).create_study(name, **BEAM, budget=13)).ask(lease_seconds=3600, renew=False)
        study.tell_many((trial, beam(trial.params)) for trial in study.ask(12))
        with server.valkey() as valkey:
            GARBAGE[name](valkey, f"paretod:{{{valkey.hget('paretod:studies', name).decode()}}}:search")
    for budget in (16, 19):
        server.kill()
        client = Client((server := launch.serve()).url)
        assert len([client.study(name).history() for name in GARBAGE]) == 3
        assert search_processes(server) == []
        for study in map(client.study, GARBAGE):
            study.tell_many((trial, beam(trial.params)) for trial in study.trials("pending"))
            study.update(budget=budget)
            study.optimize(beam)
            (warning,) = study.status().warnings
            assert "started again from the results at trial 13, since its saved state cannot be read" in warning
            assert len({str(trial.params) for trial in study.trials("complete")}) == budget


def test_nothing_waits_for_a_draw_but_the_asks_that_need_it(launch, installed):
    server = launch.serve(env=installed)
    client = Client(server.url)
    slow, other = obedient(client, "slow"), client.create_study("other", **QUICK, budget=20)
    first, second, third = slow.ask(3, lease_seconds=3600, renew=False)
    other.ask(lease_seconds=3600, renew=False)  # in the same process, so far
    order = launch.write("slow.txt", "wait")
    body = {"results": [{"id": first.id, "values": beam(first.params)}], "ask": {"count": 2}}
    with ThreadPoolExecutor() as threads:
        try:
            waiting = [threads.submit(post, server, "slow/tell", "key", **body) for _ in range(2)]
            held_up(launch, "slow")
            assert slow.status().counts.complete == 1
            assert (slow.heartbeat(second), slow.tell(third, beam(third.params))) == ({second.id: True}, "recorded")
            assert (len(slow.trials()), len(client.studies()), len(other.ask(5))) == (3, 2, 5)
            assert not any(each.done() for each in waiting)
        finally:
            order.unlink()
    reply, repeat = (each.result().json() for each in waiting)
    assert (reply["results"][0]["status"], len(reply["trials"]), reply) == ("recorded", 2, repeat)
    assert (len(slow.trials()), other.status().warnings) == (5, [])


def test_a_tell_that_was_cut_off_while_its_ask_waited_is_finished_by_its_repeat(launch, installed):
    server = launch.serve(env=installed)
    (trial,) = obedient(Client(server.url), "s").ask(lease_seconds=3600, renew=False)
    order, body = (
        launch.write("s.txt", "wait"),
        {"results": [{"id": trial.id, "values": beam(trial.params)}], "ask": {}},
    )
    with ThreadPoolExecutor() as threads:
        threads.submit(post, server, "s/tell", "key", **body)
        held_up(launch, "s")
        eventually(lambda: Client(server.url).study("s").status().counts.complete)
        processes = search_processes(server)
        server.kill()
    gone(processes)
    order.unlink()
    reply = post(server := launch.serve(env=installed), "s/tell", "key", **body).json()
    assert (reply["results"][0]["status"], [each["number"] for each in reply["trials"]]) == ("recorded", [1])
    assert post(server, "s/tell", "key", **body).json() == reply


def test_a_search_that_crashes_hangs_or_eats_memory_costs_one_ask(launch, installed):
    server = launch.serve(env=installed | {"PARETOD_SEARCH_SECONDS": "15", "PARETOD_SEARCH_MEGABYTES": "1024"})
    client = Client(server.url)
    bystander, twin = (client.create_study(name, **QUICK, budget=30) for name in ("bystander", "twin"))
    twin.optimize(beam)
    causes = {"crash": "signal (Aborted)", "hang": "gave no designs in 15 s", "eat": "needed more than 1024 MB"}
    for order, cause in causes.items():
        study = obedient(client, order)
        for each in (study, bystander):
            (trial,) = each.ask()
            each.tell(trial, beam(trial.params))
        launch.write(f"{order}.txt", f"{order} once")
        lost = post(server, f"{order}/ask")
        assert (lost.status_code, lost.headers["Retry-After"], cause in lost.json()["detail"]) == (503, "1", True)
        assert [each["number"] for each in post(server, f"{order}/ask").json()["trials"]] == [1]
        assert cause in study.status().warnings[0]
    bystander.optimize(beam)
    assert (designs(bystander), bystander.status().warnings) == (designs(twin), [])


def test_a_search_that_is_killed_from_outside_goes_on_exactly(launch, installed):
    server = launch.serve(env=installed)
    study, twin = (obedient(Client(server.url), name) for name in ("s", "twin"))
    asked = study.ask()
    (idle,) = search_processes(server)
    idle.kill()
    gone([idle])
    asked += study.ask()
    order = launch.write("s.txt", "wait")
    with ThreadPoolExecutor() as threads:
        lost = threads.submit(post, server, "s/ask")
        os.kill(held_up(launch, "s"), signal.SIGKILL)
    order.unlink()
    assert lost.result().status_code == 503
    assert [trial.params for trial in [*asked, *study.ask()]] == [twin.ask()[0].params for _ in range(3)]
    assert study.status().warnings == []


def test_a_search_that_keeps_failing_pauses_its_study_and_its_farm(launch, installed):
    server = launch.serve(env=installed)
    order, algorithm = launch.write("s.txt", "raise"), {"name": "obedient", "file": "s.txt"}
    study = Client(server.url).create_study("s", evaluator="zdt1", algorithm=algorithm, budget=4)
    eventually(lambda: study.status().state == "paused")
    assert (study.status().reason, "ZeroDivisionError('oops')" in study.status().detail) == ("search", True)
    order.unlink()
    study.update(paused=False)
    eventually(lambda: study.status().counts.complete == 4)


def test_a_farm_stores_results_while_it_waits_for_designs(launch, installed):
    launch.write(
        "simulate.sh", f'until mv "{launch.folder}/go" . 2>/dev/null; do sleep 0.05; done; echo cost=1 sag=1'
    )
    variables = (
        'variables = { h = { type = "float", low = 0, high = 9 }, w = { type = "float", low = 0, high = 9 } }'
    )
    config = f'[evaluators.gated]\ncommand = ["sh", "simulate.sh"]\nfiles = ["simulate.sh"]\n{variables}'
    server = launch.serve("--config", launch.write("server.toml", config), env=installed)
    study = obedient(Client(server.url), "s", evaluator="gated", workers=2)
    eventually(lambda: study.status().counts.pending == 2)
    launch.write("s.txt", "wait")
    for count in (1, 2):
        launch.write("go", "")
        eventually(lambda count=count: study.status().counts.complete == count)
        held_up(launch, "s")


@pytest.mark.needs("redis-server", "redis-server")
def test_two_coordinators_share_one_search(launch):
    _, url = launch.redis(*DURABLE)
    clients = [Client(launch.serve("--redis-url", url).url) for _ in range(2)]
    studies, twin = (
        [each.create_study("s", **BEAM, budget=16) for each in clients],
        clients[0].create_study("twin", **BEAM, budget=16),
    )
    twin.optimize(beam)
    for number in range(16):
        (trial,) = studies[number % 2].ask()
        studies[number // 2 % 2].tell(trial, beam(trial.params))
    assert designs(studies[0]) == designs(twin)
    studies[0].update(budget=60)
    with ThreadPoolExecutor() as threads:
        [*threads.map(lambda study: study.optimize(beam, workers=3), studies)]
    assert len({str(trial.params) for trial in studies[1].trials("complete")}) == len(studies[1].trials()) == 60
    assert studies[0].status().warnings == []


def test_deleting_a_study_answers_the_asks_that_wait_for_it(launch, installed):
    server = launch.serve(env=installed)
    study, _ = obedient(Client(server.url), "s"), launch.write("s.txt", "wait")
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(post, server, "s/ask")
        held_up(launch, "s")
        study.delete()
    assert waiting.result().status_code == 404


def test_an_ask_that_waits_while_its_study_is_revised_gets_designs_of_the_new_spec(launch, installed):
    server = launch.serve(env=installed)
    study, order = obedient(Client(server.url), "slow"), launch.write("slow.txt", "wait")
    with ThreadPoolExecutor() as threads:
        asking = threads.submit(post, server, "slow/ask", count=5)
        held_up(launch, "slow")
        study.revise(variables=BEAM["variables"] | {"h": {"type": "float", "low": 7, "high": 8}})
        order.unlink()
        assert [7 <= trial["params"]["h"] <= 8 for trial in asking.result().json()["trials"]] == [True] * 5
    assert (len(study.trials()), study.status().warnings) == (5, [])


def test_a_list_reads_no_journal_unless_a_summary_is_out_of_date(launch):
    server = launch.serve()
    client = Client(server.url)
    for name in ("a", "b", "c"):
        (study := client.create_study(name, **QUICK, budget=9)).tell(study.ask()[0], error="no mesh")
        study.optimize(beam)
    client.study("b").update(budget=12, paused=True)
    client.study("c").update(budget=12)
    statuses = [client.study(name).status() for name in "abc"]
    server.kill()
    client = Client((server := launch.serve()).url)

    def journal_reads():
        with server.valkey() as valkey:
            return valkey.info("commandstats").get("cmdstat_xrange", {"calls": 0})["calls"]

    before = journal_reads()
    assert (client.studies(), journal_reads()) == (statuses, before)
    first = httpx.get(f"{server.url}/v1/studies?limit=2").json()
    last = httpx.get(f"{server.url}/v1/studies", params={"limit": 2, "cursor": first["next"]}).json()
    assert ([each["name"] for each in first["studies"] + last["studies"]], last["next"]) == (["a", "b", "c"], None)
    client.study("c").ask(lease_seconds=0.01, renew=False)
    client.create_study("d", **QUICK, max_seconds=0.5)
    eventually(
        lambda: (
            [(each.counts.queued, each.reason) for each in client.studies()[2:]] == [(1, None), (0, "max_seconds")]
        )
    )
    before = journal_reads()
    assert (len(client.studies()), journal_reads()) == (4, before)
