"""Campaigns on a real local Ray with two CPUs."""

import asyncio
import csv
import io
import json
import os

import httpx
import pytest

import paretod
from paretod import indicators
from paretod_client import AsyncClient, Client, Conflict, InvalidRequest, NotFound
from tests.processes import Launcher, eventually

CONFIG = """
resources = { cpu = 2 }

[evaluators.gated]
command = ["sh", "gated.sh", "{{h}}"]
env = { GATES = "%(gates)s" }
variables.h = { type = "float", low = 1, high = 2 }

[evaluators.greedy]
command = ["echo", "f = {{h}}"]
resources = { cpu = 1 }
variables.h = { type = "float", low = 1, high = 2 }

[evaluators.fragile]
command = ["sh", "fragile.sh", "{{h}}"]
env = { GATES = "%(gates)s" }
variables.h = { type = "int", low = 3, high = 3 }
"""
GATED = 'echo >> "$GATES/started"; until [ -e "$GATES/open" ]; do sleep 0.05; done; echo "f = $1"'
FRAGILE = '[ -e "$GATES/mended" ] || { echo "no mesh" >&2; exit 1; }; echo "cost = 1, gain = $1"'

TINY = {"evaluations": 300, "runs": 3}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("campaigns")) as launcher:
        launcher.write("gated.sh", GATED)
        launcher.write("fragile.sh", FRAGILE)
        launcher.write("config.toml", CONFIG % {"gates": launcher.folder})
        launcher.server = launcher.serve("--config", "config.toml")
        yield launcher


@pytest.fixture(scope="module")
def server(cluster):
    return cluster.server


def finished(client, name, algorithms, problems, **fields):
    campaign = client.create_campaign(name, algorithms, problems, **TINY | fields)
    assert campaign.wait().state == "finished"
    return campaign


def test_results_are_those_of_minimize_in_every_form(client, http, name):
    algorithms = ["nsga2", {"name": "nsga2", "label": "=Small", "population": 20}]
    campaign = finished(client, name, algorithms, ["zdt1"], reference=9, checkpoints=2)
    runs, problem = campaign.results(fronts=True), paretod.problem("zdt1")
    assert [(run.algorithm, run.run) for run in runs] == [(a, n) for a in ("nsga2", "=Small") for n in (1, 2, 3)]
    for run, population in zip(runs, [100] * 3 + [20] * 3, strict=True):
        f = paretod.minimize(problem, "nsga2", evaluations=300, seed=run.seed, population=population).f
        assert run.front == f.tolist()
        assert run.indicators["hv"] == indicators.hypervolume(f, [9, 9]) == run.curves["hv"][-1]
        assert run.checkpoints == [150, 300]

    rows = list(csv.DictReader(io.StringIO(campaign.results_csv())))
    assert [float(row["igd"]) for row in rows] == list(runs.to_pandas()["igd"])
    assert list(rows[0]) == list(runs.to_pandas())
    assert rows[-1]["algorithm"] == "'=Small"
    page = http.get(f"/campaigns/{name}/results", params={"limit": 4}).json()
    rest = http.get(f"/campaigns/{name}/results", params={"cursor": page["next"]}).json()
    assert ([run["run"] for run in rest["runs"]], rest["next"]) == ([2, 3], None)


def test_a_campaign_grows_by_what_is_missing_and_never_loses_a_result(client, name):
    first = finished(client, name, ["nsga2"], ["zdt1"]).results()
    grown = finished(client, name, ["random", "nsga2"], ["zdt2", "zdt1"], runs=4).results()
    assert len(grown) == 16
    assert grown[12:15] == first  # their seconds too, so they were not made again

    def refusal(algorithms, **fields):
        with pytest.raises(Conflict) as caught:
            client.create_campaign(name, algorithms, ["zdt2", "zdt1"], **TINY | {"runs": 4} | fields)
        return str(caught.value)

    assert "leaves out" in refusal(["nsga2"])
    assert "runs cannot be lowered" in refusal(["random", "nsga2"], runs=3)
    assert "population" in refusal(["random", {"name": "nsga2", "population": 8}])
    assert client.campaign(name).results() == grown


