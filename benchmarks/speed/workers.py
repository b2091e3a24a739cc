"""How busy real workers are, when simulations sleep for log-normal times."""

import json
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pymoo.optimize
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.parallelization import StarmapParallelization

from benchmarks.speed import clock, load, rig, table
from paretod_client import Client

_MEAN_SECONDS = 0.5
_TRIALS_EACH = 60

Span = tuple[float, float]

# Its times are drawn beforehand, and looked up by the trial's number, with which its folder's name begins.
_COMMAND = """#!/bin/bash
start=$EPOCHREALTIME
mapfile -t seconds < seconds.txt
folder=${PWD##*/}
sleep "${seconds[${folder%%-*}]}"
echo "{\\"f0\\": $1, \\"f1\\": $2, \\"start\\": $start, \\"end\\": $EPOCHREALTIME}"
"""


def run(repeats: int) -> None:
    table.heading("Workers", "Workers", "Busy", "pymoo's generational loop")
    for label, workers, measure in (("over REST", 64, _over_rest), ("Ray slots, with a command", 16, _on_ray)):
        seeds = range(-(-repeats // 2))
        ours, theirs = (
            median(_busy(each(workers, seed), workers) for seed in seeds) for each in (measure, _with_pymoo)
        )
        table.row(f"{workers} {label}", f"{ours:.1f}%", f"{theirs:.1f}%")


def _busy(spans: Iterable[Span], workers: int) -> float:
    """The share of time spent inside the simulator, from when all workers are first in it until the last start.

    A generational loop has that at once. Ray first needs some seconds to start its processes.
    """
    starts, ends = np.array(sorted(spans)).T
    inside = np.arange(1, len(starts) + 1) - np.searchsorted(np.sort(ends), starts)
    first, last = starts[(inside >= workers).argmax()], starts[-1]
    return float(100 * (ends.clip(first, last) - starts.clip(first, last)).sum() / workers / (last - first))


def _durations(workers: int, seed: int) -> list[float]:
    return (_MEAN_SECONDS * clock.lognormal(np.random.default_rng(seed), workers * _TRIALS_EACH + 100)).tolist()


class _Sleeper:
    def __init__(self, workers: int, seed: int) -> None:
        self.spans: list[Span] = []
        self._durations, self._simulator = _durations(workers, seed), load.Simulator()

    def __call__(self, params: dict[str, float]) -> dict[str, float]:
        start = time.time()
        time.sleep(self._durations.pop())
        self.spans.append((start, time.time()))
        return self._simulator([params])[0]


def _over_rest(workers: int, seed: int) -> list[Span]:
    """Each worker has an SDK client and a connection of its own."""
    sleeper = _Sleeper(workers, seed)
    with rig.scratch() as folder, rig.coordinator(folder) as served:

        def work(_: int) -> None:
            with Client(served.url) as client:
                study = client.create_study(**load.spec("rest"), budget=workers * _TRIALS_EACH, workers=workers)
                study.optimize(sleeper, workers=1)

        with ThreadPoolExecutor(workers) as threads:
            list(threads.map(work, range(workers)))
    return sleeper.spans


def _on_ray(workers: int, seed: int) -> list[Span]:
    spec = load.spec("ray") | {"evaluator": "sleeper", "budget": workers * _TRIALS_EACH, "workers": workers}
    with rig.scratch() as folder:
        config = _write_config(folder, spec, _durations(workers, seed))
        with rig.coordinator(folder, "--config", config) as served, Client(served.url) as client:
            study = client.create_study(**spec)
            while study.status().state == "running":
                time.sleep(2)
            return [(trial.values["start"], trial.values["end"]) for trial in study.trials()]


def _write_config(folder: Path, spec: dict[str, Any], durations: list[float]) -> Path:
    (folder / "seconds.txt").write_text("".join(f"{seconds:.4f}\n" for seconds in durations))
    (folder / "sleeper").write_text(_COMMAND)
    (folder / "sleeper").chmod(0o755)
    evaluator = {"command": ["./sleeper", "{{x0}}", "{{x1}}"], "files": ["sleeper", "seconds.txt"]}
    config = {"evaluators": {"sleeper": evaluator | {"variables": spec["variables"], "env": {"LC_ALL": "C"}}}}
    (folder / "config.json").write_text(json.dumps(config))
    return folder / "config.json"


def _with_pymoo(workers: int, seed: int) -> list[Span]:
    """NSGA-II with a population of 100, whose generations go to a pool of threads."""
    sleeper = _Sleeper(workers, seed)

    class Sleeping(ElementwiseProblem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: object, **__: object) -> None:
            out["F"] = [*sleeper(dict(zip(load.VARIABLES, x, strict=True))).values()]

    with ThreadPool(workers) as pool:
        runner = StarmapParallelization(partial(pool.starmap, chunksize=1))
        problem = Sleeping(n_var=len(load.VARIABLES), n_obj=2, xl=0, xu=1, elementwise_runner=runner)
        pymoo.optimize.minimize(problem, NSGA2(100), ("n_eval", workers * _TRIALS_EACH // 2), seed=seed)
    return sleeper.spans
