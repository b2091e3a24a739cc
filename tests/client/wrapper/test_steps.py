import hashlib
import json
from pathlib import Path

import msgpack
import pytest

from paretod_client.wrapper.evaluator import Evaluator, pack
from paretod_client.wrapper.trial import WARNING, Design, run_trial
from paretod_common.errors import InvalidInput

VARIABLES = {"h": {"type": "float"}, "s": {"type": "choice", "values": ["a"]}}


def sh(script, **more):
    return {"command": ["sh", "-c", script], **more}


@pytest.fixture
def run(tmp_path):
    def run(wanted=("y",), variables=VARIABLES, **table):
        packed = pack(tmp_path, **table).for_variables(variables)
        crossed = Evaluator(**msgpack.unpackb(msgpack.packb(vars(packed))))
        assert crossed == packed
        return run_trial(crossed, tmp_path / "trials", Design("0-a", {"h": 1.5, "s": "a"}, 7, 99), wanted)

    return run


def test_each_step_has_its_own_input_and_environment(run, launch):
    launch.write("in.txt", "{{2 * h}} {{trial.number:03d}} {{trial.seed + 1}}")
    steps = [
        sh("read a b c; echo a = $a; echo x$b > made; echo c = $c$E", stdin="in.txt", env={"E": 1}),
        sh("echo y = $E; grep -q x007", stdin="made"),
    ]
    assert run(steps=steps, templates=["in.txt"], env={"E": 2})["values"] == {"y": 2, "a": 3, "c": 1001}


@pytest.mark.parametrize(
    ("step", "first_line"),
    [
        (sh("echo no mesh >&2; exit 3"), "sh exited with code 3: no mesh"),
        (sh("echo no mesh; exec sleep 300", timeout=1), "timed out after 1 s"),
        (sh("echo no mesh: not converged >&2; seq 9999"), "sh printed 'not conv', which is in fail_on"),
    ],
)
def test_a_failure_names_its_step_and_ends_the_chain(run, step, first_line):
    report = run(steps=[sh("echo y = 1"), step, sh("touch late")], fail_on=["not conv"])
    assert report["error"].startswith(f"step 2 (sh): {first_line}\n")
    assert "no mesh" in report["error"].partition("--- the end of step2.")[2]
    assert not Path(report["folder"], "late").exists()


def test_results_are_extracted_and_derived(run):
    report = run(
        ["y", "h"],
        **sh("printf 't,F\\n0,2\\n1,6\\n' > f.csv; echo n = 4 > n.txt; echo mass = 3; echo took 5 s >&2"),
        extract={
            "force": {"file": "f.csv", "column": "F", "reduce": "mean"},
            "n": {"file": "n.txt"},
            "cpu": {"pattern": r"took (\S+)"},
            "spare": {"pattern": r"absent (\S+)"},
        },
        derived={"y": "load * h + n", "load": "force / mass * 3"},
    )
    assert "cannot read spare from the output: nothing matches" in report["values"].pop(WARNING)
    assert report["values"] == {"y": 10, "load": 4, "force": 4, "mass": 3, "n": 4, "cpu": 5}


@pytest.mark.parametrize(
    ("formula", "error"),
    [("h / mass", "cannot derive y = h / mass: it divides by zero"), ("h / weight", "found no value for weight")],
)
def test_a_result_that_cannot_be_derived_fails_the_trial(run, formula, error):
    assert run(**sh("echo mass = 0"), derived={"y": formula})["error"].startswith(error)


@pytest.mark.parametrize("listed", ["files", "templates"])
def test_an_old_file_never_passes_for_an_extracted_result(run, launch, listed):
    launch.write("out.csv", "y\n1\n")
    report = run(
        command=["true", "out.csv"], extract={"y": {"file": "./out.csv", "column": "y"}}, **{listed: ["out.csv"]}
    )
    assert "was not written" in report["error"]


def test_an_old_file_never_passes_for_an_earlier_steps_result(run, launch):
    launch.write("out.dat", "y = 1")
    launch.write("post.sh", 'cat "$1"')
    steps = [{"command": ["true", "-o", "out.dat"]}, {"command": ["sh", "post.sh", "out.dat"]}]
    assert "out.dat: No such file" in run(steps=steps)["error"]
    assert "list it in files" in next(pack(launch.folder, steps=steps).warnings({}))
    assert run(steps=steps, files=["out.dat"])["values"] == {"y": 1}


