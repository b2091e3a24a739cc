"""Partial dependence: a result against one variable, averaged over the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from typing_extensions import TypedDict

from paretod.arrays import BoolArray, FloatArray
from paretod.insight.model import ResultModel
from paretod.insight.region import Region
from paretod.space.encoding import CHOICE, REAL
from paretod.space.variables import Mixture, Permutation
from paretod.study.columns import Column, variable_columns

_MAX_CURVES, _STEPS, _MAX_LABELS = 40, 17, 40
_FEWEST_DESIGNS, _MOST_DESIGNS = 16, 256


class Curve(TypedDict):
    values: list[Any]
    """The variable's."""
    mean: list[float]
    """The result at each of them, averaged over the other variables."""
    sd: list[float]
    """The uncertainty of one prediction there, on average."""


def effect_curves(
    models: Mapping[str, ResultModel], region: Region, indices: Mapping[str, Mapping[str, float]]
) -> dict[str, dict[str, Curve]]:
    """For each result, a curve for each variable or element of a list. The `indices` say which to do first."""
    curves: dict[str, dict[str, Curve]] = {name: {} for name in models}
    if not models or not (columns := _worth_a_curve(region, indices)):
        return curves
    count = int(np.clip(region.rows // (len(columns) * _STEPS), _FEWEST_DESIGNS, _MOST_DESIGNS))
    base = region.sample(count if region.is_box else 4 * count, np.random.default_rng(0))  # some will be dropped
    for label, column in columns.items():
        values, x, valid = _sweep(region, base[region.active(base, column.name)][:count], column)
        for name, model in models.items() if len(values) > 1 else ():
            mean, sd = np.zeros((2, *valid.shape))
            mean[valid], sd[valid] = model.moments(x[valid])
            spread = sd.sum(axis=1) / valid.sum(axis=1)
            curves[name][label] = {"values": values, "mean": _accumulated(mean, valid), "sd": spread.tolist()}
    return curves


def _worth_a_curve(region: Region, indices: Mapping[str, Mapping[str, float]]) -> dict[str, Column]:
    """A permutation has no axis to be drawn along. Of too many, every variable's first comes before any second."""
    columns = {
        label: column
        for label, column in variable_columns(region.spec).items()
        if column.variable.count != 1 and not isinstance(column.variable, Permutation)
    }

    def rank(label: str) -> float:
        name, _, place = columns[label]
        return -max(each[name] for each in indices.values()) / (1 + (place or 0))

    kept = set(sorted(columns, key=rank)[:_MAX_CURVES])
    return {label: column for label, column in columns.items() if label in kept}


def _sweep(region: Region, base: FloatArray, column: Column) -> tuple[list[Any], FloatArray, BoolArray]:
    """A column's values, the designs with each of them, and which of those keep the rules."""
    (name, variable, place), (kind, upper) = column, column.variable.gene
    genes, values, designs, valid = region.genes[name], list[Any](), [], []
    grid = np.linspace(0, upper, _MAX_LABELS if kind == CHOICE else _STEPS)
    for gene in (grid if kind == REAL else np.unique(grid.round())) if len(base) else ():
        x = base.copy()
        x[:, genes.start + (place or 0)] = gene
        if isinstance(variable, Mixture):
            x[:, genes] = _rebalanced(x[:, genes], place or 0, variable.gene_sum)
        whole: Any = variable.decode(x[0, genes].tolist())
        value = whole if place is None else whole[place]
        x, allowed = region.settled(x)
        if allowed.any() and not (kind == REAL and value in values):  # whole numbers on a log scale repeat
            values.append(value)
            designs.append(x)
            valid.append(allowed)
    return values, np.array(designs), np.array(valid)


def _rebalanced(parts: FloatArray, fixed: int, total: float) -> FloatArray:
    """The other parts make room in proportion to what they hold, or fill up in proportion to what they lack."""
    others = np.arange(parts.shape[1]) != fixed
    surplus = parts.sum(axis=1, keepdims=True) - total
    room = others * np.where(surplus > 0, parts, 1 - parts)
    return np.asarray(parts - surplus * room / np.maximum(room.sum(axis=1, keepdims=True), 1e-300))


def _accumulated(results: FloatArray, valid: BoolArray) -> list[float]:
    """The mean of each row, built up from the steps of the designs that are valid on both sides of each step.

    Without rules that is the plain mean. With them, the plain mean would show the other variables' effects too,
    since each value allows other designs.
    """
    means, both = results.sum(axis=1) / valid.sum(axis=1), valid[1:] & valid[:-1]
    paired = (np.diff(results, axis=0) * both).sum(axis=1) / np.maximum(both.sum(axis=1), 1)
    curve = np.append(0, np.where(both.any(axis=1), paired, np.diff(means)).cumsum())
    return [*map(float, curve + np.average(means - curve, weights=valid.sum(axis=1)))]
