"""A pymoo problem as a function of rows of genes."""

import inspect
from typing import Any

import numpy as np

from paretod.arrays import FloatArray
from paretod.problems.sampling import on_plane, thin
from paretod.pymoo_import import import_pymoo, offline
from paretod.space.encoding import CHOICE, INTEGER, REAL, Encoding
from paretod_common.errors import invalid, unexpected

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own


class PymooFunction:
    def __init__(self, problem: Any) -> None:
        if not isinstance(problem, import_pymoo("core.problem").Problem):
            raise unexpected(problem, "an instance of pymoo's Problem", "problem")
        self._problem = problem
        self._named: dict[str, Any] = getattr(problem, "vars", None) or {}
        genes = [_gene(name, each) for name, each in self._named.items()] or _box(problem)
        lower, upper, kinds = np.array(genes, np.float64).T.copy()
        self.encoding = Encoding(lower, upper, kinds.astype(np.int64), np.empty((0, 2), np.int64))

    def __call__(self, x: FloatArray) -> FloatArray | tuple[FloatArray, FloatArray]:
        problem = self._problem
        if len(x):
            f, g, h = problem.evaluate(self._decode(x), return_values_of=["F", "G", "H"])
            g = np.hstack((g, np.abs(h) - _EQUALITY_TOLERANCE))
        else:
            f, g = np.empty((0, problem.n_obj)), np.empty((0, problem.n_constr))
        return (f, g) if problem.n_constr else f

    def _decode(self, x: FloatArray) -> Any:
        if self._named:
            variables = self._named.items()
            rows = (zip(variables, row, strict=True) for row in self.encoding.nearest(x).tolist())
            return np.array([{name: _value(each, gene) for (name, each), gene in row} for row in rows])
        kind = self.encoding.kinds[0]
        return x if kind == REAL else np.rint(x).astype(np.bool_ if kind == CHOICE else np.int64)

    def front(self, points: int) -> FloatArray | None:
        """pymoo's problems have three ways to be told a front's size, and some have none."""
        problem = self._problem
        sizes = {"ref_dirs": on_plane(problem.n_obj, points), "n_pareto_points": points, "n_points": points}
        taken = inspect.signature(problem._calc_pareto_front).parameters
        if "n_iterations" in taken:  # WFG's is from a random search, and another on every call
            return None
        size = {name: value for name, value in sizes.items() if name in taken}
        try:
            with offline():
                f = problem.pareto_front(use_cache=False, set_cache=False, **size)
        except Exception:  # for a front that it lacks, pymoo raises a plain Exception as often as it returns None
            return None
        if f is None or not len(f := f[np.isfinite(f).all(axis=1)].astype(np.float64)):
            return None
        return thin(f, points) if problem.n_obj > 1 else np.array(f.min(), ndmin=2)


def _box(problem: Any) -> list[tuple[float, float, int]]:
    vtype = np.dtype(problem.vtype or float).kind
    if vtype == "b" and problem.n_var > 0:
        return [(0, 1, CHOICE)] * int(problem.n_var)
    if problem.n_var < 1 or not problem.has_bounds():
        raise invalid(f"{type(problem).__name__} needs n_var, xl and xu, or else vars", "problem")
    kind = INTEGER if vtype in "iu" else REAL
    return [(low, high, kind) for low, high in zip(problem.xl, problem.xu, strict=True)]


def _gene(name: str, variable: Any) -> tuple[float, float, int]:
    types = import_pymoo("core.variable")
    if isinstance(variable, types.Choice):
        return 0, len(variable.options) - 1, CHOICE
    if isinstance(variable, types.Binary):
        return 0, 1, CHOICE
    if not isinstance(variable, types.BoundedVariable) or None in variable.bounds:
        raise invalid("expected a Choice, a Binary, or a Real or Integer with bounds", "problem", "vars", str(name))
    low, high = variable.bounds
    return low, high, INTEGER if isinstance(variable, types.Integer) else REAL


def _value(variable: Any, gene: float) -> Any:
    return variable.options[int(gene)] if hasattr(variable, "options") else variable.vtype(gene)