@pytest.mark.long
@pytest.mark.long
def test_an_uneven_campaign_is_reported_and_read_in_parts(client, name):
    problems = ["zdt1", {"name": "zdt2", "algorithms": ["random"], "indicators": ["gd"]}]
    campaign = finished(client, name, [{"name": "nsga2", "runs": 2}, "random"], problems)
    assert campaign.status().counts.total == len(campaign.results()) == 8
    assert [list(run.indicators) for run in campaign.results(problem="zdt2")] == [["gd"]] * 3
    assert [run.run for run in campaign.results(algorithm="nsga2")] == [1, 2]
    with pytest.raises(InvalidRequest, match='did you mean "zdt'):
        campaign.results(problem="zdt")
    page = campaign.report()
    assert "up to 3 runs each" in page
    assert "unfinished" not in page


def test_a_refused_spec_leaves_nothing_behind(client, name):
    with pytest.raises(InvalidRequest, match='did you mean "fragile"'):
        client.create_campaign(name, ["nsga2"], ["zdt1", "fragil"])
    with pytest.raises(InvalidRequest, match="true front"):
        client.create_campaign(name, ["nsga2"], [{"name": "gated", "objectives": {"f": "min"}}])
    with pytest.raises(NotFound):
        client.campaign(name).status()


def test_a_failing_run_stops_no_other_and_is_made_once_mended(cluster, client, name):
    fragile = {
        "name": "fragile",
        "objectives": {"cost": "min", "gain": "max"},
        "reference": [5, 1],
        "evaluations": 1,
    }
    arguments = client, name, ["random"], [fragile, "zdt1"]
    campaign = finished(*arguments, runs=1, indicators=["hv"])
    failed, complete = campaign.results()
    assert "failed 4 times" in failed.error
    assert "no mesh" in campaign.status().last_error
    assert complete.error is None

    cluster.write("mended", "")
    mended, same = finished(*arguments, runs=1, indicators=["hv"]).results(fronts=True)
    assert (mended.front, mended.indicators) == ([[1, 3]], {"hv": 8})
    assert same.seconds == complete.seconds


def test_a_study_takes_cpus_from_a_campaign_which_can_be_cancelled_and_resumed(cluster, client, name):
    started = cluster.write("started", "")
    gated = {"name": "gated", "objectives": {"f": "min"}, "reference": 3}
    spec = {"algorithms": ["random"], "problems": [gated], "evaluations": 1, "runs": 5, "indicators": ["hv"]}
    campaign = client.create_campaign(name, **spec)
    eventually(lambda: len(started.read_text()) == campaign.status().counts.running == 2, "both CPUs to be taken")
    with pytest.raises(TimeoutError, match="0 of 5"):
        campaign.wait(0)

    study = client.create_study(name, objectives={"f": "min"}, algorithm="random", evaluator="greedy", budget=3)
    eventually(lambda: study.status().counts.complete == 3, "the study")

    cancelled = campaign.cancel()
    assert (cancelled.state, cancelled.counts.running) == ("cancelled", 0)
    cluster.write("open", "")
    assert client.create_campaign(name, **spec).wait().counts.complete == 5


def test_the_async_client_runs_lists_and_deletes(server, name):
    async def use():
        async with AsyncClient(server.url) as client:
            campaign = await client.create_campaign(name, ["random"], ["zdt1"], **TINY)
            await campaign.wait()
            assert len(await campaign.results()) == 3
            assert name in [each.name for each in await client.campaigns()]
            await campaign.delete()
            assert name not in [each.name for each in await client.campaigns()]

    asyncio.run(use())


