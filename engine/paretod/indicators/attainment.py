"""The empirical attainment function: what several runs reach, and how often."""

import math
from collections.abc import Iterable, Sequence

import moocore
import numpy as np
from numpy.typing import ArrayLike

from paretod.arrays import FloatArray
from paretod.indicators.points import read_numbers, read_points
from paretod_common.errors import invalid, unexpected


def attainment_surfaces(
    runs: Iterable[ArrayLike], percentiles: Sequence[float] = (0, 50, 100)
) -> dict[float, FloatArray]:
    """For each percentile, the corners of the region that at least that percentage of the runs weakly dominate.

    0 stands for any one run, and 100 for all. Each run is a set of points with 2 or 3 objectives; an empty one
    counts, and attains nothing. The surfaces are the levels of the empirical attainment function (Grunert da
    Fonseca, Fonseca and Hall, 2001).

    >>> surfaces = attainment_surfaces([[[1, 3]], [[2, 2]]], percentiles=[50, 100])
    >>> surfaces[50].tolist(), surfaces[100].tolist()
    ([[1.0, 3.0], [2.0, 2.0]], [[2.0, 3.0]])
    """
    levels = read_numbers(percentiles, "percentiles")
    if levels.ndim != 1 or ((levels < 0) | (levels > 100)).any():
        raise unexpected(levels.tolist(), "a list of numbers from 0 to 100", "percentiles")
    sets = _read_runs(runs)
    # Rounding first keeps a level such as 100 / 3 from asking for one run too many.
    return {p: _surface(sets, max(1, math.ceil(round(p * len(sets) / 100, 9)))) for p in levels.tolist()}


def _read_runs(runs: Iterable[ArrayLike]) -> list[FloatArray]:
    if not isinstance(runs, Iterable) or not (given := list(runs)):
        raise unexpected(runs, "a list of at least one set of points", "runs")
    sets = [read_points(run, "runs", index) for index, run in enumerate(given)]
    objectives = next((points.shape[1] for points in sets if len(points)), max(2, sets[0].shape[1]))
    if objectives not in (2, 3):
        raise invalid(f"got {objectives} objectives, expected 2 or 3", "runs")
    return [read_points(run, "runs", index, objectives=objectives) for index, run in enumerate(given)]


def _surface(sets: list[FloatArray], needed: int) -> FloatArray:
    """The surface that `needed` runs attain. moocore cannot see a run that has no points."""
    filled = [moocore.filter_dominated(points) for points in sets if len(points)]
    if needed > len(filled):
        return np.empty((0, sets[0].shape[1]))
    labels = np.repeat(np.arange(len(filled)), [len(points) for points in filled])
    corners = moocore.eaf(np.concatenate(filled), labels, percentiles=[100 * (needed - 0.5) / len(filled)])
    return np.asarray(np.unique(moocore.filter_dominated(corners[:, :-1]), axis=0))
