"""What is special about `Client.local()`. The SDK's own suite runs on it too."""

import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor

import httpx
import nbclient
import nbformat
import psutil
import pytest

from paretod_client import Client, ParetodError
from tests.processes import ROOT, eventually, gone
from tests.samples import QUICK, beam, study_file

SCRIPT = """
import os, sys, time
from paretod_client import Client, Float

def simulate(params):
    print(params["h"], flush=True)
    while os.path.exists("hang") and study.status().counts.complete >= 5:
        time.sleep(0.05)
    return {"cost": params["h"], "sag": 1 / params["h"]}

variables, objectives = {"h": Float(0.1, 5)}, {"cost": "min", "sag": "min"}
study = Client.local().create_study("s", variables, objectives, budget=10, algorithm="random")
print(len(study.optimize(simulate)), file=sys.stderr)
"""


def listening(processes):
    return [each for process in processes for each in process.net_connections("inet")]


def test_it_opens_no_port_starts_no_ray_and_after_a_kill_goes_on_at_once(launch):
    hang = launch.write("hang", "")
    first = launch.start(sys.executable, "-c", SCRIPT)
    eventually(lambda: len(first.out.split()) == 6 or first.popen.poll())
    tree = first.descendants()
    assert listening([psutil.Process(first.popen.pid), *tree]) == []
    assert [each.name() for each in tree if "ray" in each.name()] == []
    first.kill()
    hang.unlink()
    second = launch.start(sys.executable, "-c", SCRIPT).succeeds()
    assert (second.out.split()[0], len(second.out.split()), second.err.split()[-1]) == (
        first.out.split()[-1],
        5,
        "10",
    )
    gone(tree)
    with Client(launch.serve().url) as client:  # the folder is free as soon as the script has ended
        assert client.study("s").status().counts.complete == 10


def test_it_shares_a_folder_with_a_server_and_takes_over_when_that_stops(launch):
    server = launch.serve(env={"PARETOD_TOKEN": "sesame"})
    with Client.local(launch.data) as client:
        study = client.create_study("s", **QUICK, budget=6)
        (later,) = study.ask(renew=False, lease_seconds=3600)
        assert study.dashboard(browser=False) == f"{server.url}/#/studies/s"
        assert [each["by"] for each in Client(server.url, "sesame").study("s").status().audit] == ["(data folder)"]
        server.ctrl_c()
        assert study.tell(later, beam(later.params)) == "recorded"
        assert "in use by another paretod, a Python program's Client.local()" in launch.paretod("serve").fails()
        assert "1/6" in launch.paretod("list").succeeds().out


def test_a_long_lease_outlasts_the_program_that_asked(launch):
    asking = f"study = Client.local().create_study('s', **{QUICK}); study.ask(renew=False, lease_seconds=3600)"
    launch.start(sys.executable, "-c", f"from paretod_client import Client; {asking}; study.ask()").succeeds()
    with Client.local(launch.data) as client:
        assert [each.state for each in client.study("s").trials()] == ["pending", "queued"]


def solve(params, trial):
    trial.progress(1, {"residual": 0.5})
    return beam(params)


def test_clients_share_one_server_which_other_processes_reach_and_the_last_one_stops(tmp_path, monkeypatch):
    before, folder, opened = {*psutil.Process().children()}, tmp_path / ("a long name " * 10), []
    first, second = Client.local(folder), Client.local(folder)
    (server,) = {*psutil.Process().children()} - before
    study = second.create_study("s", **QUICK, budget=4)
    first.close()
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        study.optimize(solve, 2, executor=pool)
    assert study.trial(study.trials()[3]).progress == {"residual": [[1, 0.5]]}
    monkeypatch.setattr("webbrowser.open", opened.append)
    page = study.dashboard()
    assert eventually(lambda: opened) == [page] == [study.dashboard(browser=False)]
    assert httpx.get(page.replace("/#/", "/v1/"), trust_env=False).json()["counts"]["complete"] == 4
    second.close()
    assert not server.is_running()


def test_a_folder_that_cannot_be_used_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ParetodError, match="as the data folder: it is a file"):
        Client.local(tmp_path / "file")


@pytest.mark.long
def test_a_campaign_starts_ray_and_run_may_use_the_same_server(launch):
    with Client.local(launch.data) as client:
        campaign = client.create_campaign("c", ["random"], ["zdt1"], runs=2, evaluations=50)
        assert campaign.wait().counts.complete == 2
        run = launch.paretod("run", launch.write("s.toml", study_file(budget=4))).succeeds()
        assert re.search(r"another Python program[\s\S]*dashboard is at http://127", run.err)
        assert client.study("s").status().counts.complete == 4


def test_tables_for_a_notebook_keep_text_as_text(client, name):
    variables = {"<i>": {"type": "choice", "values": ["<b>$1$", "b"]}, "h": {"type": "float", "low": 0, "high": 1}}
    study = client.create_study(name, variables, {"up": "max", "down": "min"}, algorithm="random", budget=25)
    assert "No trial" in study._repr_html_()
    study.optimize(lambda params: {"up": params["h"], "down": params["h"]})
    for table, caption in ((study, "25 of 25 trials. The front has 25"), (study.trials(), "25 trials")):
        html = table._repr_html_()
        assert (caption in html, html.count("<tr>"), re.findall("<[bi]>", html)) == (True, 21, [])


def test_the_notebook_runs(launch):
    notebook = nbformat.read(ROOT / "examples/notebook/cantilever.ipynb", 4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": launch.folder}}).execute()
    table, plot, design = (
        each.data for cell in notebook.cells for each in cell.get("outputs", ()) if "data" in each
    )
    assert "cantilever is finished, after 40 of 40 trials" in table["text/html"]
    assert plot["text/html"].startswith("<iframe")
    assert "'metal': " in design["text/plain"]
