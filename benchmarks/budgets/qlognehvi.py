"""BoTorch's qLogNEHVI, with its default model and a reference point that is inferred from the front, as in Ax.

With its default 128 samples, each with a box decomposition of its own, an ask takes a minute in four objectives.
So it has fewer. Each fit starts afresh: one that went on from the last took variables for irrelevant, for good.
"""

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
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective import is_non_dominated
from botorch.utils.multi_objective.hypervolume import infer_reference_point
from gpytorch.mlls import ExactMarginalLogLikelihood

from benchmarks.budgets.case import Case
from benchmarks.budgets.contenders import Step, margins, objectives, timed

_MAX_INITIAL = 30
_SAMPLES, _SAMPLES_IF_MANY = 32, 16  # for two objectives, and for more
_STEPS = {"maxiter": 60}  # of L-BFGS-B, in a fit and from each restart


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
    # As Ax does. The acquisition's jitter is absolute, so in large units its Cholesky updates fail.
    model = SingleTaskGP(points, results / results.std(dim=0).clamp(min=1e-12))
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model), optimizer_kwargs={"options": {**_STEPS}})
    return model, points, model.posterior(points).mean.detach()


def _ask(x: list[Any], y: list[Any], count: int) -> Any:
    model, points, means = _fitted(x, y)
    feasible = (torch.tensor(y)[:, count:] <= 0).all(dim=1)
    f = means[feasible, :count] if feasible.any() else means[:, :count]
    acquisition = qLogNoisyExpectedHypervolumeImprovement(
        model,
        infer_reference_point(f[is_non_dominated(f)]),
        points,
        SobolQMCNormalSampler(torch.Size([_SAMPLES if count == 2 else _SAMPLES_IF_MANY])),
        objective=IdentityMCMultiOutputObjective([*range(count)]),
        constraints=[lambda samples, k=k: samples[..., k] for k in range(count, len(y[0]))] or None,
        prune_baseline=True,
        alpha=get_default_partitioning_alpha(count),
    )
    bounds = torch.stack((torch.zeros_like(x[0]), torch.ones_like(x[0])))
    return optimize_acqf(acquisition, bounds, 1, num_restarts=10, raw_samples=256, options={**_STEPS})[0][0]


def _front(x: list[Any], y: list[Any], count: int) -> list[int]:
    """By the posterior means. No noisy problem has failures, so a row is a trial."""
    rows = np.flatnonzero((np.array(y)[:, count:] <= 0).all(axis=1))
    return [*rows[is_non_dominated(_fitted(x, y)[2][rows, :count]).numpy()]]
