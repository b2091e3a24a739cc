"""`paretod run`, as a user meets it."""

import csv
import os
import pty
import random
import socket
import subprocess
import time
from contextlib import suppress
from urllib.parse import urlsplit

import pytest

from paretod_client import Client, ParetodError
from paretod_client.cli import build
from tests.processes import BIN, eventually, free_port, gone, is_alive
from tests.samples import AWK, QUICK, designs, study_file


def complete(run, name="s"):
    """The results that the running server has acknowledged."""
    with suppress(ParetodError), Client(run.url, retry_seconds=0) as client:
        return {trial.id: trial.values for trial in client.study(name).trials("complete")}
    return {}


def test_killed_again_and_again_it_ends_like_an_unbroken_run(launch):
    launch.write("s.toml", study_file('command = ["echo", "cost = {{h}}, sag = -{{w}}"]', budget=150, workers=1))
    chance, acknowledged = random.Random(1), {}
    for victims in (["run"], ["valkey", "run"]):
        run = launch.paretod("run", "s.toml")
        for victim in victims:
            goal = len(acknowledged) + 10
            eventually(lambda run=run, goal=goal: len(complete(run)) > goal, "more results", every=0.05)
            time.sleep(chance.random() / 10)
            acknowledged |= complete(run)
            tree = run.descendants()
            (run if victim == "run" else run.descendants("valkey")[0]).kill()
        gone(tree)
    assert len(acknowledged) < 150
    assert "150 complete, 0 failed" in launch.paretod("run", "s.toml").succeeds().out
    client = Client(launch.serve().url)
    unbroken = client.create_study("unbroken", **QUICK | {"seed": 3}, budget=150)
    unbroken.optimize(lambda params: {"cost": params["h"], "sag": -params["w"]})
    assert acknowledged.items() <= {trial.id: trial.values for trial in client.study("s").trials()}.items()
    assert designs(client.study("s")) == designs(unbroken)


def test_ctrl_c_gives_trials_back_and_leaves_no_process(launch):
    launch.write("s.toml", study_file('command = ["sleep", "300"]', workers=3))
    run = launch.paretod("run", "s.toml", env={"PARETOD_PORT": str(port := free_port())})
    eventually(lambda: len(run.descendants("sleep")) == 3)
    assert Client(f"http://127.0.0.1:{port}").study("s").status().counts.pending == 3
    tree, simulators = run.descendants(), run.descendants("sleep")
    assert run.ctrl_c() == 130
    assert list(filter(is_alive, simulators)) == []
    gone(tree)
    assert "the same command carries on" in run.err
    assert "Traceback" not in run.err
    assert [trial.state for trial in Client(launch.serve().url).study("s").trials()] == ["queued"] * 3


@pytest.fixture
def guest(launch, server):
    """It runs in the shared server's folder, and so need not wait for a Ray of its own."""
    launch.data = server.data
    return launch


def test_a_wrong_set_up_stops_early_and_its_trials_are_run_again_once_mended(guest):
    guest.write("s.toml", study_file('command = ["sh", "sim.sh", "{{h}}"]', budget=12, workers=1))
    guest.write("sim.sh", "echo no licence >&2; exit 1")
    message = guest.paretod("run", "s.toml").fails()
    assert "6 trials failed in a row" in message
    assert "no licence" in message
    guest.write("sim.sh", "echo cost = $1; echo sag = -$1")
    guest.write("old.csv", "h;w;cost;sag\n1;1,5;9;9")
    files = ["--import", "old.csv", "--out", "front.csv", "--report", "report.html"]
    run = guest.paretod("run", "s.toml", *files).succeeds()
    assert f"dashboard is at {run.url}/#/studies/s" in run.err
    assert '"imported":1' in (guest.folder / "report.html").read_text()
    assert "files have changed" not in run.err  # the earlier script made no result
    assert "12 complete, 0 failed" in run.out
    assert len(list(csv.DictReader((guest.folder / "front.csv").read_text().splitlines()))) == 12


def test_the_file_may_raise_the_budget_but_not_change_the_study_unasked(guest):
    problem = 'budget = {}\nalgorithm = "nsga2"\n[evaluator]\nproblem = "zdt4"\n[constraints]\nf1 = {{ max = {} }}'
    guest.write("limits.toml", problem.format(10, -1))
    assert "The least violating trials" in guest.paretod("run", "limits.toml").succeeds().out
    guest.write("limits.toml", problem.format(15, -1))
    run = guest.paretod("run", "limits.toml").succeeds()
    assert ("Carrying on after 10 trials" in run.err, "15 complete" in run.out) == (True, True)
    guest.write("limits.toml", problem.format(5, 1))
    assert "constraints.f1.max was -1.0 and is now 1.0" in guest.paretod("run", "limits.toml").fails()
    assert "5 complete" in guest.paretod("run", "limits.toml", "--fresh").succeeds().out


