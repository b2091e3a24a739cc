"""Workers whose server is out of reach."""

import json
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from paretod_client import Client, Unavailable
from tests.processes import eventually, free_port
from tests.samples import QUICK, beam

GATED = 'echo >> "$0/runs"; until [ -e "$0/go" ]; do sleep 0.05; done; echo cost = {{h}}; echo sag = {{w}}'


class Cable(httpx.HTTPTransport):
    is_cut = False

    def handle_request(self, request):
        if self.is_cut:
            raise httpx.ConnectError("cut")
        return super().handle_request(request)


@pytest.fixture
def cable():
    return Cable()


@pytest.fixture
def connect(server, tmp_path, cable):
    return lambda: Client(server.url, retry_seconds=0, data_dir=tmp_path, transport=cable)


def saved(folder, kind="unsent"):
    return [
        trial for path in folder.glob(f"unsent/*/{kind}-*.json") for trial in json.loads(path.read_text())["trials"]
    ]


@pytest.mark.parametrize("end", [None, signal.SIGTERM])
def test_work_keeps_its_results_through_an_outage_longer_than_its_leases(launch, end):
    server = launch.serve(port=(port := free_port()))
    study = Client(server.url).create_study("s", **QUICK, budget=2)
    command = "work", "s", "--url", server.url, "--workers", 2, "--lease-seconds", 1, "--", "sh", "-c", GATED
    work, runs = launch.paretod(*command, launch.folder), launch.write("runs", "")
    eventually(lambda: runs.read_text() == "\n\n")
    server.kill()
    time.sleep(1.1)
    launch.write("go", "")
    eventually(lambda: len(saved(launch.data)) == 2)
    if end:
        work.popen.send_signal(end)
        work.wait()
        assert "2 results are saved in" in work.err
    launch.serve(port=port)
    (launch.paretod(*command, launch.folder) if end else work).succeeds()
    assert [trial.values["cost"] == trial.params["h"] for trial in study.trials()] == [True, True]
    assert (runs.read_text(), saved(launch.data)) == ("\n\n", [])


def test_optimize_waits_for_its_simulations_before_it_gives_up(connect, cable, tmp_path, name):
    calls, go = [], threading.Event()

    def simulate(params):
        calls.append(params)
        if len(calls) == 2:
            cable.is_cut = True
        else:
            go.wait(60)
        return beam(params)

    study = connect().create_study(name, **QUICK, budget=2)
    with ThreadPoolExecutor() as threads:
        work = threads.submit(study.optimize, simulate, 2)
        eventually(lambda: len(saved(tmp_path)) == 1)
        assert not work.done()
        go.set()
    assert (type(work.exception()), len(saved(tmp_path))) == (Unavailable, 2)
    cable.is_cut = False
    connect().study(name).optimize(simulate)
    assert [trial.values for trial in study.trials()] == [beam(trial.params) for trial in study.trials()]
    assert (len(calls), saved(tmp_path)) == (2, [])


def test_a_tell_that_fails_is_sent_with_the_next_call(connect, cable, tmp_path, name):
    study = connect().create_study(name, **QUICK)
    first, second, third = study.ask(3, renew=False)
    cable.is_cut = True
    for trial, outcome in (
        (first, {"values": beam(first.params)}),
        (second, {"error": "no"}),
        (third, {"error": "later", "retry": True}),
    ):
        with pytest.raises(Unavailable):
            study.tell(trial, **outcome)
    cable.is_cut = False
    assert study.tell(first, beam(first.params)) == "recorded"
    assert ([trial.state for trial in study.trials()], saved(tmp_path)) == (["complete", "failed", "pending"], [])


def test_results_that_the_study_no_longer_knows_are_kept_to_be_imported(
    connect, cable, client, tmp_path, name, caplog
):
    def simulate(params):
        if not calls:
            client.study(name).delete()
            client.create_study(name, **QUICK | {"seed": 2}, budget=1)
        calls.append(params)
        return beam(params)

    calls, study = [], connect().create_study(name, **QUICK)
    (trial,), cable.is_cut = study.ask(renew=False), True
    with pytest.raises(Unavailable):
        study.tell(trial, beam(trial.params))
    cable.is_cut = False
    study.delete()
    (folder,) = tmp_path.glob("unsent/*")
    (folder / "unsent-torn.json").write_text("{")
    (folder / "unsent-later.json").write_text('{"format": 2}')
    connect().create_study(name, **QUICK | {"seed": 3}).optimize(simulate)
    assert [study.import_results(path).imported for path in folder.glob("refused-*")] == [1, 1]
    assert [each.params in (trial.params, *calls) for each in study.trials()] == [True] * 3
    assert {path.name for path in folder.glob("unsent-*")} == {"unsent-torn.json", "unsent-later.json"}
    assert all(said in caplog.text for said in ("`paretod import` can add", "cannot be read", "has format 2"))


def test_a_disk_that_cannot_take_them_is_no_reason_to_lose_results(server, cable, tmp_path, name, caplog):
    (tmp_path / "file").touch()
    study = Client(server.url, data_dir=tmp_path / "file", transport=cable).create_study(name, **QUICK)
    (trial,), cable.is_cut = study.ask(renew=False), True
    with ThreadPoolExecutor() as threads:
        told = threads.submit(study.tell, trial, beam(trial.params))
        eventually(lambda: "cannot save 1 results" in caplog.text)
        cable.is_cut = False
    assert told.result() == "recorded"
