"""Looking at a study after `paretod run`, with no server running."""

import json
import re
import shlex
import sys
from pathlib import Path

import httpx
import pytest

from paretod_client import Client
from tests.processes import eventually, free_port
from tests.samples import QUICK, study_file


def with_default_url(launch, url, *arguments, **options):
    script = (
        f"import paretod_client.session as s; s.DEFAULT_URL = {url!r}; from paretod_client.cli import main; main()"
    )
    return launch.start(sys.executable, "-c", script, *arguments, **options)


@pytest.mark.long
def test_a_run_ends_with_a_report_its_bounds_and_a_dashboard_that_makes_way_for_the_next(launch):
    start = ", ".join(f"{{ h = {1 + n / 4}, w = 1 }}" for n in range(8))
    launch.write("my s.toml", f"start = [{start}]\n" + study_file(budget=8))
    run = launch.paretod("run", "my s.toml").succeeds()
    assert '8 of 8 designs on the front have "w" at or near its low bound, 1.' in run.err
    report = Path(re.search(r"The report is (.*)\.", run.err)[1])
    assert (report.parent, '"complete":8' in report.read_text()) == (launch.data / "reports", True)

    assert "Queued 1 trial" in launch.paretod("enqueue", "my s", 0, "h=5", "--data-dir", launch.data).succeeds().out
    printed = shlex.split(run.err.splitlines()[-1].partition(": ")[2])
    dashboard = launch.start(*printed, env={"PARETOD_DATA_DIR": "elsewhere"})
    assert "<html" in httpx.get(dashboard.url, trust_env=False).text
    study = Client(dashboard.url).study("my s")
    assert [(each["variable"], each["end"]) for each in study.status().pressed_bounds] == [("w", "low")]
    assert "lower variables.w.low" in launch.paretod("status", "my s", "--data-dir", launch.data).succeeds().out

    assert "9 complete" in launch.paretod("run", "my s.toml", "--budget", 9).succeeds().out
    eventually(lambda: dashboard.err.count(f"{dashboard.url}/#/studies/my%20s") == 2, "the dashboard to return")
    assert study.trials()[-1].params == {"h": 5, "w": 1}
    assert dashboard.ctrl_c() == 0


def test_a_folder_is_used_only_when_no_server_is_named_or_at_the_default_url(launch, server, client, name):
    nowhere = f"http://127.0.0.1:{free_port()}"
    assert "nothing is stored in" in with_default_url(launch, nowhere, "list").fails()
    assert not launch.data.exists()
    launch.write("s.toml", 'evaluator = "zdt1"\nalgorithm = "random"\nbudget = 5')
    assert f"in {launch.data}" in with_default_url(launch, nowhere, "create", "s.toml").succeeds().out
    (listed,) = json.loads(with_default_url(launch, nowhere, "list", "--json").succeeds().out)
    assert (listed["name"], sum(listed["counts"].values())) == ("s", 0)

    client.create_study(name, **QUICK)
    assert name in with_default_url(launch, server.url, "list").succeeds().out
    assert "paretod serve" in launch.paretod("list", "--url", nowhere).fails()
    assert "paretod serve" in launch.paretod("list", env={"PARETOD_URL": nowhere}).fails()
    assert "cannot go with" in launch.paretod("list", "--url", server.url, "--data-dir", launch.data).fails()
