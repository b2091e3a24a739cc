"""What `noisy = true` gains over the last release, which takes each result at its word.

Each objective gets normal noise with a tenth of its range, which is the side of its yardstick, as the deviation.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.budgets import release
from benchmarks.budgets.case import Case, Values, with_errors
from benchmarks.budgets.cases import SET_ASIDE, TUNING, case
from benchmarks.budgets.contenders import margins, objectives
from benchmarks.budgets.gaps import Yardstick
from benchmarks.budgets.runs import front_of
from benchmarks.speed import table
from paretod.space import Params
from paretod.study import queries
from paretod.study.config import StudyConfig
from paretod.study.in_process import InProcessStudy
from paretod.study.results import Report
from paretod.study.spec import StudySpec

NOISE = 0.1


def yardstick(name: str) -> Yardstick:
    return Yardstick(**json.loads((Path(__file__).parent / "budgets/kept/yardsticks.json").read_text())[name])


class Outcome(NamedTuple):
    volume: float
    """The true one of the reported front, as a share of the best known."""
    designs: int
    optimism: float
    """By how much the reported values are better than the true ones, in deviations of the noise."""
    held: int
    intervals: int
    """How many of the 95% intervals hold the truth, and how many there are."""


@threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
def run(name: str, is_ours: bool, seed: int, trials: int, algorithm: str) -> Outcome:
    problem, measure, generator = case(name), yardstick(name), np.random.default_rng(seed)
    deviations, truths = NOISE * np.array(measure.sides), list[Any]()

    def simulate(params: Params) -> Values | None:
        truths.append(values := problem.simulate(params))
        return with_errors(problem, values, generator.normal(0, deviations))

    noisy = Case(problem.spec, simulate)
    front = _estimated(noisy, trials, seed, algorithm) if is_ours else _as_told(noisy, trials, seed)
    if not front:
        return Outcome(0, 0, 0, 0, 0)
    true = np.array([objectives(problem, truths[each.number]) for each in front])
    flattery = true - [objectives(problem, each.values) for each in front]
    sems = np.array([[each.sem.get(k) or 0 for k in problem.spec.objectives] for each in front])
    feasible = [max(margins(problem, truths[each.number]), default=0) <= 0 for each in front]
    held = int((np.abs(flattery) <= 1.96 * sems).sum())
    return Outcome(1 - measure.gap(true[feasible]), len(front), (flattery / deviations).mean(), held, sems.size)


def _estimated(problem: Case, trials: int, seed: int, algorithm: str) -> list[Any]:
    fields = {"budget": trials, "max_failures": trials, "algorithm": algorithm, "noisy": True}
    study = InProcessStudy(StudyConfig.new("", 0.0, StudySpec.parse(problem.spec.model_dump() | fields), seed))
    while asked := study.ask(0):
        told = problem.simulate(asked[0].params)
        study.tell(0, [Report(id=asked[0].id, values=told, error=None if told else "failed")])
    return [study.state.archive.estimate(study.state.trials[number]) for number in queries.front(study.state)]


def _as_told(problem: Case, trials: int, seed: int) -> list[Any]:
    told = [step.values for step in release.steps(problem, trials, seed)]
    return [SimpleNamespace(number=number, values=told[number], sem={}) for number in front_of(problem, told)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.noise", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=[*TUNING, *SET_ASIDE], default=[*SET_ASIDE][:6])
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--processes", type=int, default=2)
    given = parser.parse_args()
    pairs = (
        f"{each}, {whose}" for each in ("Hypervolume", "Optimism", "Designs") for whose in ("release", "noisy")
    )
    table.heading("Means", "Problem", *pairs, "Held")
    with ProcessPoolExecutor(given.processes) as pool:
        for name in given.cases:
            runs = product([name], (False, True), range(1, given.seeds + 1), [given.trials], [given.algorithm])
            outcomes = np.array([*pool.map(run, *zip(*runs, strict=True))]).reshape(2, given.seeds, -1)
            plain, noisy = map(Outcome._make, outcomes.mean(axis=1))
            cells = f"{plain.volume:.3f} | {noisy.volume:.3f} | {plain.optimism:.2f} | {noisy.optimism:.2f}"
            counts = f"{plain.designs:.0f} | {noisy.designs:.0f} | {noisy.held / noisy.intervals:.1%}"
            print(f"| {name} | {cells} | {counts} |", flush=True)


if __name__ == "__main__":
    main()
