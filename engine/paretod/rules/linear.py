"""The region that the linear inequalities among the rules leave, which can be sampled however thin it is."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import accumulate
from typing import cast

import numpy as np

from paretod.arrays import FloatArray
from paretod.space import Space
from paretod.space.variables import Number, Variable
from paretod_common.formulas.syntax import Reference

_MAX_COEFFICIENTS = 1_000_000
_PROBES = 1000  # random designs, none of which falls into a thin region
_STEPS = 1000  # of a walk
_CONSTANT = -1
_DIRECTIONS = {ast.Lt: 1, ast.LtE: 1, ast.Gt: -1, ast.GtE: -1}

_Form = dict[int, float]
"""A linear expression: the coefficient of each gene's value, and the constant."""


class Polytope:
    """The points u of the unit cube with `a @ u <= b`. Each coordinate is a number that a linear rule reads."""

    def __init__(self, trees: Sequence[ast.expr], space: Space) -> None:
        reader = _Reader(space.variables)
        forms = [form for tree in trees for form in reader.inequalities(tree)]
        genes = sorted({gene for form in forms for gene in form} - {_CONSTANT})
        if max(len(forms), _PROBES) * len(genes) > _MAX_COEFFICIENTS:
            forms, genes = [], []
        owners = [variable for variable in space.variables.values() for _ in range(variable.width)]
        self._space, self._genes = space, genes
        self._variables = [cast(Number, owners[gene]) for gene in genes]
        self._low = np.array([variable.low for variable in self._variables], np.float64)
        self._span = np.array([variable.high for variable in self._variables]) - self._low
        a = np.array([[form.get(gene, 0.0) for gene in genes] for form in forms]).reshape(len(forms), len(genes))
        with np.errstate(all="ignore"):
            b = -np.array([form.get(_CONSTANT, 0.0) for form in forms]) - a @ self._low
            a *= self._span
            norms = np.linalg.norm(a, axis=1)
            usable = (norms > 0) & np.isfinite(norms) & np.isfinite(b / norms)
        self._a, self._b = a[usable] / norms[usable, None], b[usable] / norms[usable]

    @cached_property
    def is_thin(self) -> bool:
        """Whether it has points, and yet random designs miss it."""
        probes = np.random.default_rng(0).random((_PROBES, len(self._genes)))
        return not (probes @ self._a.T <= self._b).all(axis=1).any() and self._centre is not None

    @cached_property
    def _centre(self) -> FloatArray | None:
        """That of the largest ball inside (Chebyshev's), by linear programming."""
        from scipy.optimize import linprog  # slow to import

        width = len(self._genes)
        a = np.concatenate((self._a, np.eye(width), -np.eye(width)))
        b = np.concatenate((self._b, np.ones(width), np.zeros(width)))
        solution = linprog(np.append(np.zeros(width), -1), np.column_stack((a, np.ones(len(a)))), b)
        return np.asarray(solution.x)[:-1] if solution.success else None

    def sample(self, count: int, generator: np.random.Generator) -> FloatArray:
        """Rows of genes, by coordinate hit-and-run from the centre. The genes that no rule reads are random."""
        assert self._centre is not None
        points = np.tile(self._centre, (count, 1))
        slack = self._b - points @ self._a.T
        for axis in np.resize(generator.permutation(len(self._genes)), _STEPS):
            rows = np.flatnonzero(self._a[:, axis])
            slopes, here = self._a[rows, axis], points[:, axis]
            reach = slack[:, rows].clip(0) / slopes
            up = np.minimum(reach[:, slopes > 0].min(axis=1, initial=1), 1 - here)
            down = np.maximum(reach[:, slopes < 0].max(axis=1, initial=-1), -here)
            step = down + generator.random(count) * (up - down)
            points[:, axis] += step
            slack[:, rows] -= np.outer(step, slopes)
        x = self._space.encoding.sample(count, generator)
        values = self._low + points.clip(0, 1) * self._span
        for gene, variable, column in zip(self._genes, self._variables, values.T.tolist(), strict=True):
            x[:, gene] = [*map(variable._encode_one, column)]
        return x


class _NotLinear(Exception):
    pass


class _Reader:
    """Finds the linear inequalities in rules that are known to be well formed."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        starts = accumulate((variable.width for variable in variables.values()), initial=0)
        self._columns = {
            name: range(start, start + variable.width)
            for (name, variable), start in zip(variables.items(), starts, strict=False)
            if isinstance(variable, Number) and variable.when is None  # else an inequality binds only some designs
        }

    def inequalities(self, node: ast.expr) -> Iterator[_Form]:
        """Forms that are at most 0 wherever the condition holds."""
        match node:
            case ast.BoolOp(ast.And(), operands):
                yield from (form for operand in operands for form in self.inequalities(operand))
            case ast.Compare(first, relations, others):
                for left, relation, right in zip([first, *others], relations, others, strict=False):
                    if sign := _DIRECTIONS.get(type(relation)):
                        yield from self._at_most(*(left, right)[::sign])

    def _at_most(self, left: ast.expr, right: ast.expr) -> Iterator[_Form]:
        match left:
            case ast.Call(ast.Name("abs"), [inner]):
                yield from self._at_most(inner, right)
                yield from self._at_most(ast.UnaryOp(ast.USub(), inner), right)
            case _:
                with suppress(_NotLinear):
                    yield self._form(ast.BinOp(left, ast.Sub(), right))

    def _form(self, node: ast.expr) -> _Form:
        match node:
            case ast.Constant(float() as value):
                return {_CONSTANT: value}
            case Reference(name) if name in self._columns:
                return dict.fromkeys(self._columns[name], 1.0)
            case ast.Subscript(Reference(name), ast.Constant(float() as at)) if name in self._columns:
                return {self._columns[name][int(at)]: 1.0}
            case ast.Call(ast.Name("sum"), arguments):
                return _total(*map(self._form, arguments))
            case ast.UnaryOp(sign, operand):
                return _times(self._form(operand), -1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left, sign, right):
                return _combined(self._form(left), sign, self._form(right))
        raise _NotLinear


def _combined(left: _Form, sign: ast.operator, right: _Form) -> _Form:
    match sign:
        case ast.Add() | ast.Sub():
            return _total(left, _times(right, -1 if isinstance(sign, ast.Sub) else 1))
        case ast.Mult() if left.keys() == {_CONSTANT}:
            return _times(right, left[_CONSTANT])
        case ast.Mult() if right.keys() == {_CONSTANT}:
            return _times(left, right[_CONSTANT])
        case ast.Div() if right.keys() == {_CONSTANT} and right[_CONSTANT]:
            return _times(left, 1 / right[_CONSTANT])
    raise _NotLinear


def _times(form: _Form, factor: float) -> _Form:
    return {gene: factor * coefficient for gene, coefficient in form.items()}


def _total(*forms: _Form) -> _Form:
    return {gene: sum(form.get(gene, 0.0) for form in forms) for each in forms for gene in each}
