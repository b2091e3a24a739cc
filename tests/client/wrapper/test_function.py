"""A function's module is imported once where that is safe, and behaves as in a new process either way."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from paretod_client.wrapper.evaluator import pack
from paretod_client.wrapper.trial import Design, run_trial
from tests.processes import eventually, gone, is_alive

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere every trial has a new process")


class Model:
    """A module that counts its imports."""

    def __init__(self, launch):
        self._launch, self._count = launch, launch.write("imports", "")

    def write(self, top, body, **options):
        counting = f"with open({str(self._count)!r}, 'a') as count: count.write('.')"
        source = f"import json, os, random, sys, time\n{counting}\n{top}\ndef f(p):\n    {body}"
        self._launch.write("model.py", source)
        self.evaluator = pack(self._launch.folder, function="model.py:f", **options)

    def run(self, h):
        return run_trial(self.evaluator, self._launch.folder / "trials", Design(f"{h}-0123456789", {"h": h}), ["y"])

    def results(self, count=3):
        reports = map(self.run, range(1, count + 1))
        return [report["values"]["y"] if "values" in report else report["error"] for report in reports]

    @property
    def imports(self):
        return len(self._count.read_text())


@pytest.fixture
def model(launch):
    return Model(launch)


@pytest.mark.parametrize(
    ("top", "y"),
    [
        ("seen = []", "seen.append(1) or len(seen) * p['h']"),
        ("", "os.environ.setdefault('H', str(p['h'])) and int(os.environ['H'])"),
        ("", "json.load(open(os.path.dirname(__file__) + '/params.json'))['h']"),
        (
            "import multiprocessing; from os import urandom",
            "json.load(open(os.environ['PWD'] + '/params.json'))['h']",
        ),
        ("sys.path.append(os.path.dirname(__file__))", "__import__('filled').H"),
        ("import numpy as np; one = np.eye(300) @ np.eye(300)", "(one @ one)[0, 0] * p['h']"),
    ],
)
def test_one_import_serves_trials_that_share_nothing_else(model, launch, top, y):
    launch.write("filled.py", "H = {{h}}")
    model.write(top, f"return {{'y': {y}}}", templates=["filled.py"])
    assert (model.results(), model.imports) == ([1, 2, 3], 1)


@pytest.mark.parametrize(
    ("top", "y", "why"),
    [
        ("H = json.load(open('params.json'))['h']", "H", "reads params.json"),
        ("from filled import H", "H", "reads filled.py"),
        ("HERE = os.getcwd()", "json.load(open(HERE + '/params.json'))['h']", "notes the trial's folder"),
        (
            "import pathlib\ndef read(p=pathlib.Path(__file__).with_name('params.json')): return p.read_text()",
            "json.loads(read())['h']",
            "notes the trial's folder",
        ),
        ("ME = __file__", "os.path.exists(ME) * p['h']", "notes the trial's folder"),
        ("os.mkdir('out')", "os.rmdir('out') or p['h']", "writes into"),
        ("os.chdir('/')", "p['h'] * len(os.getcwd())", "changes the working folder"),
        ("import tempfile; scratch = tempfile.mkdtemp()", "os.rmdir(scratch) or p['h']", "temporary"),
        ("source = open(sys.executable, 'rb')", "len(source.read(p['h'])) and source.tell()", "open"),
        (
            "from concurrent.futures import ThreadPoolExecutor as T; pool = T(1); pool.submit(int).result()",
            "pool.submit(int, p['h']).result()",
            "starts threads",
        ),
        (
            "import ctypes; c = ctypes.CDLL(None); c.pthread_create(ctypes.byref(ctypes.c_ulong()), 0, c.pause, 0)",
            "p['h']",
            "starts threads",
        ),
    ],
)
def test_an_import_that_cannot_be_shared_is_made_for_each_trial(model, launch, caplog, top, y, why):
    launch.write("filled.py", "H = {{h}}")
    model.write(top, f"return {{'y': {y}}}", templates=["filled.py"], timeout=100)
    assert (model.results(), model.imports) == ([1, 2, 3], 3)
    (warning,) = caplog.messages
    assert why in warning


def test_a_fresh_process_can_be_asked_for(model):
    model.write("PID = os.getpid()", "return {'y': int(PID == os.getpid())}", fresh_process=True)
    assert (model.results(), model.imports) == ([1, 1, 1], 3)


@pytest.mark.parametrize(
    ("top", "y", "different", "imports"),
    [
        ("", "random.random()", 2, 1),
        ("random.seed(1); own = random.Random(2)", "random.random() + own.random()", 1, 1),
        ("own = random.Random()", "own.random()", 2, 2),
        ("drawn = random.random()", "drawn", 2, 2),
        ("random.seed(time.time())", "random.random()", 2, 2),
        ("import numpy.random as r", "r.rand()", 2, 1),
        ("import numpy.random as r; r.seed(1); own = r.default_rng(2)", "r.rand() + own.random()", 1, 1),
        ("import numpy.random as r; own = r.default_rng()", "own.random()", 2, 2),
        ("import numpy.random as r; drawn = r.rand()", "drawn", 2, 2),
    ],
)
def test_random_numbers_repeat_only_if_they_are_seeded(model, top, y, different, imports):
    model.write(top, f"return {{'y': {y}}}")
    results = model.results(2)
    assert ({*map(type, results)}, len(set(results)), model.imports) == ({float}, different, imports)


@pytest.mark.parametrize(
    "late",
    [
        "pass",
        "global log; log = open('stdout.log', 'a'); log.seek(0, 2)",
        "threading.Timer(0.1, lambda: None).start()",
    ],
)
def test_each_trial_has_its_own_logs_and_exit_handlers(model, late):
    top = "import atexit, ctypes, threading; atexit.register(print, 'bye')"
    model.write(top, f"print(p['h']); ctypes.CDLL(None).puts(b'C'); {late}; return {{'y': 0}}", keep="all")
    for h in (1, 2):
        assert sorted(Path(model.run(h)["folder"], "stdout.log").read_text().split()) == [str(h), "C", "bye"]


@pytest.mark.parametrize(
    "writing",
    [
        "global log; log = open('log', 'w'); log.write('late')",
        "__import__('threading').Timer(0.1, lambda: open('log', 'w').write('late')).start()",
    ],
)
def test_what_a_trial_leaves_unfinished_is_finished(model, writing):
    model.write("", f"{writing}; return {{'y': 0}}", keep="all")
    assert Path(model.run(1)["folder"], "log").read_text() == "late"


@pytest.mark.parametrize(
    ("fault", "message", "imports"),
    [
        ("1 / 0", 'File "model.py", line 5', 1),
        ("os.abort()", "killed by signal 6", 1),
        ("os.killpg(0, 9)", "killed by signal 9", 1),
        ("os.kill(os.getppid(), 9) or time.sleep(300)", "killed by signal 9", 2),
    ],
)
def test_a_crash_ends_only_its_trial(model, fault, message, imports):
    model.write("", f"return {{'y': {fault} if p['h'] == 2 else p['h']}}")
    first, error, third = model.results()
    assert (first, third, model.imports) == (1, 3, imports)
    assert message in error


def test_a_timeout_ends_the_trials_tree_and_keeps_the_import(model, launch):
    daemon = "os.system('setsid sleep 300 & echo $! > pid'); time.sleep(300)"
    model.write("", f"if p['h'] == 2: {daemon}\n    return {{'y': p['h']}}")
    model.run(1)
    patient, model.evaluator = model.evaluator, pack(launch.folder, function="model.py:f", timeout=1)
    report = model.run(2)
    assert report["error"].startswith("timed out")
    assert not psutil.pid_exists(int(Path(report["folder"], "pid").read_text()))
    model.evaluator = patient
    assert (model.run(3)["values"], model.imports) == ({"y": 3}, 1)


@pytest.mark.parametrize(("top", "message"), [("time.sleep(300)", "timed out"), ("import nothing", "'nothing'")])
def test_an_import_that_hangs_or_fails_fails_each_trial(model, top, message):
    model.write(top, "pass", timeout=0.5 if "sleep" in top else None)
    assert [message in error for error in model.results(2)] == [True, True]


def test_a_changed_module_or_neighbour_is_imported_anew(model, launch):
    for factor, offset in ((1, 0), (1, 10), (20, 10)):
        launch.write("neighbour.py", f"FACTOR = {factor}")
        model.write("from neighbour import FACTOR", f"return {{'y': FACTOR * p['h'] + {offset}}}")
        assert model.results(2) == [factor + offset, 2 * factor + offset]
    assert model.imports == 3


def test_trials_from_several_threads_get_their_own_results(model):
    model.write("", "return {'y': p['h']}")
    with ThreadPoolExecutor(3) as threads:
        assert [report["values"]["y"] for report in threads.map(model.run, range(60))] == [*range(60)]
    assert model.imports <= 3


def test_nothing_outlives_an_owner_that_is_killed(launch, tmp_path):
    launch.write("model.py", "import os\ndef f(p):\n    os.system(p['do'])\n    return {}")
    script = (
        "from pathlib import Path; from paretod_client.wrapper import evaluator, trial\n"
        "for name, do in (('idle', 'true'), ('busy', 'setsid sleep 300')):\n"
        "    packed = evaluator.pack(Path(), function='model.py:f', env={'NAME': name})\n"
        "    trial.run_trial(packed, Path('trials'), trial.Design(name, {'do': do}), [])"
    )
    owner = launch.start(sys.executable, "-c", script)
    eventually(lambda: owner.descendants("sleep"))
    tree = owner.descendants()
    assert all(map(is_alive, tree))
    os.kill(owner.popen.pid, signal.SIGKILL)
    gone(tree)
