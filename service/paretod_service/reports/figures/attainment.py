"""Attainment surfaces: what an algorithm's runs reach in objective space."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from paretod.arrays import FloatArray
from paretod.indicators import attainment_surfaces
from paretod_service.reports.figures.style import GREY, Series, add_legend, extent, multiples, name_objectives, thin

_GRID, _LEVELS = 120, 16


def draw_surfaces(
    series: Sequence[Series], fronts: Sequence[Sequence[FloatArray]], true_front: FloatArray
) -> Figure:
    """Two objectives. `fronts` has the runs of each of the series, and `true_front` may be empty."""
    surfaces = [attainment_surfaces(runs, (0, 50, 100)) for runs in fronts]
    every_level = [corners for levels in surfaces for corners in levels.values()]
    # The frame fits the medians, which one stray run cannot stretch.
    framed = [levels[50] for levels in surfaces if len(levels[50])] or every_level
    low, high = extent([true_front, *framed])
    low, high = low - 0.05 * (high - low), high + 0.1 * (high - low)
    far = np.vstack((high, *every_level)).max(axis=0)
    overlay = len(series) > 1
    figure, axes = multiples([each.label for each in series] + ["All medians"] * overlay, 0.8)
    for panel, each, levels in zip(axes, series, surfaces, strict=False):
        best, median, worst = (_staircase(corners, far) for corners in levels.values())
        panel.fill(*np.concatenate((best, worst[::-1])).T, color=each.colour, alpha=0.25, linewidth=0)
        for target in {panel, axes[-1]}:
            target.plot(*median.T, color=each.colour, linewidth=0.9)
    for panel in axes:
        panel.plot(*thin(true_front, 500).T, ".", color=GREY, markersize=1, zorder=0.9)
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    name_objectives(axes)
    keys = {"Median": Line2D([], [], color="black"), "Best to worst": Patch(color="black", alpha=0.2, lw=0)}
    if len(true_front):
        keys["Pareto front"] = Line2D([], [], color=GREY, linestyle=":")
    add_legend(figure, [*keys.values()], [*keys])
    return figure


def _staircase(corners: FloatArray, far: FloatArray) -> FloatArray:
    """The edge of what the corners dominate, out to `far` in each objective."""
    x, y = np.append(corners[:, 0], far[0]), np.insert(corners[:, 1], 0, far[1])
    return np.column_stack((x.repeat(2)[:-1], y.repeat(2)[1:]))


def draw_height_maps(series: Sequence[Series], fronts: Sequence[Sequence[FloatArray]]) -> Figure:
    """Three objectives: the median surface seen along the third, since in perspective it hides itself."""
    # The frame fits the typical run of each algorithm, which one stray run cannot stretch.
    bounds = [[_bulk(front) for front in runs if len(front)] for runs in fronts]
    low, high = extent([np.quantile(each, 0.5, axis=0) for each in bounds if each])
    high = high + 0.05 * (high - low)
    figure, axes = multiples([each.label for each in series], 0.8)
    grid, levels = np.linspace(low, high, _GRID + 1)[1:, :2], np.linspace(low[2], high[2], _LEVELS + 1)
    for panel, runs in zip(axes, fronts, strict=True):
        heights = np.ma.masked_invalid(median_heights(runs, grid).T).clip(low[2], high[2])
        bands = panel.contourf(*grid.T, heights, levels, cmap="cividis")
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    name_objectives(axes)
    figure.set_figheight(figure.get_figheight() + 0.4)
    figure.colorbar(bands, ticks=MaxNLocator(5), ax=axes, label="$f_3$", aspect=40, location="bottom", pad=0.02)
    return figure


def _bulk(front: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Its extent without the few far points that stay non-dominated by lying along an axis, as on DTLZ1."""
    low, high = extent([front])
    reach = 2 * (np.quantile(front, 0.75, axis=0) - front.min(axis=0))
    return low, np.where(reach > 0, np.minimum(high, low + reach), high)


def median_heights(runs: Sequence[FloatArray], grid: FloatArray) -> FloatArray:
    """The least f3 that half the runs attain at each f1 in `grid[:, 0]` and f2 in `grid[:, 1]`, or infinity.

    This is the median attainment surface on a grid. The exact one can have a corner for every pair of points.
    """
    heights = np.full((len(runs), len(grid) + 1, len(grid) + 1), np.inf)
    for lowest, front in zip(heights, runs, strict=True):
        cells = np.searchsorted(grid[:, 0], front[:, 0]), np.searchsorted(grid[:, 1], front[:, 1])
        np.minimum.at(lowest, cells, front[:, 2])
    attained = np.minimum.accumulate(np.minimum.accumulate(heights, axis=1), axis=2)
    return np.asarray(np.sort(attained, axis=0)[(len(runs) - 1) // 2, :-1, :-1])