def test_the_command_runs_a_file_and_manages_it_by_name(server, launch, name):
    def command(*arguments):
        return launch.paretod("campaign", *arguments, "--url", server.url)

    spec = 'runs = 3\nevaluations = 200\nalgorithms = [{ name = "random", label = "<b>R" }]\nproblems = ["zdt1"]\n'
    launch.write(f"{name}.toml", spec)
    done = command(f"{name}.toml").succeeds()
    assert "3/3 runs" in done.err
    folder = launch.folder / f"{name}-report"
    assert (folder / "runs.csv").read_text() == Client(server.url).campaign(name).results_csv().replace("\r", "")
    page = httpx.get(f"{server.url}/v1/campaigns/{name}/report", trust_env=False)
    assert page.text == (folder / "report.html").read_text()
    assert "&lt;b&gt;R" in page.text

    launch.write(f"{name}.toml", spec.replace("200", "300"))
    assert "--fresh" in command(f"{name}.toml").fails()
    assert "is not a folder" in command(name, "--fetch", "--out", f"{name}.toml/report").fails()
    assert json.loads(command(name, "--status").succeeds().out)["counts"]["complete"] == 3
    command(name, "--delete").succeeds()
    assert "no campaign" in command(name).fails()


@pytest.mark.long
def test_the_command_starts_a_server_of_its_own(launch):
    launch.write("alone.json", json.dumps({"algorithms": ["random"], "problems": ["zdt1"], **TINY}))
    launch.paretod("campaign", "alone.json", "--data-dir", "data", "--resource", "cpu=1").succeeds()
    assert len((launch.folder / "alone-report/runs.csv").read_text().splitlines()) == 1 + 3


PLUG_INS = """
import numpy as np
import paretod
from paretod.extending import Generational
from settings import LEVEL

class Careless(Generational):
    def breed(self, count):
        return super().breed(count) + 1

    def select(self, candidates):
        return np.arange(self.options.population)

def flat(excess: float = 0.0):
    return paretod.Problem(lambda x: (0 * x + LEVEL, 0 * x[:, 0] + excess), 0, [1, 1], constraints=1)
"""


def test_plug_ins_that_stray_find_nothing_or_are_edited(launch):
    launch.write("site/mine.py", PLUG_INS)
    launch.write("site/settings.py", "LEVEL = 5")
    launch.write("site/mine-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 1")
    entries = "[paretod.algorithms]\ncareless = mine:Careless\n[paretod.problems]\nflat = mine:flat"
    launch.write("site/mine-1.dist-info/entry_points.txt", entries)
    path = os.pathsep.join([str(launch.folder / "site"), os.environ.get("PYTHONPATH", "")]).rstrip(os.pathsep)
    client = Client(launch.serve(env={"PYTHONPATH": path}).url)
    flat = {"name": "flat", "reference": [2, 3]}
    problems = [flat | {"label": "far"}, flat | {"label": "barred", "excess": 1.0}, "zdt2"]
    fields = {"runs": 2, "evaluations": 200, "indicators": ["hv"], "checkpoints": 0}
    campaign = client.create_campaign("first", ["nsga2", "careless"], problems, **fields)
    assert campaign.wait().counts.failed == 6
    assert "careless proposed 1." in campaign.results(algorithm="careless")[0].error

    campaign.save_report(launch.folder / "out")
    report = (launch.folder / "out" / "report.md").read_text()
    assert "2 runs ended with no feasible design, which counts as the worst result: nsga2 on barred (2)." in report
    assert [line.split()[1] for line in report.splitlines() if "0/2 feasible" in line] == ["barred"] * 2
    assert "| zdt2 | 2 | 30 | 200 | (1.1, 1.1) |" in report
    assert "0/2 feasible" in (launch.folder / "out" / "tables" / "hv.tex").read_text()

    launch.write("site/settings.py", "LEVEL = 1")
    with pytest.raises(InvalidRequest, match=r'problems\[0\]: settings.py, of the problem "flat", has changed'):
        client.create_campaign("second", ["nsga2"], [flat], **fields)
    launch.write("site/settings.py", "LEVEL = 5")
    assert client.create_campaign("second", ["nsga2"], [flat], **fields).wait().counts.complete == 2
