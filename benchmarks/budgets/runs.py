"""One optimiser on one case, with one seed."""

import json
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.budgets import contenders
from benchmarks.budgets.cases import case
from paretod.arrays import FloatArray

OPTUNA: dict[str, dict[str, Any]] = {
    "optuna-tpe": {"sampler": "TPESampler"},
    "optuna-tpe-group": {"sampler": "TPESampler", "multivariate": True, "group": True},
    "optuna-nsga2": {"sampler": "NSGAIISampler"},
    "optuna-gp": {"sampler": "GPSampler"},
}


class Record(NamedTuple):
    f: FloatArray
    """By trial, with every objective minimised. NaN unless it was feasible."""
    ask_seconds: FloatArray


class Run(NamedTuple):
    case: str
    contender: str
    """One of `OPTUNA`, `pymoo-nsga2`, or one of ours with any options: `nsga2,screening=true,out=16`."""
    trials: int
    seed: int

    @threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
    def carry_out(self) -> Record:
        given = case(self.case), self.trials, self.seed
        if self.contender in OPTUNA:
            steps = [*contenders.with_optuna(*given, **OPTUNA[self.contender])]
        elif self.contender == "pymoo-nsga2":
            steps = [*contenders.with_pymoo(*given)]
        else:
            name, *settings = self.contender.split(",")
            options: dict[str, Any] = {
                key: json.loads(value) for key, value in (each.split("=") for each in settings)
            }
            out = options.pop("out", 1)
            steps = [*contenders.ours(*given, {"name": name, **options}, out)]
        f = np.array([contenders.objectives(given[0], step.values) for step in steps])
        f[[not step.values or max(contenders.margins(given[0], step.values), default=0) > 0 for step in steps]] = (
            np.nan
        )
        return Record(f, np.array([step.ask_seconds for step in steps]))
