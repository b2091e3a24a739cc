import sys
from pathlib import Path

import psutil
import pytest

from paretod_client.wrapper.evaluator import pack
from paretod_client.wrapper.trial import WARNING, Design, run_trial
from paretod_common.errors import InvalidInput
from tests.processes import eventually, gone


@pytest.fixture
def run(tmp_path):
    def run(*command, **options):
        evaluator = pack(tmp_path, command=command, **options)
        return run_trial(evaluator, tmp_path / "trials", Design("0-abc", {"h": 1.5, "s": "a b; c"}), ["y"])

    return run


def test_parameters_arrive_four_ways(run, launch):
    launch.write("in.txt", "{{h}}")
    launch.write(
        "sim.py",
        "import json, sys\n"
        "hs = [json.load(sys.stdin)['h'], json.load(open('params.json'))['h']]\n"
        "hs += [sys.argv[1], open('in.txt').read()]\n"
        "print(json.dumps({'y': sum(map(float, hs)), 'text': sys.argv[2]}))",
    )
    report = run("python", "sim.py", "{{h}}", "{{s}}", templates=["in.txt"])
    assert report["values"] == {"y": 6, "text": "a b; c"}


def test_files_and_folders_are_copied_as_they_are(run, launch):
    launch.write("models/deep/a.txt", "y = 7 {{h}}")
    launch.write("sim.sh", "#!/bin/sh\ncat models/deep/a.txt > result.txt; echo y = 1").chmod(0o755)
    report = run("./sim.sh", files=["models/"], output="result.txt", keep="all")
    assert report["values"] == {"y": 7}
    assert (Path(report["folder"]) / "result.txt").read_text() == "y = 7 {{h}}"


def test_an_old_output_file_never_passes_for_a_result(run, launch):
    launch.write("result.txt", "y = 1")
    assert 'file "result.txt" was not written' in run("true", "result.txt", output="result.txt")["error"]


def test_a_function_sees_its_neighbours_and_may_print(run, launch):
    launch.write("lib/output.py", "FACTOR = 4")
    launch.write(
        "lib/model.py",
        "import numpy, output\ndef f(p):\n    print('y = 0')\n"
        "    return {'y': numpy.float32(p['h'] * output.FACTOR)}",
    )
    assert run(function="lib/model.py:f")["values"] == {"y": 6}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("raise KeyError('mesh')", "KeyError: 'mesh'"),
        ("return 3", "returned 3, expected a dict"),
        ("import ctypes; ctypes.string_at(0)", "killed by signal 11"),
        ("import os; os._exit(0)", "was not written"),
    ],
)
def test_a_function_that_goes_wrong_fails_its_trial(run, launch, body, message):
    launch.write("model.py", f"def f(p):\n    {body}")
    assert message in run(function="model.py:f")["error"]


def test_a_failure_has_the_end_of_the_output_and_keeps_its_folder(run):
    report = run("sh", "-c", "seq 100000; echo y = 1; echo no licence >&2; exit 3")
    assert report["error"].startswith("sh exited with code 3: no licence\n")
    assert "100000\ny = 1" in report["error"]
    assert report["error"].endswith("no licence")
    assert len(report["error"]) < 500
    assert (Path(report["folder"]) / "stdout.log").exists()


def test_a_value_that_a_legacy_template_cannot_hold_fails_its_trial(launch):
    (launch.folder / "in.txt").write_bytes(b"\xb0 {{steel}}")
    evaluator = pack(launch.folder, command=["true"], templates=["in.txt"])
    assert 'cannot write "钢"' in run_trial(evaluator, launch.folder, Design("0", {"steel": "钢"}), [])["error"]


def test_a_simulator_that_prints_without_end_is_stopped(run):
    script = "import os, time; os.lseek(1, 2**32, 0); print('y = 1', flush=True); time.sleep(300)"  # a sparse file
    report = run("python", "-c", script)
    assert report["error"].startswith("it printed more than 4 GB")
    assert Path(report["folder"], "stdout.log").stat().st_size < 2**21


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo note >&2; echo ' no mesh in' $PWD/part.geo >&2; echo ----- >&2", ": no mesh in part.geo"),
        (r"printf 'Bad real\n\nError termination. Backtrace:\n#0  0x7f in ???\n\tat a.f:3\n' >&2", ": Bad real"),
        ("echo ' *ERROR in readinput'; echo bye", ": *ERROR in readinput"),
        ("echo y = 1", ""),
    ],
)
def test_a_failures_first_line_has_its_cause(run, script, cause):
    assert run("sh", "-c", f"{script}; exit 1")["error"].partition("\n")[0] == f"sh exited with code 1{cause}"


