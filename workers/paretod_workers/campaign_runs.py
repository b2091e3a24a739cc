"""A batch of a campaign's runs, on a worker."""

import itertools
import platform
import random
import time
import traceback
import uuid
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from paretod import problems
from paretod.algorithms import AlgorithmConfig
from paretod.arrays import FloatArray
from paretod.campaign.plan import Experiment, OwnIndicator, ProblemInstance
from paretod.campaign.scores import PackedTrace, Score, pack
from paretod.campaign.scoring import Scorer, trace_of
from paretod.space import Params, design_of
from paretod.study.results import Report, objectives_of, read_outcome, violation_of
from paretod.study.spec import StudySpec
from paretod.study.trials import Trial, TrialState
from paretod_client import __version__
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.trial import Design, run_trial
from paretod_common.errors import InvalidInput, invalid, quote
from paretod_workers.plug_in_files import KeptFiles, PlugInFile, using
from paretod_workers.plug_ins import installed_version


class _SimulatorFails(Exception):
    pass


def run_batch(
    runs: list[dict[str, Any]], files: dict[str, bytes], evaluator: Evaluator | None, root: Callable[[], Path]
) -> dict[str, Any]:
    """An outcome for each run. One that raises does not harm the others. `files` has plug-ins' sources by name."""
    kept = {name: KeptFiles(root() / "plug-ins").keep(name, source) for name, source in files.items()}
    with threadpool_limits(1):
        outcomes = [_Job(**run).attempt(kept, evaluator, root) for run in runs]
    return {"outcomes": outcomes, "versions": _versions()}


@dataclass
class _Job:
    """A run to make and measure or, if it comes with its score and trace, only to measure."""

    contest: str
    cell: str
    run: int
    keeps_all: bool
    stored: list[Any] | None = None

    def attempt(
        self, files: Mapping[str, PlugInFile], evaluator: Evaluator | None, root: Callable[[], Path]
    ) -> dict[str, Any]:
        """What it got to before any error is in the outcome too, so a faulty indicator loses no run."""
        started, outcome = time.perf_counter(), dict[str, Any]()
        instance, cell = _instance(self.contest), Experiment.model_validate_json(self.cell)
        try:
            if self.stored:
                score, trace = Score(*self.stored[0]), PackedTrace(*self.stored[1])
            else:
                with _loaded(files, ("algorithm", cell), ("problem", instance)):
                    score, trace = self._make(instance, cell, evaluator, root)
                outcome["trace"] = trace if self.keeps_all else PackedTrace(trace.front)
            outcome["score"] = score
            for name in score.missing(instance, cell):
                own = [("indicator", instance.own_indicators[name])] if name in instance.own_indicators else []
                outcome["measuring"] = name
                with _loaded(files, ("problem", instance), *own):
                    outcome["score"] = score = _scorer(self.contest).add(name, score, trace)
        except (_SimulatorFails, InvalidInput) as error:
            outcome["error"] = str(error)
        except Exception as error:
            outcome["error"] = f"{type(error).__name__}: {error}\n{traceback.format_tb(error.__traceback__)[-1]}"
        return outcome | {"cost": time.perf_counter() - started}

    def _make(
        self, instance: ProblemInstance, cell: Experiment, evaluator: Evaluator | None, root: Callable[[], Path]
    ) -> tuple[Score, PackedTrace]:
        if instance.study:
            assert evaluator
            seed = instance.seed_of(self.run)
            problem = _Simulation(instance.study, evaluator, root(), instance.evaluations, seed).as_problem()
        else:
            problem = _problem(self.contest)
        started = time.perf_counter()
        trace = trace_of(instance, problem, AlgorithmConfig.load(cell.name, cell.options), self.run)
        score = Score(time.perf_counter() - started, {}, {}, trace.violation, trace.first_feasible)
        *earlier, front = map(pack, trace.fronts)
        return score, PackedTrace(front, earlier, pack(trace.designs))


def _loaded(
    files: Mapping[str, PlugInFile], *parts: tuple[str, Experiment | ProblemInstance | OwnIndicator]
) -> AbstractContextManager[None]:
    """Load the plug-ins among these, each in the version that the plan has."""
    for kind, part in parts:
        if isinstance(part, ProblemInstance) and part.study:
            continue
        here = files[part.name].version if part.name in files else installed_version(kind, part.name)
        if part.version not in (None, here):
            has = f"version {here}" if here else "none"
            raise invalid(f"the campaign has version {part.version} of {quote(part.name)}, and this node has {has}")
    return using(files[part.name] for _, part in parts if part.name in files)


@lru_cache(256)
def _instance(contest: str) -> ProblemInstance:
    return ProblemInstance.model_validate_json(contest)


@lru_cache(256)
def _scorer(contest: str) -> Scorer:
    return Scorer(_instance(contest))


@lru_cache(256)
def _problem(contest: str) -> problems.Problem:
    return problems.problem(_instance(contest).name, **_instance(contest).options)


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
