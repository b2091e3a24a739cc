"""What a study gains by being told which part of the front is of use.

The part is the fifth of the best known front that lies nearest to one of its members, which each seed draws anew.
`worst` is that part's worst value in each objective. A steered study has 100 trials, and one that is not has 300.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import moocore
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.budgets import contenders
from benchmarks.budgets.case import Case
from benchmarks.budgets.cases import SET_ASIDE, TUNING, case
from benchmarks.budgets.runs import Run, feasible_objectives
from benchmarks.speed import table
from paretod.arrays import FloatArray
from paretod.population.scaling import normalise
from paretod.selection.subset import well_spread
from paretod.study.spec import StudySpec

_STEERED, _PLAIN = 100, 300


@cache
def _best_front(name: str) -> FloatArray:
    f = Run(name, "nsga2", 10_000, 0).carry_out(with_noise=False).f
    front = moocore.filter_dominated(f[~np.isnan(f[:, 0])])
    return front[well_spread(front, 100)]


def _results(problem: Case, trials: int, seed: int) -> FloatArray:
    steps = contenders.ours(problem, trials, seed, {"name": "auto"}, 1, False)
    return feasible_objectives(problem, [step.values for step in steps])


@threadpool_limits.wrap(1)  # type: ignore[untyped-decorator]
def run(name: str, seed: int) -> tuple[float, float, float, float]:
    """The shares of the part's hypervolume, steered and at 100 and 200 plain trials; and the trials to match."""
    problem, front = case(name), _best_front(name)
    distances = np.linalg.norm((points := normalise(front)) - np.random.default_rng(seed).choice(points), axis=1)
    corner = front[distances.argsort()[: len(front) // 5]].max(axis=0)
    objectives = {
        each: {"goal": objective.goal, "worst": objective.sign * worst}
        for (each, objective), worst in zip(problem.spec.objectives.items(), corner.tolist(), strict=True)
    }

    def share(f: FloatArray) -> float:
        f = f[(f < corner).all(axis=1)]
        return moocore.hypervolume(f, ref=corner) / moocore.hypervolume(front, ref=corner) if len(f) else 0.0

    spec = StudySpec.parse(problem.spec.model_dump() | {"objectives": objectives})
    steered, plain = share(_results(problem._replace(spec=spec), _STEERED, seed)), _results(problem, _PLAIN, seed)
    needed = next((at for at in range(0, _PLAIN + 1, 10) if share(plain[:at]) >= steered), np.inf)
    return steered, share(plain[:100]), share(plain[:200]), needed


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.preferences", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=[*TUNING, *SET_ASIDE], default=[*SET_ASIDE][:6])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--processes", type=int, default=2)
    given = parser.parse_args()
    table.heading("Medians", "Problem", "Steered, 100 trials", "Plain, 100", "Plain, 200", "Plain trials to match")
    with ProcessPoolExecutor(given.processes) as pool:
        for name in given.cases:
            *shares, needed = np.median([*pool.map(partial(run, name), range(1, given.seeds + 1))], axis=0)
            trials = f"{needed:.0f}" if needed <= _PLAIN else f"over {_PLAIN}"
            table.row(name, *(f"{each:.2f}" for each in shares), trials)


if __name__ == "__main__":
    main()
