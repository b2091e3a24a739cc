import re
from pathlib import Path

import pytest

STUDY = r"""
name = "NAME"
budget = 3
algorithm = "random"
rules = ["h >= 7"]
[variables]
h = { type = "int", low = 0, high = 10 }
steel = { type = "choice", values = ["1", "S355"] }
[objectives]
y = "min"
[constraints]
n = { max = 100 }
[evaluator]
templates = ["deck.txt"]
save = ["*.csv"]
steps = [{ command = ["cp", "deck.txt", "out.csv"] }, { command = ["echo", "n = {{trial.number}}"] }]
extract.twice = { file = "out.csv", column = "F" }
derived.y = "twice + 1"
"""


@pytest.fixture
def check(launch, name):
    launch.write("deck.txt", "F,steel,seed\n{{2 * h}},{{steel}},{{trial.seed}}\n")
    launch.write("s.toml", STUDY.replace("NAME", name))
    (launch.folder / "tmp").mkdir()
    return lambda *more: launch.paretod("check", "s.toml", *more, env={"TMPDIR": str(launch.folder / "tmp")})


def test_a_central_design_is_shown_and_nothing_is_left(check, launch):
    out = " ".join(check().succeeds().out.split())
    assert "h 7 " in out  # the nearest to 5 that keeps the rule
    assert "deck.txt 2 | 14," in out
    assert re.search(r"1\. cp deck.txt out.csv \([\d.]+ s, exit code 0\) 2\. echo 'n = 0'", out)
    assert "n 0 constraint, met step2.stdout.log:1 twice 14 extra out.csv:2 y 15 objective twice + 1" in out
    assert "*.csv out.csv" in out
    assert not launch.data.exists()
    assert not [*(launch.folder / "tmp").glob("paretod-check*")]


def test_given_values_are_run_and_their_folder_is_kept(check):
    out = check("--set", "h=9", "--set", "steel=1").succeeds().out
    assert Path(re.search("folder is (.*)", out)[1], "out.csv").read_text().endswith("\n18,1,1\n")
    assert "--set.h: got 11, expected a number from 0 to 10" in check("--set", "h=11").fails()


def test_a_missing_value_fails_and_says_what_to_change(check, launch):
    launch.write("deck.txt", "f\n{{h}}\n")
    assert 'cannot read twice from out.csv: there is no column "F"; did you mean "f"?' in check().fails()


def test_a_trial_that_work_ran_from_the_file_is_run_again(check, launch, server, client, name):
    launch.paretod("create", "s.toml", "--url", server.url).succeeds()
    launch.paretod("work", name, "--evaluator", "s.toml", "--keep", "all", "--url", server.url).succeeds()
    trial = client.study(name).trials("complete")[-1]
    assert (trial.values["y"], trial.values["n"]) == (2 * trial.params["h"] + 1, 2)
    again = Path(re.search("folder is (.*)", check(trial.number, "--url", server.url).succeeds().out)[1])
    for file in ("out.csv", "step2.stdout.log"):
        assert (again / file).read_text() == Path(trial.folder, file).read_text()

    added = 'k = { type = "int", low = 1, high = 9, when = "h > 0"%s }\n[objectives]'
    launch.write("s.toml", STUDY.replace("NAME", name).replace("[objectives]", added % ""))
    assert "variables.k: missing" in check(trial.id, "--url", server.url).fails()
    launch.write("s.toml", STUDY.replace("NAME", name).replace("[objectives]", added % ", was = 4"))
    assert re.search(r"k +4\n", check(trial.id, "--url", server.url).succeeds().out)
