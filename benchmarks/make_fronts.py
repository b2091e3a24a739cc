"""Find the Pareto-optimal designs of the problems whose front has no formula, and store them in the engine.

python benchmarks/make_fronts.py [PROBLEM...]

The search is seeded. It uses none of paretod's algorithms, which these fronts are there to judge.
"""

import sys
from pathlib import Path

import moocore
import numpy as np

import paretod
from paretod.arrays import FloatArray
from paretod.problems.sampling import spread_over_front

FOLDER = Path(__file__).parents[1] / "engine" / "paretod" / "problems" / "optima"
PROBLEMS = ["golinski", "kursawe", "poloni", "viennet2", "viennet3", "viennet4"]
STORED = 2000
ROUNDS = 120
BATCH = 30_000
DECIMALS = 8


def best(problem: paretod.Problem, x: FloatArray) -> FloatArray:
    """The feasible non-dominated designs. They are rounded first, so that the stored ones are feasible too."""
    x = x.clip(problem.lower, problem.upper).round(DECIMALS) + 0.0
    f, g = problem.evaluate(x)
    feasible = (g <= 0).all(axis=1) & ((problem.lower <= x) & (x <= problem.upper)).all(axis=1)
    return x[feasible][moocore.is_nondominated(f[feasible])]


def neighbours(problem: paretod.Problem, x: FloatArray, generator: np.random.Generator) -> FloatArray:
    """Steps of every size in some of the variables. A tenth start from the best design in an objective."""
    parents = x[generator.integers(len(x), size=BATCH)]
    extremes = x[problem.evaluate(x)[0].argmin(axis=0)]
    parents[::10] = generator.choice(extremes, len(parents[::10]))
    size = 10 ** generator.uniform(-6, -0.5, (BATCH, 1)) * (problem.upper - problem.lower)
    moved = generator.random(parents.shape) < 0.5
    return parents + moved * size * generator.standard_normal(parents.shape)


def cull(problem: paretod.Problem, x: FloatArray) -> FloatArray:
    """One design in each cell of a grid over the objectives, and the extremes, so that no region takes over."""
    f = problem.evaluate(x)[0]
    cells = 5000 if problem.objectives == 2 else 1000
    scaled = (f - f.min(axis=0)) / np.ptp(f, axis=0) * cells
    order = np.argsort(scaled.sum(axis=1), kind="stable")
    cell = np.ravel_multi_index(scaled[order].astype(int).T, [cells + 1] * problem.objectives)
    return x[np.union1d(order[np.unique(cell, return_index=True)[1]], f.argmin(axis=0))]


def search(problem: paretod.Problem) -> FloatArray:
    generator = np.random.default_rng(0)
    x = best(problem, generator.uniform(problem.lower, problem.upper, (20 * BATCH, problem.variables)))
    for _ in range(ROUNDS):
        x = cull(problem, x)
        x = best(problem, np.concatenate((x, neighbours(problem, x, generator))))
    x = cull(problem, x)
    return x[spread_over_front(problem.evaluate(x)[0], STORED)]


def main(names: list[str]) -> None:
    for name in names:
        x = search(paretod.problem(name))
        np.savetxt(FOLDER / f"{name}.csv", x, fmt="%.10g", delimiter=",")
        print(f"{name}: {len(x)} designs", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or PROBLEMS)
