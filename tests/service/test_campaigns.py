"""Campaigns on a real local Ray with two CPUs."""

import asyncio
import csv
import io
import json
import os

import httpx
import pandas
import pymoo
import pytest

import paretod
from paretod import indicators
from paretod_client import AsyncClient, Client, Conflict, Float, ImportedRuns, InvalidRequest, NotFound
from tests.processes import ROOT, Launcher, eventually
from tests.promises.sample import CAMPAIGN
from tests.samples import BEAM

CONFIG = """
resources = { cpu = 2 }
plug_ins = ["mine.py:Fixed", "mine.py:counted", "mine.py:size", "fickle.py:fickle"]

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
MINE = """
import os
import numpy as np
import paretod
from paretod.extending import Search

__version__ = "1.2"

class Fixed(Search):
    def suggest(self, observations, pending, count):
        return np.full((count, self.task.encoding.width), 0.25)

def counted():
    def evaluate(x):
        with open(os.path.join(%(gates)r, "evaluations"), "a") as log:
            log.write("." * len(x))
        return x[:, 0], 1 - x[:, 0] + x[:, 1]
    return paretod.Problem(evaluate, 0, [1, 1], front=lambda n: np.linspace([0, 1], [1, 0], n))

def size(f):
    return len(f)

def unlisted(f):
    return 0
