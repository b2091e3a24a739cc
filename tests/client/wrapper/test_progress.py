"""Intermediate values, as the wrapper picks them up."""

import dataclasses
from pathlib import Path

import msgpack
import pytest

from paretod_client.wrapper import job
from paretod_client.wrapper.evaluator import Evaluator, pack
from paretod_client.wrapper.extraction import Extraction
from paretod_client.wrapper.growing import GrowingFile
from paretod_client.wrapper.progress import Point, thinned
from paretod_client.wrapper.trial import WARNING, Design, Stopped, run_trial
from paretod_common.errors import InvalidInput

DESIGN = Design("7-0123456789", {"h": 2}, 7, 99)


@pytest.fixture
def seen(tmp_path):
    def seen(script, *watched, **table):
        points, evaluator = [], pack(tmp_path, command=["sh", "-c", script], **table)
        run_trial(evaluator, tmp_path / "trials", DESIGN._replace(watched=watched), [], send=points.extend)
        return [(step, name, value) for step, values in points for name, value in values.items()]

    return seen


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("r = 3\nother = 9\nr = 1.5D+01 Pa\nr = NaN\nr = ****", [(1, 3), (2, 15), (3, None), (4, None)]),
        ('{"step": 10, "r": 3}\nstep = 20, r = 4\nr = 5', [(10, 3), (20, 4), (21, 5)]),
        ("step = 0.01\nr = 3\nr = 4", [(1, 3), (2, 4)]),
        ("R = 3\rR = 4\r", [(1, 3), (2, 4)]),
        ("R = 300\nr = 4\nmax r = 9\nr = 1.5k\nr = pending\nr = true", [(1, 4)]),
    ],
)
def test_a_watched_name_is_read_as_a_result_is(seen, tmp_path, printed, expected):
    (tmp_path / "log").write_bytes(printed.encode())
    assert seen("cat log", "r", files=["log"]) == [(step, "r", value) for step, value in expected]


def test_progress_names_patterns_columns_and_the_step(seen):
    script = "echo Time = 0.5; echo Ux: 3 >&2; echo p: 4; echo Time = 1; echo p: 2"
    progress = {"step": {"pattern": r"^Time = (\S+)"}, "p": {"pattern": r"^p: (\S+)"}}
    assert seen(script, progress=progress) == [(0.5, "p", 4), (1, "p", 2)]
    assert seen(script, progress={"u": {"pattern": r"^Ux: (\S+)"}}) == [(1, "u", 3)]
    progress = {"step": {"file": "h.csv", "column": "it"}, "cd": {"file": "h.csv", "column": "CD"}}
    assert seen(r"printf 'CD,it\n0.3,5\n0.2,10\n' > h.csv", progress=progress) == [(5, "cd", 0.3), (10, "cd", 0.2)]


def test_half_a_line_from_a_crash_and_a_file_from_an_earlier_run_are_not_read(seen, tmp_path):
    assert seen(r"printf 'r = 1e-9\nr = 5'; exit 1", "r") == [(1, "r", 1e-9)]
    (tmp_path / "old.log").write_text("r = 1e9\n")
    assert seen("true", files=["old.log"], progress={"r": {"file": "old.log"}}) == []


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_a_table_is_read_the_same_however_it_grows(tmp_path, piece):
    text = "Solver 2\n it  res\n 1  0.5\n 2  0.25\n restarting\n 3  1e+30\n\n node  disp\n 1  7.0\n 2  8.0\n"
    file, found = GrowingFile(path := tmp_path / "log", {"r": Extraction(column="res")}), []
    for end in range(0, len(text) + piece, piece):
        path.write_text(text[:end])
        found += [line["r"] for line in file.read(is_whole=False)]
    assert found == [0.5, 0.25, 1e30]


def test_thinning_keeps_whatever_could_break_a_limit():
    values = [1.0] * 1000
    values[123], values[456], values[789], values[790] = 1e9, -1e9, None, None
    kept = thinned([Point(step, {"r": value}) for step, value in enumerate(values)], 2)
    assert [point.step for point in kept] == [0, 123, 456, 500, 789, 999]


def test_an_unwanted_trial_is_stopped_and_keeps_its_log(tmp_path):
    def send(_):
        raise Stopped

    evaluator = pack(tmp_path, command=["python", "-c", "import time; print('r = 5'); time.sleep(600)"])
    with pytest.raises(Stopped):
        run_trial(evaluator, tmp_path, DESIGN._replace(watched=["r"]), ["y"], send=send)
    assert (tmp_path / DESIGN.id / "stdout.log").read_text() == "r = 5\n"


