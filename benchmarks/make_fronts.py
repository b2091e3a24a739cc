"""Find the Pareto-optimal designs of the problems whose front has no formula, and store them in the engine.

python benchmarks/make_fronts.py [PROBLEM...]

The search is seeded. It uses none of paretod's algorithms, which these fronts are there to judge.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np

import paretod
from paretod.arrays import FloatArray
from paretod.problems import real_world
from paretod.problems.sampling import spread_over_front

FOLDER = Path(__file__).parents[1] / "engine" / "paretod" / "problems" / "optima"
DECIMALS = 8
WORST = {"re33": [5.3067, 3.12834, 25]}  # it has a pole, so its front is cut at the published nadir point


class Effort(NamedTuple):
    stored: int
    rounds: int
    batch: int
    finest: int
    """The smallest step, as a power of ten of a variable's range."""
    cells: dict[int, int]
    """By the number of objectives, the cells along each."""


CLASSIC = Effort(2000, 120, 30_000, -6, {2: 5000, 3: 1000})
RE = Effort(1000, 60, 10_000, -9, {2: 5000, 3: 150, 4: 30, 6: 25})
PROBLEMS = dict.fromkeys(["golinski", "kursawe", "poloni", "viennet2", "viennet3", "viennet4"], CLASSIC)
PROBLEMS |= dict.fromkeys(real_world.FACTORIES, RE)
PROBLEMS["re91"] = Effort(1000, 10, 1000, -2, {9: 4})  # a longer search would find the luckiest draws


def best(problem: paretod.Problem, x: FloatArray) -> FloatArray:
    """The feasible non-dominated designs. They are rounded first, so that the stored ones are feasible too."""
    x = x.clip(problem.lower, problem.upper).round(DECIMALS) + 0.0
    f, g = problem.evaluate(x)
    wanted = np.isfinite(f) & (f <= WORST.get(problem.name, np.inf))
    feasible = np.hstack((wanted, g <= 0, problem.lower <= x, x <= problem.upper)).all(axis=1)
    return x[feasible][moocore.is_nondominated(f[feasible])]


def neighbours(
    problem: paretod.Problem, x: FloatArray, effort: Effort, generator: np.random.Generator
) -> FloatArray:
    """Steps of every size in some of the variables. A tenth start from the best design in an objective."""
    parents = x[generator.integers(len(x), size=effort.batch)]
    extremes = x[problem.evaluate(x)[0].argmin(axis=0)]
    parents[::10] = generator.choice(extremes, len(parents[::10]))
    size = 10 ** generator.uniform(effort.finest, -0.5, (effort.batch, 1)) * (problem.upper - problem.lower)
    moved = generator.random(parents.shape) < 0.5
    return parents + moved * size * generator.standard_normal(parents.shape)


def cull(problem: paretod.Problem, x: FloatArray, effort: Effort) -> FloatArray:
    """One design in each cell of a grid over the objectives, and the extremes, so that no region takes over."""
    f = problem.evaluate(x)[0]
    cells = effort.cells[problem.objectives]
    scaled = (f - f.min(axis=0)) / np.ptp(f, axis=0) * cells
    order = np.argsort(scaled.sum(axis=1), kind="stable")
    cell = np.ravel_multi_index(scaled[order].astype(int).T, [cells + 1] * problem.objectives)
    return x[np.union1d(order[np.unique(cell, return_index=True)[1]], f.argmin(axis=0))]


def search(problem: paretod.Problem, effort: Effort) -> FloatArray:
    generator = np.random.default_rng(0)
    x = best(problem, generator.uniform(problem.lower, problem.upper, (20 * effort.batch, problem.variables)))
    for _ in range(effort.rounds):
        x = cull(problem, x, effort)
        x = best(problem, np.concatenate((x, neighbours(problem, x, effort, generator))))
    x = cull(problem, x, effort)
    return x[spread_over_front(problem.evaluate(x)[0], effort.stored)]


def main(names: list[str]) -> None:
    for name in names:
        x = search(paretod.problem(name), PROBLEMS[name])
        np.savetxt(FOLDER / f"{name}.csv", x, fmt="%.10g", delimiter=",")
        print(f"{name}: {len(x)} designs", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(PROBLEMS))