"""
FICKLE = "def fickle(f):\n    return {}\n"

TINY = {"evaluations": 300, "runs": 3}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("campaigns")) as launcher:
        launcher.write("gated.sh", GATED)
        launcher.write("fragile.sh", FRAGILE)
        launcher.write("mine.py", MINE % {"gates": str(launcher.folder)})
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


def table_of(runs):
    return [(run.algorithm, run.problem, run.run, run.seed, run.indicators, run.curves) for run in runs]


def test_25_runs_and_5_more_give_the_table_of_30(client, name):
    fields = {"algorithms": ["nsga2", "random"], "problems": ["zdt1"], "reference": 9, "checkpoints": 2}
    first = finished(client, name, **fields, runs=25).results()
    grown = finished(client, name, **fields, runs=30).results()
    assert [run for run in grown if run.run <= 25] == first
    assert len(grown) == 60
    assert table_of(grown) == table_of(finished(client, f"{name}-whole", **fields, runs=30).results())


def test_other_indicators_and_another_reference_run_no_optimiser(cluster, client, name):
    log = cluster.write("evaluations", "")
    fields = {"algorithms": ["nsga2"], "problems": ["mine.py:counted"], "checkpoints": 3}
    first = finished(client, name, **fields, indicators=["hv"]).results()
    assert len(log.read_text()) == 3 * 300

    more = fields | {"indicators": ["hv", "igd+", "mine.py:size"], "reference": 3}
    runs = finished(client, name, **more).results(fronts=True)
    assert len(log.read_text()) == 3 * 300
    for run in runs:
        assert run.indicators["hv"] == indicators.hypervolume(run.front, [3, 3])
        assert run.indicators["size"] == len(run.front)
    assert finished(client, name, **fields, indicators=["hv"]).results() == first
    assert table_of(runs) == table_of(finished(client, f"{name}-whole", **more).results())


def test_a_campaign_of_format_1_grows_as_far_as_its_fronts_allow_and_is_backed_up_whole(cluster, client):
    def command(*arguments):
        cluster.paretod(*arguments, "--url", cluster.server.url).succeeds()

    command("restore", ROOT / "tests/promises/format-1/backup.jsonl.gz", "--only", "campaign")
    before = client.campaign("campaign").results(fronts=True)
    campaign = client.create_campaign("campaign", **CAMPAIGN, runs=3, indicators=["hv", "igd", "gd"], reference=9)
    assert campaign.wait().counts.complete == 18
    runs = campaign.results(designs=True)
    for old, run in zip(before, (run for run in runs if run.run < 3), strict=True):
        assert (run.seconds, run.front, run.designs) == (old.seconds, old.front, None)
        assert (run.indicators["igd"], run.curves) == (old.indicators["igd"], {"igd": old.curves["igd"]})
        assert run.indicators["hv"] == indicators.hypervolume(run.front, [9] * len(run.front[0]))
    assert {(*run.indicators,) for run in runs} == {(*runs[2].curves,)} == {("hv", "igd", "gd")}

    command("backup", "grown.jsonl.gz")
    campaign.delete()
    command("restore", "grown.jsonl.gz", "--only", "campaign")
    assert [*map(vars, campaign.results(designs=True))] == [*map(vars, runs)]


def test_a_faulty_indicator_loses_no_run_and_its_edit_is_measured_anew(cluster, client, name):
    log = cluster.write("evaluations", "")

    def measured(value):
        cluster.write("fickle.py", FICKLE.format(value))
        return finished(client, name, ["random"], ["mine.py:counted"], indicators=["hv", "fickle.py:fickle"])

    status = measured("'many'").status()
    assert (status.counts.complete, status.counts.failed) == (0, 3)
    assert status.last_error == 'could not be measured by fickle: it returned "many", expected a number'
    for value in (1, 2):
        assert [run.indicators["fickle"] for run in measured(value).results() if not run.error] == [value] * 3
    assert len(log.read_text()) == 3 * 300
    with pytest.raises(InvalidRequest, match=r"fickle\.py cannot be loaded: line 3: NameError"):
        measured("1\nwhat")


def test_a_run_that_is_under_way_when_the_plan_changes_is_measured_by_the_new_one(cluster, client, name):
    started = cluster.write("started", "")
    gated = {"name": "gated", "objectives": {"f": "min"}}
    spec = {"algorithms": ["random"], "problems": [gated], "evaluations": 1, "runs": 1, "indicators": ["hv"]}
    client.create_campaign(name, **spec, reference=3)
    eventually(started.read_text, "the run to start")
    campaign = client.create_campaign(name, **spec, reference=30)
    gate = cluster.write("open", "")
    campaign.wait()
    gate.unlink()
    (run,) = campaign.results(designs=True)
    assert run.indicators == {"hv": pytest.approx(30 - run.designs[0]["h"])}
    assert len(started.read_text()) == 1


def test_edited_code_is_never_mixed_with_old_results(cluster, client, name):
    source, arguments = (
        (cluster.folder / "mine.py").read_text(),
        (client, name, ["mine.py:Fixed", "random"], ["zdt1"]),
    )
    campaign = finished(*arguments, evaluations=5)
    before, version = campaign.results(), campaign.status().plug_ins["mine.py:Fixed"]
    assert version.startswith("1.2 (")
    try:
        cluster.write("mine.py", source.replace("0.25", "0.5"))
        with pytest.raises(Conflict, match=r'of "mine\.py:Fixed", which has been edited'):
            finished(*arguments, evaluations=5, runs=4)
        assert campaign.results() == before
        assert campaign.discard(algorithm="Fixed").state == "cancelled"
        after = finished(*arguments, evaluations=5).results(fronts=True)
    finally:
        cluster.write("mine.py", source)
    assert [run.front[0][0] for run in after[:3]] == [0.5] * 3
    assert [run.seconds for run in after[3:]] == [run.seconds for run in before[3:]]
    assert campaign.status().plug_ins["mine.py:Fixed"] != version


@pytest.mark.long
def test_pymoos_problems_and_algorithms_run_by_name(client, name):
    rival = {"name": "pymoo:nsga2", "population": 20}
    problems = [{"name": "pymoo:dtlz2", "objectives": 2}, "uf1", "re21"]
    campaign = finished(client, name, [rival], problems, runs=1, indicators=["igd"], normalise=True)
    assert [0 < run.indicators["igd"] < 2 for run in campaign.results()] == [True] * 3
    assert campaign.status().plug_ins == dict.fromkeys(["pymoo:dtlz2", "pymoo:nsga2"], pymoo.__version__)
    with pytest.raises(InvalidRequest, match="the true front of pymoo:mw5 is unknown"):
        client.create_campaign(f"{name}-2", [rival], ["pymoo:mw5"], indicators=["igd"])
    study = client.create_study(name, evaluator="pymoo:mw3", algorithm=rival, budget=4)
    eventually(lambda: study.status().state == "finished")
    assert [set(trial.values) for trial in study.trials()] == [{"f1", "f2", "g1", "g2"}] * 4


def test_a_request_can_only_name_the_plug_ins_that_the_server_was_given(cluster, client, name):
    stray = cluster.write("stray.py", f"open({str(cluster.folder / 'ran')!r}, 'w')")
    for named in ("mine.py:unlisted", "stray.py:A", f"{stray}:A"):
        with pytest.raises(InvalidRequest, match="takes no code over REST"):
            client.create_campaign(name, ["random"], ["zdt1"], indicators=[named])
        with pytest.raises(InvalidRequest, match="takes no code over REST"):
            client.create_study(name, **BEAM, algorithm=named)
    assert not (cluster.folder / "ran").exists()
    study = client.create_study(name, {"h": Float(0, 1)}, {"f": "min"}, algorithm="mine.py:Fixed")
    assert study.ask()[0].params == {"h": 0.25}
    study.revise(variables={"h": Float(0, 2)})


def test_fronts_designs_and_curves_reach_pandas_and_csv(client, name):
    problems = ["srinivas", {"name": "dtlz2", "objectives": 3}]
    campaign = finished(client, name, ["nsga2"], problems, checkpoints=2, runs=2)
    runs = campaign.results(designs=True)
    for table in ("fronts", "curves"):
        written = pandas.read_csv(io.StringIO(campaign.results_csv(table)))
        pandas.testing.assert_frame_equal(runs.to_pandas(table), written, check_like=True)
    points = runs.to_pandas("fronts").query("problem == 'srinivas'")
    f, g = paretod.problem("srinivas").evaluate(points[["x1", "x2"]])
    assert f.tolist() == points[["f1", "f2"]].to_numpy().tolist()
    assert (g <= 0).all()
    assert runs.to_pandas("curves")["evaluations"].tolist() == [150, 300] * 4
    assert [(run.violation, run.first_feasible) for run in runs[2:]] == [(0, 1)] * 2

    lean = finished(client, f"{name}-lean", ["nsga2"], problems, checkpoints=2, runs=2, keep="fronts")
    assert table_of(lean.results()) == table_of(runs)
    assert [run.designs for run in lean.results(designs=True)] == [None] * 4


def test_imported_fronts_are_measured_like_the_campaigns_own_and_stay(client, name):
    campaign = finished(client, name, ["nsga2"], ["zdt1"], reference=9)
    ours = campaign.results(fronts=True)
    table = ours.to_pandas("fronts").assign(algorithm="theirs", run=lambda rows: rows["run"] * 10)
    assert campaign.import_fronts(table[table["run"] < 30]).imported == 2
    assert campaign.import_fronts(table.drop(columns="problem"), problem="zdt1") == ImportedRuns(1, 2, [])
    assert campaign.wait().counts.complete == 6
    theirs = campaign.results(algorithm="theirs")
    assert [(run.run, run.seed) for run in theirs] == [(1, None), (2, None), (3, None)]
    assert [run.indicators for run in theirs] == [pytest.approx(run.indicators) for run in ours]

    with pytest.raises(Conflict, match=r"run 10 .* another front"):
        campaign.import_fronts(table.assign(f1=table["f1"] + 1))
    with pytest.raises(InvalidRequest, match="itself"):
        campaign.import_fronts(table.assign(algorithm="nsga2"))
    with pytest.raises(InvalidRequest, match="label of imported runs"):
        finished(client, name, [{"name": "nsga2", "label": "theirs"}], ["zdt1"])

    fields = {"indicators": ["gd"], "statistics": {"control": "theirs"}}
    finished(client, name, ["nsga2"], ["zdt2", {"name": "zdt1", "label": "One"}], **fields)
    assert [(run.problem, *run.indicators) for run in campaign.results(algorithm="theirs")] == [("One", "gd")] * 3
    with pytest.raises(Conflict, match="control"):
        campaign.discard(algorithm="theirs")
    finished(client, name, ["nsga2"], ["zdt2", "zdt1"])
    left = campaign.discard(algorithm="theirs")
    assert (left.state, left.counts.total, left.counts.complete) == ("finished", 6, 6)


def test_an_estimated_hypervolume_has_its_standard_error(client, name):
    problems = [{"name": "dtlz2", "objectives": 15, "population": 40}]
    campaign = finished(client, name, ["nsga2"], problems, runs=1, evaluations=40, indicators=["hv"], reference=4)
    (run,) = campaign.results(fronts=True)
    value, error = indicators.hypervolume_estimate(run.front, [4] * 15)
    assert (run.indicators, run.standard_errors) == ({"hv": value}, {"hv": error})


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


@pytest.mark.long
def test_the_command_hands_over_the_plug_ins_beside_its_file_and_imports_fronts(launch):
    def command(*arguments):
        return launch.paretod("campaign", *arguments, "--data-dir", "data")

    launch.write("work/mine.py", MINE % {"gates": str(launch.folder)})
    spec = {"algorithms": ["mine.py:Fixed", "random"], "problems": ["mine.py:counted"], "evaluations": 5, "runs": 2}
    launch.write("work/own.json", json.dumps(spec | {"indicators": ["igd", "mine.py:size"], "checkpoints": 2}))
    launch.write("theirs.csv", "run;f1;f2\n7;0,5;0,5\n7;0,75;0,75\n")
    launch.serve("--data-dir", "data")
    labels = "--algorithm", "theirs", "--problem", "counted"
    assert "Imported 1 run" in command("work/own.json", "--import", "theirs.csv", *labels).succeeds().err
    report = (launch.folder / "own-report/report.md").read_text()
    assert "theirs" in report
    assert "1.2 (" in report
    assert (launch.folder / "own-report/tables/size.tex").exists()
    rows = command("own", "--csv", "fronts", *labels).succeeds().out.splitlines()
    assert rows == ["algorithm,problem,run,f1,f2,x1,x2", "theirs,counted,1,0.5,0.5,,"]
    assert "4 of 4 runs" in command("own", "--discard", *labels).succeeds().out

    study = 'algorithm = "mine.py:Fixed"\nbudget = 1\n[evaluator]\nproblem = "zdt1"\n'
    launch.write("work/study.toml", study)
    assert "0.25" in launch.paretod("run", "work/study.toml", "--data-dir", "data").succeeds().out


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