@pytest.mark.long
def test_it_uses_the_folders_server_and_takes_over_when_that_stops(launch):
    server = launch.serve()
    launch.write("s.toml", study_file(budget=300, workers=1))
    run = launch.paretod("run", "s.toml")
    eventually(lambda: complete(run), every=0.05)
    assert (run.url, run.descendants()) == (server.url, [])
    run.kill()
    study = Client(server.url).study("s")
    eventually(lambda: not study.status().counts.pending, "the farm to stop with its run")
    before = study.status().counts.complete
    assert before < 300
    run = launch.paretod("run", "s.toml")
    eventually(lambda: study.status().counts.complete > before)
    server.ctrl_c()
    assert "300 complete" in run.succeeds().out


def test_a_refused_import_changes_nothing(guest, client, name):
    guest.write("bad.csv", "f1\n1")
    guest.write(f"{name}.toml", 'evaluator = "zdt1"\nalgorithm = "random"\nbudget = 1')
    assert "nothing was imported" in guest.paretod("run", f"{name}.toml", "--import", "bad.csv").fails()
    assert name not in [each.name for each in client.studies()]
    old = client.create_study(name, **QUICK)
    old.ask(renew=False)
    guest.write(f"{name}.toml", study_file())
    assert "nothing was imported" in guest.paretod("run", f"{name}.toml", "--fresh", "--import", "bad.csv").fails()
    assert (old.status().state, len(old.trials())) == ("running", 1)


def test_it_warns_of_output_in_doubt_and_of_a_port_that_it_cannot_take(guest):
    guest.write("doubt.toml", study_file(r"command = ['printf', 'cost = 1\nsag = 2\ntip sag = 3']", budget=2))
    run = guest.paretod("run", "doubt.toml", "--port", port := free_port()).succeeds()
    assert (run.err.count('"tip sag = 3" follows'), f"port {port} is not used" in run.err) == (1, True)


def test_it_outlives_its_terminal(guest):
    gated = f'until [ -e "{guest.folder}/go" ]; do sleep 0.05; done; echo cost = $0, sag = -$0'
    guest.write("lost.toml", study_file(f"command = ['sh', '-c', '{gated}', '{{{{h}}}}']", budget=4))
    ours, theirs = pty.openpty()
    command = [BIN / "paretod", "run", "lost.toml", "--data-dir", guest.data, "--out", "front.csv"]
    env = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=guest.folder, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        try:
            while b"trials" not in os.read(ours, 4096):
                pass
        finally:
            os.close(ours)
            guest.write("go", "")
    assert process.returncode == 0
    assert len((guest.folder / "front.csv").read_text().splitlines()) == 1 + 4


def test_ctrl_c_during_a_long_request_shows_no_traceback(launch):
    server = launch.serve()
    with socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=60) as unfinished:
        head = "POST /v1/studies HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
        unfinished.sendall(f"{head}Content-Length: 9\r\nExpect: 100-continue\r\n\r\n".encode())
        assert b"100 Continue" in unfinished.recv(4096)
        assert server.ctrl_c() == 0
    assert ("Traceback" in server.err, "error" in server.err) == (False, False)


def test_a_terminal_gets_a_bar(guest):
    guest.write("bar.toml", study_file(budget=60))
    ours, theirs = pty.openpty()
    command = [BIN / "paretod", "run", "bar.toml", "--data-dir", guest.data]
    env = os.environ | {"TERM": "xterm", "COLUMNS": "120", "PYTHONIOENCODING": "utf-8"}
    screen = b""
    with subprocess.Popen(command, cwd=guest.folder, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                screen += chunk
    assert process.returncode == 0
    for part in ("━", "60/60 trials", "/s", " left", "front ", "0 failed"):
        assert part in screen.decode()


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (None, [], "s.toml: No such file"),
        (study_file().replace("low = 1,", "low = 3,"), [], "s.toml: variables.w.high: got 2.0, expected at least"),
        (study_file().partition("[evaluator]")[0], [], "s.toml: evaluator: missing"),
        (
            study_file('command = "python sim.py"'),
            [],
            'expected a list, since there is no shell: ["python", "sim.py"]',
        ),
        (study_file('command = ["ngspyce"]'), [], 's.toml: evaluator.command: found no program "ngspyce"'),
        (study_file('function = "nope.py:f"'), [], "s.toml: evaluator.function: cannot read"),
        (study_file(f"{AWK}\ntimout = 5"), [], 'evaluator.timout: unknown field; did you mean "timeout"?'),
        (study_file(f"{AWK}\nmax_seconds = 5"), [], "evaluator.max_seconds: belongs to the study"),
        (study_file(f'{AWK}\nproblem = "zdt1"'), [], "evaluator: got command and problem"),
        (study_file('command = ["echo", "{{h:.2q}}"]'), [], "evaluator.command: {{h:.2q}} cannot be filled"),
        (study_file(), ["--import", "old.csv"], "cannot read old.csv: No such file"),
        (study_file(), ["--out", "nowhere/front.csv"], "there is no folder nowhere"),
        (study_file(), ["--ray-address", "head"], "expected the head's HOST:PORT"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_wrong_file_gets_one_message_and_starts_nothing(launch, monkeypatch, text, arguments, message):
    monkeypatch.chdir(launch.folder)
    if text is not None:
        launch.write("s.toml", text)
    with pytest.raises(ParetodError) as error:
        build()(["run", "s.toml", "--data-dir", str(launch.data), *arguments], standalone_mode=False)
    (line,) = str(error.value).splitlines()
    assert message in line
    assert not launch.data.exists()
