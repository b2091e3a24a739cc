"""A batch of a campaign's runs, on a worker."""

import itertools
import platform
import random
import time
import traceback
import uuid
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from paretod import problems
from paretod.algorithms import ALGORITHMS, AlgorithmConfig
from paretod.arrays import FloatArray
from paretod.campaign.plan import ProblemInstance
from paretod.campaign.scoring import Scorer, trace_of
from paretod.space import Params, design_of
from paretod.study.results import Report, objectives_of, read_outcome, violation_of
from paretod.study.spec import StudySpec
from paretod.study.trials import Trial, TrialState
from paretod_client import __version__
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.trial import Design, run_trial
from paretod_common.errors import InvalidInput, invalid
from paretod_workers.plug_ins import require_unedited


class _SimulatorFails(Exception):
    pass


def run_batch(runs: list[dict[str, Any]], evaluator: Evaluator | None, root: Callable[[], Path]) -> dict[str, Any]:
    """An outcome for each run. One that raises does not harm the others."""
    with threadpool_limits(1):
        return {"outcomes": [_attempt(evaluator, root, run) for run in runs], "versions": _versions()}


def _attempt(evaluator: Evaluator | None, root: Callable[[], Path], run: dict[str, Any]) -> dict[str, Any]:
    started = time.perf_counter()
    try:
        outcome = _perform(evaluator, root, run)
    except (_SimulatorFails, InvalidInput) as error:
        outcome = {"error": str(error)}
    except Exception as error:
        outcome = {"error": f"{type(error).__name__}: {error}\n{traceback.format_tb(error.__traceback__)[-1]}"}
    return outcome | {"cost": time.perf_counter() - started}


def _perform(evaluator: Evaluator | None, root: Callable[[], Path], run: dict[str, Any]) -> dict[str, Any]:
    require_unedited(ALGORITHMS, "algorithm", run["name"])
    if not (instance := _instance(run["contest"])).study:
        require_unedited(problems.PROBLEMS, "problem", instance.name)
    judge, problem = _prepare(run["contest"])
    if problem is None:
        assert instance.study
        assert evaluator
        seed = instance.seed_of(run["run"])
        problem = _Simulation(instance.study, evaluator, root(), instance.evaluations, seed).as_problem()
    started = time.perf_counter()
    trace = trace_of(instance, problem, AlgorithmConfig.load(run["name"], run["options"]), run["run"])
    seconds = time.perf_counter() - started
    measured = list(map(judge.measure, trace.fronts))
    curves = {each: [values[each] for values in measured] for each in instance.indicators if instance.checkpoints}
    front = trace.fronts[-1].astype("<f8").tobytes()
    return {"score": [seconds, measured[-1], curves, trace.violation, trace.first_feasible], "front": front}


@lru_cache(256)
def _instance(contest: str) -> ProblemInstance:
    return ProblemInstance.model_validate_json(contest)


@lru_cache(256)
def _prepare(contest: str) -> tuple[Scorer, problems.Problem | None]:
    instance = _instance(contest)
    problem = None if instance.study else problems.problem(instance.name, **instance.options)
    return Scorer(instance), problem


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "moocore", "ray")}
    return {"paretod": __version__, "Python": platform.python_version(), **libraries}


class _Simulation:
    """An operator's simulator as a problem. Each evaluation is a process in a folder, as in a study."""

    def __init__(self, spec: StudySpec, evaluator: Evaluator, root: Path, evaluations: int, seed: int) -> None:
        if evaluator.queue is not None:
            raise invalid("a campaign runs on Ray, and submits no jobs; register the evaluator without it", "queue")
        self._numbers, self._seeds = itertools.count(), random.Random(seed)
        self._spec, self._evaluator, self._root = spec, evaluator, root
        self._max_failures = min(spec.max_failures, evaluations)
        self._failures = 0

    def as_problem(self) -> problems.Problem:
        encoding, objectives = self._spec.space.encoding, len(self._spec.objectives)
        problem = problems.Problem(self._evaluate, encoding.lower, encoding.upper, objectives, constraints=1)
        problem._encoding = encoding
        return problem

    def _evaluate(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows = np.array([self._simulate(params) for params in self._spec.space.decode(x)])
        return rows[:, :-1], rows[:, -1:]

    def _simulate(self, params: Params) -> list[float]:
        """The objectives and the violation, or NaN for each."""
        spec, trial = self._spec, Trial(design_of(params), TrialState.PENDING, 0, uuid.uuid4().hex[:12])
        design = Design(trial.id, params, next(self._numbers), self._seeds.randrange(1, 2**31 - 1))
        report = run_trial(self._evaluator, self._root, design, spec.results)
        try:
            told = Report.parse(report)
            trial.values, error = read_outcome(told.values, told.error, lambda: params, spec)
        except InvalidInput as refusal:
            error = str(refusal)
        self._failures = 0 if error is None else self._failures + 1
        if self._failures >= self._max_failures:
            raise _SimulatorFails(f"{self._failures} evaluations failed in a row. The last error: {error}")
        if error is not None:
            return [np.nan] * (len(spec.objectives) + 1)
        return [*objectives_of(trial, spec), violation_of(trial, spec)]
