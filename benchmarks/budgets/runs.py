"""One optimiser on one case, with one seed."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import moocore
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.budgets import contenders, release
from benchmarks.budgets.case import Case, Values, with_errors
from benchmarks.budgets.cases import case
from paretod.arrays import FloatArray
from paretod.space import Params

CHECKPOINTS = (*range(20, 301, 20), 1000, 3000, 10_000)
OPTUNA: dict[str, dict[str, Any]] = {
    "optuna-tpe": {"sampler": "TPESampler"},
    "optuna-tpe-group": {"sampler": "TPESampler", "multivariate": True, "group": True},
    "optuna-nsga2": {"sampler": "NSGAIISampler"},
    "optuna-paretod": {"sampler": "paretod"},
    "optuna-gp": {"sampler": "GPSampler"},
}


class Record(NamedTuple):
    f: FloatArray
    """By trial, without noise, and with every objective minimised. NaN unless it was feasible."""
    ask_seconds: FloatArray
    reported: dict[int, FloatArray]
    """At each checkpoint, the rows of `f` that hold the front which the contender would report."""


class Run(NamedTuple):
    case: str
    contender: str
    """One of `OPTUNA`, `pymoo-nsga2`, `qlognehvi`, `release`, or ours with any options: `nsga2,out=16`."""
    trials: int
    seed: int

    @threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
    def carry_out(self, with_noise: bool = True) -> Record:
        true, truths, generator = case(self.case), list[Values | None](), np.random.default_rng(self.seed)
        noise = true.noise if with_noise else ()

        def simulate(params: Params) -> Values | None:
            truths.append(values := true.simulate(params))
            return with_errors(true, values, generator.normal(0, noise))

        steps, fronts = list[contenders.Step](), dict[int, Any]()
        for step in self._steps(Case(true.spec, simulate, noise)):
            steps.append(step)
            if noise and len(steps) in CHECKPOINTS:
                fronts[len(steps)] = (
                    [*step.front()] if step.front else front_of(true, [each.values for each in steps])
                )
        f = feasible_objectives(true, truths)
        reported = {at: f[fronts.get(at, slice(at))] for at in CHECKPOINTS}
        return Record(f, np.array([step.ask_seconds for step in steps]), reported)

    def _steps(self, problem: Case) -> Iterator[contenders.Step]:
        given = problem, self.trials, self.seed
        if self.contender in OPTUNA:
            return contenders.with_optuna(*given, **OPTUNA[self.contender])
        if self.contender == "pymoo-nsga2":
            return contenders.with_pymoo(*given)
        if self.contender == "release":
            return release.steps(*given)
        if self.contender == "qlognehvi":
            from benchmarks.budgets import qlognehvi  # PyTorch is slow to import

            return qlognehvi.steps(*given)
        name, *settings = self.contender.split(",")
        options: dict[str, Any] = {key: json.loads(value) for key, value in (each.split("=") for each in settings)}
        out, noisy = options.pop("out", 1), options.pop("noisy", bool(problem.noise))
        return contenders.ours(*given, {"name": name, **options}, out, noisy)


def feasible_objectives(problem: Case, results: list[Values | None]) -> FloatArray:
    f = np.array([contenders.objectives(problem, values) for values in results])
    f[[not values or max(contenders.margins(problem, values), default=0) > 0 for values in results]] = np.nan
    return f


def front_of(problem: Case, results: list[Values | None]) -> list[int]:
    f = feasible_objectives(problem, results)
    rows = np.flatnonzero(~np.isnan(f[:, 0]))
    return [*rows[moocore.is_nondominated(f[rows])]] if len(rows) else []