@pytest.mark.parametrize("ending", ["exit 1", "exit 0", "kill -9 $$"])
def test_a_failure_keeps_the_start_and_the_end_of_long_logs(run, ending):
    report = run("sh", "-c", f"seq 500000; seq 500000 >&2; {ending}")
    for name in ("stdout.log", "stderr.log"):
        log = Path(report["folder"], name).read_text()
        assert (log[:4], log[-7:], "bytes are left out" in log, len(log) < 2**21) == (
            "1\n2\n",
            "500000\n",
            True,
            True,
        )


def test_a_success_leaves_no_folder_and_names_none(run, tmp_path):
    assert "folder" not in run("echo", "y = 1")
    assert list((tmp_path / "trials").iterdir()) == []


def test_a_doubt_is_recorded_with_the_values(run):
    values = run("printf", r"y = 1\nwing y = 2")["values"]
    assert (values["y"], '"wing y = 2"' in values[WARNING]) == (1, True)


def test_a_function_may_be_async_and_return_nested_arrays(run, launch):
    launch.write("model.py", "import numpy\nasync def f(p):\n    return {'result': {'y': numpy.array([p['h']])}}")
    assert run(function="model.py:f")["values"] == {"y": 1.5}


def test_a_template_that_is_not_listed_as_one_is_warned_of(launch):
    launch.write("in.txt", "{{h}}")
    (warning,) = pack(launch.folder, command=["cat", "in.txt"]).warnings({"h": {}})
    assert warning == "in.txt is not among the templates, so its {{h}} stays unfilled"
    assert not [*pack(launch.folder, command=["cat", "in.txt"], templates=["in.txt"]).warnings({"h": {}})]


def test_a_program_that_cannot_start_is_named(run):
    assert run("no-such-simulator")["error"] == 'cannot start "no-such-simulator": No such file or directory'


def test_the_simulator_gets_its_env_and_none_of_our_secrets(run, monkeypatch):
    for name in ("PARETOD_TOKEN", "PARETOD_REDIS_URL", "RAY_AUTH_TOKEN"):
        monkeypatch.setenv(name, "hush")
    report = run("sh", "-c", "echo y = $Y; echo leaks = $(env | grep -c hush)", env={"Y": "5"})
    assert report["values"] == {"y": 5, "leaks": 0}


STUBBORN = """
import os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if not os.fork():  # a daemon: it leaves the session, and its parent
    os.setsid()
    if os.fork():
        os._exit(0)
with open(sys.argv[1], "a") as pids:
    print(os.getpid(), file=pids)
time.sleep(300)
"""


def test_a_timeout_kills_the_whole_tree(run, launch):
    launch.write("stubborn.py", STUBBORN)
    pids = launch.folder / "pids"
    assert run(sys.executable, "stubborn.py", str(pids), timeout=3)["error"] == "timed out after 3 s"
    assert [psutil.pid_exists(int(pid)) for pid in pids.read_text().split()] == [False, False]


def test_the_tree_dies_with_an_owner_that_is_killed_outright(launch):
    launch.write("stubborn.py", STUBBORN)
    pids = launch.write("pids", "")
    script = (
        "from pathlib import Path; from paretod_client.wrapper import evaluator, trial;"
        f"packed = evaluator.pack(Path(), command=['python', 'stubborn.py', '{pids}']);"
        "trial.run_trial(packed, Path(), trial.Design('0', {}), [])"
    )
    owner = launch.start(sys.executable, "-c", script)
    eventually(lambda: len(pids.read_text().split()) == 2)
    tree = owner.descendants()
    assert {int(pid) for pid in pids.read_text().split()} < {process.pid for process in tree}
    owner.kill()
    assert gone(tree)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": ["x"], "templates": ["in.tx"]}, r'templates: cannot read .*in.tx: No such.*mean "in.txt"'),
        ({"command": ["x"], "output": "../out"}, "output: got"),
        ({"function": "model.py"}, 'function: got "model.py", expected "file.py:name"'),
        ({"command": ["cat"], "templates": ["in.txt"]}, "templates: in.txt: {{hieght}} is not a variable; did you"),
        ({"command": ["cat", "{{shape[2]}}"]}, r"command: {{shape\[2\]}} is not a variable"),
        ({"command": ["cat", "-h={{height:.2q}}"]}, "command: {{height:.2q}} cannot be filled: got the format"),
        ({"command": ["cat"], "env": {"H": "{{height}}"}}, "env: {{height}} would stay unfilled"),
        ({"command": ["python sim.py"]}, "there is no shell"),
        ({"command": ["./in.txt"]}, "not executable"),
    ],
)
def test_mistakes_show_before_any_trial(launch, options, message):
    def check():
        evaluator = pack(launch.folder, **options)
        evaluator.for_variables({"height": {}, "shape": {"size": 2}})
        evaluator.check_program()

    launch.write("in.txt", "{{hieght}}")
    with pytest.raises(InvalidInput, match=message):
        check()
