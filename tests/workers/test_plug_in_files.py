"""A plug-in in a single file, on nodes that do not have it."""

import csv
import io

import pytest

import paretod
from paretod import indicators
from paretod_workers.plug_in_files import PlugInFile
from tests.namespaces import Network
from tests.processes import ROOT

EXAMPLE = ROOT / "examples" / "gde3"
HEAD, RAY = "127.0.0.1:6379", {"RAY_AUTH_TOKEN": "s3cret"}


@pytest.mark.long
def test_the_worked_example_runs_in_a_campaign_on_two_nodes(launch):
    with Network(launch) as network:
        nodes, desk = [network.host("head"), network.host("other")], network.host("desk")
        for node, role in zip(nodes, (["--head"], ["--address", HEAD]), strict=True):
            node.paretod("node", *role, "--resource", "cpu=1", env=RAY).says("Ready")
        for name in ("gde3.py", "campaign.toml"):  # only the desk has them at this path
            desk.write(f"paper/{name}", (EXAMPLE / name).read_text().replace("runs = 11", "runs = 3"))
        desk.paretod("campaign", "paper/campaign.toml", "--ray-address", HEAD, env=RAY).succeeds()

        example = PlugInFile.read("gde3.py:GDE3", EXAMPLE / "gde3.py")
        for node in nodes:
            assert [each.read_bytes() for each in node.path("").rglob("GDE3-*.py")] == [example.source]
        assert example.version in desk.path("gde3-report/report.md").read_text()
        runs = list(csv.DictReader(io.StringIO(desk.path("gde3-report/runs.csv").read_text())))

    assert [run["error"] for run in runs] == [""] * (3 * 4 * 3)
    first = next(run for run in runs if (run["algorithm"], run["problem"]) == ("GDE3", "zdt1"))
    problem = paretod.problem("zdt1")
    here = paretod.minimize(problem, example.load(), evaluations=10_000, seed=int(first["seed"]))
    assert float(first["igd"]) == indicators.igd(here.f, problem.front(5000))
