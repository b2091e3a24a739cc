"""The multi-objective travelling salesman, as in Yang, Li, Liu and Zheng, A Grid-Based Evolutionary Algorithm for
Many-Objective Optimization, 2013."""

from typing import Annotated

import numpy as np
from pydantic import Field

from paretod.arrays import FloatArray
from paretod.problems.base import Problem, ProblemFactory
from paretod.space.encoding import PERMUTATION, Encoding
from paretod.validation import MAX_OBJECTIVES, Model, Whole, whole
from paretod_common.errors import unexpected

_MAX_CITIES = 1000  # the costs grow with its square


class Options(Model):
    objectives: Annotated[Whole, whole(2, MAX_OBJECTIVES)] = 3
    variables: Annotated[Whole, whole(3, _MAX_CITIES)] = Field(30, description="The number of cities.")
    correlation: float = Field(0.0, gt=-1, lt=1, description="Between each objective's costs and the next's.")
    seed: Annotated[Whole, whole(0)] = Field(0, description="Picks the costs.")


def _costs(options: Options) -> FloatArray:
    """Equation 12: a cost in each objective for each pair of cities, the same in both directions."""
    cities = options.variables
    costs = np.triu(np.random.default_rng(options.seed).random((options.objectives, cities, cities)), 1)
    for k in range(1, options.objectives):
        costs[k] = options.correlation * costs[k - 1] + (1 - options.correlation) * costs[k]
    return costs + costs.transpose(0, 2, 1)


def _build(options: Options) -> Problem:
    cities, costs = options.variables, _costs(options)

    def motsp(x: FloatArray) -> FloatArray:
        valid = (np.sort(x) == np.arange(cities)).all(axis=1)
        if not valid.all():
            wrong = int(valid.argmin())
            raise unexpected(x[wrong].tolist(), f"each of 0 to {cities - 1} once", "x", wrong)
        tours = x.astype(np.int64)
        return np.asarray(costs[:, tours, np.roll(tours, -1, axis=1)].sum(axis=2).T)

    problem = Problem(motsp, [0] * cities, cities - 1, options.objectives)
    kinds, blocks = np.full(cities, PERMUTATION), np.array([[0, cities]])
    problem._encoding = Encoding(problem.lower, problem.upper, kinds, blocks)
    return problem


FACTORIES = {
    "motsp": ProblemFactory(Options, _build, "A round trip through cities, with random costs in each objective.")
}
