"""Runs, each kept in a file of its own, so that a comparison can be stopped and carried on."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.budgets import contenders
from benchmarks.budgets.cases import case
from paretod.arrays import Floats

OPTUNA = {"optuna-tpe": "TPESampler", "optuna-nsga2": "NSGAIISampler", "optuna-gp": "GPSampler"}


class Record(NamedTuple):
    f: Floats
    """By trial, with every objective minimised. NaN unless it was feasible."""
    ask_seconds: Floats


class Run(NamedTuple):
    case: str
    contender: str
    """One of `OPTUNA`, `pymoo-nsga2`, or one of ours with any options: `nsga2,screening=true,out=16`."""
    trials: int
    seed: int

    def record(self, folder: Path) -> Record:
        path = folder / self.case / f"{self.contender} {self.trials} {self.seed}.npz"
        if not path.exists():
            with threadpool_limits(1):
                made = self._carry_out()
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez_compressed(unfinished := path.with_suffix(".part.npz"), **made._asdict())
            unfinished.rename(path)
        return Record(**np.load(path))

    def _carry_out(self) -> Record:
        given = case(self.case), self.trials, self.seed
        if self.contender in OPTUNA:
            steps = [*contenders.with_optuna(*given, OPTUNA[self.contender])]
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