def test_an_inactive_variable_fills_templates_and_is_not_in_the_design(run, launch):
    launch.write("in.txt", "{{rib:4.1f}} {{bolt}} {{order}} {{blend}}")
    inactive = {
        "rib": {"type": "float", "low": 2.0},
        "bolt": {"type": "choice", "values": ["M6", "M8"]},
        "order": {"type": "permutation", "size": 3},
        "blend": {"type": "mixture", "size": 2, "total": 3},
    }
    variables = VARIABLES | {name: each | {"when": "h > 2"} for name, each in inactive.items()}
    folder = Path(run([], variables, command=["true"], templates=["in.txt"], keep="all")["folder"])
    assert (folder / "in.txt").read_text() == " 2.0 M6 0 1 2 1.5 1.5"
    assert json.loads((folder / "params.json").read_text()) == {"h": 1.5, "s": "a"}


def test_a_number_that_is_too_wide_fails_the_trial(run, launch):
    launch.write("in.txt", "{{h:3.2f}}")
    assert run(command=["true"], templates=["in.txt"])["error"].startswith("in.txt: cannot fill {{h:3.2f}}")


def test_the_digest_is_the_stored_one_until_something_can_change_a_result(tmp_path):
    def digest(**table):
        return pack(tmp_path, **{"command": ["sim"]} | table).digest

    stored = hashlib.sha256(b"(['sim'], None, None, [])").hexdigest()
    assert (
        digest(timeout=5, save=["*"]) == digest(command=None, steps=[{"command": ["sim"], "timeout": 1}]) == stored
    )
    others = [
        *({"stdin": "params.json"}, {"fail_on": ["E"]}, {"derived": {"y": "1"}}, {"extract": {"y": {"column": 1}}}),
        *(
            {"extract": {"y": {"column": 1, "reduce": "max"}}},
            {"command": None, "steps": [{"command": ["sim"]}] * 2},
        ),
    ]
    assert len({stored, *(digest(**table) for table in others)}) == 7
    rib = {"type": "float", "low": 2.0, "when": "h > 2"}
    assert pack(tmp_path, command=["sim"]).for_variables(VARIABLES | {"rib": rib}).digest == stored


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"steps": [sh("")]}, "got command and steps, expected one of"),
        ({"command": None, "steps": [sh(""), {"command": "ccx job"}]}, "steps[1].command: got"),
        ({"command": None, "steps": [sh(""), sh("{{hh}}")]}, "steps[1].command: {{hh}} is not a variable"),
        ({"command": None, "steps": [sh("", fail_on=["E"])]}, "steps[0].fail_on: unknown field; it belongs to"),
        ({"command": None, "steps": [{}]}, "steps[0].command: missing"),
        ({"stdin": "session.txt"}, 'stdin: there is no file "session.txt"'),
        (
            {"timeout": 0, "keep": "some"},
            "timeout: got 0, expected more than 0; keep: got \"some\", expected 'failed'",
        ),
        ({"fail_on": ["*ERROR"]}, 'fail_on[0]: got "*ERROR", expected a regular expression'),
        ({"fail_on": ["ERROR|"]}, "does not match empty text"),
        ({"fail_on": "ERROR"}, "expected a list"),
        ({"extract": {"y": {"colum": "a"}}}, 'extract.y.colum: unknown field; did you mean "column"?'),
        ({"extract": {"y": {"column": 0}}}, "counted from 1"),
        ({"extract": {"y": {"column": 1, "path": "a"}}}, "got column and path"),
        ({"extract": {"y": {"pattern": "(a)(b)"}}}, "one pair of brackets"),
        ({"extract": {"y": {"file": "../a"}}}, "within the trial's folder"),
        ({"extract": {"y": {"file": "{{h}}.txt"}}}, "extract.y.file: {{h}} would stay unfilled"),
        ({"extract": {"h": {}}}, "extract.h: is the name of a variable too"),
        ({"extract": {"drag": {}}, "derived": {"y": "1 / drg"}}, 'derived.y: unknown name "drg"; did you mean'),
        ({"derived": {"y": "z", "z": "2 * y"}}, "depends on itself"),
        ({"derived": {"y": "2 h"}}, 'derived.y: got "2 h", expected arithmetic'),
        ({"derived": {"y": "2 * s"}}, "not numbers"),
        ({"derived": {"y": "sqr(h)"}}, 'unknown function "sqr"'),
    ],
)
def test_mistakes_show_before_any_trial(tmp_path, table, message):
    with pytest.raises(InvalidInput) as error:
        pack(tmp_path, **{"command": ["true"]} | table).for_variables(VARIABLES)
    assert message in str(error.value)