MODEL = """
import functools
def plain(params, trial):
    trial.progress(3, {"r": trial.number})
    return {"y": trial.seed, "id": trial.id}
def optional(params, y=5):
    return {"y": y}
def wrong(params, trial):
    trial.progress(1, {"r": "high"})
bound = functools.partial(lambda factor, params, trial: {"y": factor * trial.seed}, 2)
"""


@pytest.mark.parametrize("is_fresh", [False, True])
def test_a_function_with_a_second_required_parameter_gets_its_trial(tmp_path, is_fresh):
    (tmp_path / "model.py").write_text(MODEL)
    points = []

    def run(name, design=DESIGN):
        evaluator = pack(tmp_path, function=f"model.py:{name}", fresh_process=is_fresh)
        return run_trial(evaluator, tmp_path / "trials", design, ["y"], send=points.extend)

    assert run("plain")["values"] == {"y": 99, "id": DESIGN.id}
    assert run("plain", Design("8-abcdefabcd", {}, 8, 44))["values"] == {"y": 44, "id": "8-abcdefabcd"}
    assert points == [(3, {"r": 7}), (3, {"r": 8})]
    assert (run("optional")["values"], run("bound")["values"]) == ({"y": 5}, {"y": 198})
    assert "r: got 'high', expected a number" in run("wrong")["error"]


def test_the_results_of_an_earlier_spec_will_do(tmp_path):
    evaluator, design = pack(tmp_path, command=["echo", "y = 1"]), DESIGN._replace(fallback=["y"])
    values = run_trial(evaluator, tmp_path, design, ["y", "z"])["values"]
    assert (values["y"], "found no value for z" in values[WARNING]) == (1, True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"progress": {"r": {"column": 2, "reduce": "max"}}}, "progress.r.reduce: has no meaning"),
        ({"progress": {"h": {}}}, "progress.h: is the name of a variable too"),
        ({"progress": {"r": {"file": "{{h}}.log"}}}, "would stay unfilled"),
        ({"progress": {"r": {"file": "../log"}}}, "within the trial's folder"),
        ({"queue": {"system": "pbs"}}, 'queue.system: got "pbs"'),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, table, message):
    with pytest.raises(InvalidInput, match=message):
        pack(tmp_path, command=["true"], **table).for_variables({"h": {"type": "int", "low": 1, "high": 2}})


def through_ray(evaluator, _):
    return Evaluator(**msgpack.unpackb(msgpack.packb(vars(evaluator))))


def through_a_job(evaluator, folder):
    stored = Evaluator(**job._read(job.store_evaluator(evaluator, folder)))
    return dataclasses.replace(stored, queue=evaluator.queue)


@pytest.mark.parametrize("cross", [through_ray, through_a_job])
def test_every_field_works_in_another_process(tmp_path, cross):
    (tmp_path / "params.json").write_text("a = {{h}}, b = {{rib}}\n")
    (tmp_path / "sim.sh").write_text('#!/bin/sh\ncat > out.txt; echo "r: $ONE$TWO"\n')
    (tmp_path / "sim.sh").chmod(0o755)
    table = {
        "steps": [{"command": ["./sim.sh"], "stdin": "params.json", "timeout": 99, "env": {"TWO": 2}}],
        "templates": ["params.json"],
        "output": "out.txt",
        "env": {"ONE": 1},
        "timeout": 99,
        "keep": "all",
        "save": ["out.txt"],
        "queue": {"system": "slurm", "options": ["--mem=1G"]},
        "fresh_process": True,
        "extract": {"c": {"pattern": r"b = (\S+)", "reduce": "max"}},
        "derived": {"y": "10 * a + c"},
        "progress": {"r": {"pattern": r"r: (\S+)"}},
        "fail_on": ["ERROR"],
    }
    number = {"type": "int", "low": 3, "high": 4}
    evaluator = pack(tmp_path, **table).for_variables({"h": number, "rib": number | {"when": "h > 3"}})
    assert [name for name, value in vars(evaluator).items() if not value] == ["function"]
    crossed, points = cross(evaluator, tmp_path), []
    assert (crossed, crossed.digest) == (evaluator, evaluator.digest)
    report = run_trial(crossed, tmp_path / "trials", DESIGN, ["y"], send=points.extend)
    assert (report["values"]["y"], points) == (23, [(1, {"r": 12})])
    assert Path(report["folder"], "out.txt").read_text() == "a = 2, b = 3\n"
