"""Problems that other libraries ship, and noise to add to any."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.budgets.case import Case, Values, floats, made_up

_NOISE = 0.05  # of each objective's range over random designs


def from_pymoo(name: str, *arguments: object, **options: object) -> Case:
    from pymoo.problems import get_problem

    problem = get_problem(name, *arguments, **options)

    def evaluate(x: list[float]) -> Sequence[float]:
        return [*np.concatenate(problem.evaluate(np.array(x), return_values_of=["F", "G"]))]

    return _case(problem.xl, problem.xu, problem.n_obj, problem.n_ieq_constr, evaluate)


def from_botorch(name: str) -> Case:
    import torch
    from botorch.test_functions import multi_objective

    problem = getattr(multi_objective, name)()
    constraints = getattr(problem, "num_constraints", 0)

    def evaluate(x: list[float]) -> Sequence[float]:
        row = torch.tensor([x], dtype=torch.double)
        return [*problem.evaluate_true(row)[0], *(-problem.evaluate_slack_true(row)[0] if constraints else ())]

    case = _case(*problem.bounds.numpy(), problem.num_objectives, constraints, evaluate)
    variables = case.spec.model_dump()["variables"]
    for place in problem.discrete_inds:
        variables[f"x{place}"] |= {"step": 1}
    return made_up(variables, [*case.spec.objectives], [*case.spec.constraints], case.simulate)


def _case(lower: Any, upper: Any, objectives: int, constraints: int, evaluate: Callable[..., Any]) -> Case:
    f, g = [f"f{place}" for place in range(objectives)], [f"g{place}" for place in range(constraints)]

    def simulate(params: Any) -> Values | None:
        values = [*map(float, evaluate([*params.values()]))]
        return dict(zip(f + g, values, strict=True)) if np.isfinite(values).all() else None

    bounds = enumerate(zip(lower.tolist(), upper.tolist(), strict=True))
    return made_up({f"x{place}": floats(low, high) for place, (low, high) in bounds}, f, g, simulate)


def with_noise(case: Case) -> Case:
    space = case.spec.space
    results: Any = map(case.simulate, space.decode(space.encoding.sample(1000, np.random.default_rng(0))))
    f = [[values[name] for name in case.spec.objectives] for values in results]
    return case._replace(noise=tuple(_NOISE * np.ptp(f, axis=0)))
