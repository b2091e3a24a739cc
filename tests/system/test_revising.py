"""`paretod run` with edited files and with aborted trials, and a revision of a study of format 1."""

import tarfile
from pathlib import Path

import pytest

from paretod_client import Client, Int
from tests.samples import MIXED, mixed

FILE = """
algorithm = "random"
{top}
[variables]
x = {{ type = "int", low = 1, high = {high} }}
{more}
[objectives]
up = "min"
down = "min"
[evaluator]
command = ["echo", "up = {{{{x}}}}, down = -{{{{x}}}}{tail}"]
"""


@pytest.fixture
def run(launch, server, name):
    launch.data = server.data

    def run(*flags, top="", high=3, more="", tail=""):
        launch.write(f"{name}.toml", FILE.format(top=top, high=high, more=more, tail=tail))
        return launch.paretod("run", f"{name}.toml", *flags)

    return run


def test_an_edited_file_changes_its_study_only_with_revise(run, client, server, name):
    assert "2 complete" in run(top="budget = 2").succeeds().out
    study = client.study(name)
    before = study.update(budget=3)
    y = 'y = { type = "int", low = 5, high = 6%s }'
    edits = {"high": 4, "more": y % ", was = 5", "tail": ", z = {{y}}"}
    message = run(**edits).fails()
    assert ("\n  variables.x.high was 3 and is now 4\n" in message, "--revise" in message) == (True, True)
    assert "variables.y.was: missing" in run("--revise", **edits | {"more": y % ""}).fails()
    assert "--fresh" in run("--revise", top="seed = 1", **edits).fails()
    assert (study.status(), study.status().revision) == (before, 1)

    revised = run("--revise", **edits).succeeds()
    assert ("had 2 designs and now has 2" in revised.err, "8 complete" in revised.out) == (True, True)
    assert [(trial.params["y"], "z" in trial.values) for trial in study.trials()[:2]] == [(5, False)] * 2
    assert "variables.x.high was 4 and is now 3" in run().fails()

    assert (report := server.data / "reports" / f"{name}.html").exists()
    study.delete()
    assert not report.exists()


def test_aborted_trials_are_no_broken_set_up(run, client, name):
    top = 'abort = ["residual > 1"]\nbudget = 1'
    assert "1 complete" in run(top=top).succeeds().out
    study = client.study(name)
    study.exclude(study.trials())
    study.retry(study.trials())
    assert not study.progress(study.ask()[0], 1, {"residual": 2})
    assert "0 complete, 0 failed, 1 aborted" in run(top=top).succeeds().out


def test_a_study_of_format_1_is_revised_and_searched_on(launch):
    with tarfile.open(Path(__file__).parents[1] / "promises/format-1/data-folder.tar.gz") as archive:
        archive.extractall(launch.data, filter="data")
    server = launch.serve()
    study = Client(server.url).study("nsga2")
    study.tell_many((trial, mixed(trial.params)) for trial in study.trials("pending"))
    trials, front = study.trials(), study.front()
    study.revise(constraints={"stress": {"max": 1.2}})
    assert {trial.params["ribs"] for trial in study.front()} <= {8, 9} < {each.params["ribs"] for each in trials}
    study.revise(constraints=MIXED["constraints"])
    assert study.front() == front

    variables = MIXED["variables"] | {"ribs": Int(1, 30), "webs": Int(1, 3, was=1)}
    study.revise(variables=variables, budget=study.status().counts.finished + 40)
    front = study.optimize(mixed)
    assert [each.params for each in study.trials()[: len(trials)]] == [each.params | {"webs": 1} for each in trials]
    assert len({str(trial.params) for trial in study.trials()}) == len(trials) + 40
    assert any(trial.number >= len(trials) for trial in front)
    server.kill()
    study = Client(launch.serve().url).study("nsga2")
    assert (study.front(), study.status().revision) == (front, 4)
