"""BoTorch's qLogNEHVI, with its default model and a reference point that is inferred from the front, as in Ax."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.acquisition.multi_objective.utils import get_default_partitioning_alpha
from botorch.fit import fit_gpytorch_mll
from botorch.models import ModelListGP, SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.utils.multi_objective import is_non_dominated
from botorch.utils.multi_objective.hypervolume import infer_reference_point
from gpytorch.mlls import SumMarginalLogLikelihood

from benchmarks.budgets.case import Case
from benchmarks.budgets.contenders import Step, margins, objectives, timed

_MAX_INITIAL = 30


def steps(case: Case, trials: int, seed: int) -> Iterator[Step]:
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    space, count = case.spec.space, len(case.spec.objectives)
    initial = min(2 * space.encoding.width + 2, _MAX_INITIAL)
    sobol, x, y = torch.quasirandom.SobolEngine(space.encoding.width, True, seed), [], []
    for _ in range(trials):
        point, seconds = (sobol.draw(dtype=torch.double)[0], 0) if len(x) < initial else timed(_ask, x, y, count)
        (params,) = space.decode(space.encoding.from_unit(point.numpy()[None]))
        if values := case.simulate(params):
            x.append(point)
            y.append([-each for each in objectives(case, values)] + margins(case, values))
        yield Step(values, seconds, partial(_front, x, y, count) if case.noise else None)


def _fitted(x: list[Any], y: list[Any]) -> tuple[Any, Any, Any]:
    """The model, the designs and its means at them."""
    points, results = torch.stack(x), torch.tensor(y, dtype=torch.double)
    model = ModelListGP(*(SingleTaskGP(points, column[:, None]) for column in results.T))
    fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
    return model, points, model.posterior(points).mean.detach()


def _ask(x: list[Any], y: list[Any], count: int) -> Any:
    model, points, means = _fitted(x, y)
    feasible = (torch.tensor(y)[:, count:] <= 0).all(dim=1)
    f = means[feasible, :count] if feasible.any() else means[:, :count]
    acquisition = qLogNoisyExpectedHypervolumeImprovement(
        model,
        infer_reference_point(f[is_non_dominated(f)]),
        points,
        objective=IdentityMCMultiOutputObjective([*range(count)]),
        constraints=[lambda samples, k=k: samples[..., k] for k in range(count, len(y[0]))] or None,
        prune_baseline=True,
        alpha=get_default_partitioning_alpha(count),
    )
    bounds = torch.stack((torch.zeros_like(x[0]), torch.ones_like(x[0])))
    return optimize_acqf(acquisition, bounds, 1, num_restarts=10, raw_samples=512, options={"maxiter": 200})[0][0]


def _front(x: list[Any], y: list[Any], count: int) -> list[int]:
    """By the posterior means. No noisy problem has failures, so a row is a trial."""
    rows = np.flatnonzero((np.array(y)[:, count:] <= 0).all(axis=1))
    return [*rows[is_non_dominated(_fitted(x, y)[2][rows, :count]).numpy()]]
