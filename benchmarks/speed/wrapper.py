"""What the wrapper adds to a trial, from its empty folder to its report, beside the bare program or call."""

import itertools
import runpy
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from benchmarks.speed import rig, table
from paretod_client.wrapper.evaluator import pack
from paretod_client.wrapper.trial import Design, run_trial

_TRIALS = 40
_COMMAND = ["echo", "y = 1"]
_FUNCTION = "def simulate(params):\n    return {'y': params['x']}"
_FUNCTIONS = {
    "A function": ("", False),
    "A function that imports NumPy": ("import numpy", False),
    "A function that imports SciPy's statistics": ("import scipy.stats", False),
    "A function, with `fresh_process`": ("", True),
}


def run(repeats: int) -> None:
    table.heading("The wrapper", "Trial", "Bare, ms", "Wrapped, ms", "Added, ms", "Added CPU, ms")
    with rig.scratch() as folder:
        bare = partial(subprocess.run, _COMMAND, capture_output=True, check=True)
        _compare("A command", bare, _trial(folder, command=_COMMAND), repeats)
        for label, (imports, is_fresh) in _FUNCTIONS.items():
            (model := folder / "model.py").write_text(f"{imports}\n{_FUNCTION}")
            call = partial(runpy.run_path(str(model))["simulate"], {"x": 1})
            _compare(label, call, _trial(folder, function="model.py:simulate", fresh_process=is_fresh), repeats)


def _trial(folder: Path, **fields: Any) -> Callable[[], None]:
    evaluator, numbers = pack(folder, **fields), itertools.count()

    def trial() -> None:
        report = run_trial(evaluator, folder / "trials", Design(f"{next(numbers)}-0123456789", {"x": 1}), ["y"])
        if report.get("values") != {"y": 1}:
            raise RuntimeError(report)

    return trial


def _compare(label: str, bare: Callable[[], object], wrapped: Callable[[], object], repeats: int) -> None:
    wrapped()  # the first trial pays for the import
    rounds = [(*_time(bare), *_time(wrapped)) for _ in range(repeats)]
    bare_wall, bare_cpu, wall, cpu = map(median, zip(*rounds, strict=True))
    table.row(label, *(f"{1000 * each:.2f}" for each in (bare_wall, wall, wall - bare_wall, cpu - bare_cpu)))


def _time(work: Callable[[], object]) -> tuple[float, float]:
    """The mean seconds of the clock, and of the machine's processors."""
    cpu, started = _busy_seconds(), time.perf_counter()
    for _ in range(_TRIALS):
        work()
    return (time.perf_counter() - started) / _TRIALS, (_busy_seconds() - cpu) / _TRIALS


def _busy_seconds() -> float:
    """Of this process and its descendants, with the children that they have waited for."""
    ours = psutil.Process()
    return sum(sum(each.cpu_times()[:4]) for each in (ours, *ours.children(recursive=True)))
