"""Functions whose total-effect indices are known, as studies."""

import math

import numpy as np

from paretod.analysis.trial_table import TrialTable
from paretod.insight.evidence import candidates_of
from paretod.insight.explainer import Explainer
from paretod.study.spec import AlgorithmChoice
from tests.studies import finish, new_study

G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])


def searched(variables, simulate, seed=1, fields=None, **phases):
    """A study that minimises `y`, after so many trials with each algorithm in turn."""
    spec = {"variables": variables, "objectives": {"y": "min"}, "seed": seed} | (fields or {})
    study, budget = new_study(spec, algorithm=next(iter(phases)), budget=sum(phases.values())), 0
    for algorithm, count in phases.items():
        study.revise(0, {"algorithm": AlgorithmChoice(name=algorithm)})
        study.change_limits({"budget": (budget := budget + count)})
        finish(study, simulate, batch=count if algorithm == "random" and count <= 10_000 else 1)
    return study


def explained(study):
    return Explainer(study.spec, candidates_of(TrialTable.of(study.state)))


def box(**ranges):
    return {name: {"type": "float", "low": low, "high": high} for name, (low, high) in ranges.items()}


def ishigami(params):
    a, b, c = params.values()
    return {"y": math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)}


def _ishigami_indices():
    """The variances of its three orthogonal terms, integrated by hand."""
    first, second, joint = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    return np.array([first + joint, second, joint]) / (first + second + joint)


def sobol_g(params):
    return {"y": float(np.prod((np.abs(4 * np.array([*params.values()]) - 2) + G_WEIGHTS) / (1 + G_WEIGHTS)))}


def _sobol_g_indices():
    """Its factors are independent, with a mean of 1 and these variances."""
    variances = 1 / (3 * (1 + G_WEIGHTS) ** 2)
    return variances / (1 + variances) * np.prod(1 + variances) / (np.prod(1 + variances) - 1)


def _flow(rw, r, tu, hu, tl, hl, length, kw):
    ratio = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (ratio * (1 + 2 * length * tu / (ratio * rw**2 * kw) + tu / tl))


def borehole(params):
    return {"y": float(_flow(*params.values()))}


BOREHOLE = box(
    rw=(0.05, 0.15),
    r=(100, 50_000),
    tu=(63_070, 115_600),
    hu=(990, 1110),
    tl=(63.1, 116),
    hl=(700, 820),
    length=(1120, 1680),
    kw=(9855, 12_045),
)


def _borehole_indices():
    """By SciPy, from the function itself."""
    from scipy import stats

    ranges = [stats.uniform(each["low"], each["high"] - each["low"]) for each in BOREHOLE.values()]
    return stats.sobol_indices(func=lambda x: _flow(*x), n=2**13, dists=ranges, rng=0).total_order


KNOWN = {
    "ishigami": (box(**dict.fromkeys("abc", (-math.pi, math.pi))), ishigami, _ishigami_indices),
    "sobol-g": (box(**dict.fromkeys("abcdefgh", (0, 1))), sobol_g, _sobol_g_indices),
    "borehole": (BOREHOLE, borehole, _borehole_indices),
}
"""Each one's variables, its simulator, and what works out its indices."""


PLANE = {
    "variables": box(a=(0, 1), b=(0, 1)),
    "objectives": {"cost": "min", "gain": "max"},
    "constraints": {"load": {"max": 0.6}},
    "seed": 1,
}


def plane(params):
    """Of the variance of `cost`, `a` causes a fifth."""
    return {"cost": params["a"] + 2 * params["b"], "gain": params["a"], "load": params["b"]}


def with_plane(client, name):
    """A study on a server, with 30 results."""
    study = client.create_study(name, **PLANE, algorithm="random")
    designs = [{"a": a, "b": b} for a, b in np.random.default_rng(0).random((30, 2)).tolist()]
    study.import_results([{"params": design, "values": plane(design)} for design in designs])
    return study
