"""Revisions, noise and progress on the command line."""

import json

import pytest

from paretod_client import Choice, Float, Int, ParetodError
from paretod_client.cli import build

LINE = {
    "variables": {"x": {"type": "int", "low": 1, "high": 4}},
    "objectives": {"up": "min", "down": "min"},
    "algorithm": "random",
}
LIMITED = LINE | {"constraints": {"stress": {"max": 20}}, "abort": ["residual > 5"]}


def line(params):
    return {"up": params["x"], "down": -params["x"], "stress": 10 * params["x"]}


@pytest.fixture
def paretod(server, capsys):
    def paretod(*arguments):
        build()([*map(str, arguments), "--url", server.url], standalone_mode=False)
        return "".join(capsys.readouterr())

    return paretod


@pytest.fixture
def create(paretod, tmp_path, name):
    def create(spec, *flags):
        (file := tmp_path / f"{name}.json").write_text(json.dumps(spec))
        return paretod("create", file, *flags)

    return create


def test_create_lists_what_differs_and_revises_when_asked(create, paretod, client, name):
    create(LINE | {"seed": 4}, "--revise")
    (study := client.study(name)).optimize(line)
    with pytest.raises(ParetodError, match=r"unchanged:\n  abort was .*\n  constraints.stress was .*\n.*--revise"):
        create(LIMITED)
    assert study.status().revision == 1
    assert "had 4 designs and now has 2: 2 left it, and 0 joined it" in create(LIMITED, "--revise")
    assert "revision" not in create(LIMITED) + create(LIMITED | {"budget": 9}, "--revise")
    with pytest.raises(ParetodError, match=r"constraints\.stress was .* and is now absent"):
        create(LINE)
    assert "now has 4: 0 left it, and 2 joined it" in create(LINE, "--revise")
    assert (study.status().spec["budget"], "abort" in study.status().spec) == (9, False)
    assert "revision    3\n            3, after 4 trials: abort was" in paretod("status", name)


def test_a_file_that_cannot_be_a_revision_changes_nothing(create, client, name):
    create(LINE | {"seed": 4})
    (study := client.study(name)).optimize(line)
    added = {"variables": LINE["variables"] | {"coat": {"type": "choice", "values": [None, "zinc"]}}}
    for change, message in [
        ({"seed": 5}, r"(?s)seed was 4 and is now 5.*paretod delete"),
        (added, r"nothing was changed. variables\.coat\.was: missing"),
        ({"rules": ["y > 1"]}, "nothing was changed. rules"),
        ({"noisy": "very"}, r"\.json: noisy"),
    ]:
        with pytest.raises(ParetodError, match=message):
            create(LIMITED | {"budget": 50} | change, "--revise")
    assert (study.status().revision, study.status().spec["budget"]) == (1, None)
    for was in (None, "zinc"):  # the second corrects the first
        added["variables"]["coat"]["was"] = was
        create(LINE | added, "--revise")
        assert [trial.params["coat"] for trial in study.front()] == [was] * 4


def test_estimates_come_with_their_errors_and_samples(paretod, client, name):
    study = client.create_study(name, {"x": Int(7, 7)}, {"wait": "min"}, noisy=True, algorithm="random")
    for trial in study.ask(4):
        study.tell(trial, {"wait": 2.5}, sem={"wait": 0.6})
    header, row = paretod("front", name).splitlines()[1:]
    assert (header.split(), row.split()[1:]) == (["trial", "wait", "samples", "x"], ["2.5", "±", "0.3", "4", "7"])
    assert all(part in paretod("recommend", name) for part in ("wait  2.5 ± 0.3", "from 4 samples"))


def test_an_aborted_trial_is_counted_apart_and_shows_its_progress(paretod, client, name):
    study = client.create_study(name, **LIMITED)
    (trial,) = study.ask()
    for step, residual in enumerate([1, 2, 8.5]):
        study.progress(trial, step, {"residual": residual})
    assert "1 (1 aborted)" in paretod("status", name)
    for picking in ([0], ["--state", "failed"]):
        assert "residual = 1 at step 0, ..., 8.5 at step 2" in paretod("show", name, *picking)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json"])
def test_a_variable_that_is_an_objective_appears_once_and_comes_back(paretod, client, name, tmp_path, kind):
    variables = {"ribs": Int(1, 3), "size": Choice([2, 4.5]), "h": Float(0, 1)}
    spec = {"objectives": {"ribs": "min", "sag": "min"}, "constraints": {"size": {"max": 9}}, "algorithm": "random"}
    study, copy = (client.create_study(each, variables, **spec) for each in (name, f"{name}-copy"))
    *good, bad, _ = study.ask(5)
    study.tell_many((trial, {"sag": trial.params["h"], "sem.sag": 0.25}) for trial in good)
    study.tell(bad, error="no mesh")
    for command in (["front"], ["trials"], ["trials", "--format", "csv"], ["show", 0]):
        assert paretod(command[0], name, *command[1:]).count("ribs") == 1
    assert paretod("recommend", name).count("\n  ribs") == 1
    paretod("trials", name, "--out", file := tmp_path / f"trials.{kind}")
    assert "Imported 4 trials" in paretod("import", copy.name, file)
    ours, theirs = ([(t.params, t.values, t.error) for t in each.trials()[:4]] for each in (study, copy))
    assert ours == theirs


def test_a_noisy_front_takes_its_errors_into_another_study(client, name):
    study, *copies = (
        client.create_study(f"{name}-{number}", {"x": Int(7, 7)}, {"wait": "min"}, noisy=True, algorithm="random")
        for number in range(4)
    )
    study.tell_many((trial, {"wait": 2.5, "sem.wait": 0.5}) for trial in study.ask(4))
    for copy, source in zip(copies, [study.front(), study.front().to_pandas(), study.front_xlsx()], strict=True):
        copy.import_results(source)
        assert [trial.values for trial in copy.trials()] == [{"wait": 2.5, "sem.wait": 0.25}]


def test_any_table_may_give_standard_errors_and_leave_a_row_unrun(client, name):
    study = client.create_study(name, {"ribs": Int(1, 3)}, {"ribs": "min", "sag": "min"}, noisy=True)
    done = study.import_results(b"ribs;sag;SEM.Sag (mm)\n1;2,5;0,25\n2;1,5;\n3;;")
    assert (done.imported, done.skipped, done.failed) == (2, 1, 0)
    assert [trial.values.get("sem.sag") for trial in study.trials()] == [0.25, None]
