"""Attainment surfaces: what an algorithm's runs reach in objective space."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from paretod.arrays import FloatArray
from paretod.indicators import attainment_surfaces
from paretod_service.reports.figures.style import GREY, Series, extent, panels, text, thin

_GRID = 120


def draw_surfaces(
    title: str, series: Sequence[Series], fronts: Sequence[Sequence[FloatArray]], true_front: FloatArray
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
    figure, axes = panels(title, len(series) + overlay, 2.0, shared=True)
    for panel, each, levels in zip(axes, series, surfaces, strict=False):
        best, median, worst = (_staircase(corners, far) for corners in levels.values())
        panel.fill(*np.concatenate((best, worst[::-1])).T, color=each.colour, alpha=0.25, linewidth=0)
        for target in {panel, axes[-1]}:
            target.plot(*median.T, color=each.colour, linewidth=0.9)
        panel.set_title(text(each.label, 26))
    if overlay:
        axes[-1].set_title("All medians")
    for panel in axes:
        panel.plot(*thin(true_front, 500).T, ".", color=GREY, markersize=1, zorder=0.9)
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="f1")
        panel.locator_params(nbins=4)
    figure.supylabel("f2")
    keys = [
        Line2D([], [], color="black", label="median"),
        Patch(color="black", alpha=0.2, lw=0, label="best to worst"),
    ]
    if len(true_front):
        keys.append(Line2D([], [], color=GREY, linestyle=":", label="true front"))
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    return figure


def _staircase(corners: FloatArray, far: FloatArray) -> FloatArray:
    """The edge of what the corners dominate, out to `far` in each objective."""
    x, y = np.append(corners[:, 0], far[0]), np.insert(corners[:, 1], 0, far[1])
    return np.column_stack((x.repeat(2)[:-1], y.repeat(2)[1:]))


def draw_height_maps(title: str, series: Sequence[Series], fronts: Sequence[Sequence[FloatArray]]) -> Figure:
    """Three objectives: the median surface seen along the third, since in perspective it hides itself."""
    # The frame fits the typical run of each algorithm, which one stray run cannot stretch.
    bounds = [[_bulk(front) for front in runs if len(front)] for runs in fronts]
    low, high = extent([np.quantile(each, 0.5, axis=0) for each in bounds if each])
    high = high + 0.05 * (high - low)
    figure, axes = panels(title, len(series), 2.0, shared=True)
    frame = (low[0], high[0], low[1], high[1])
    for panel, each, runs in zip(axes, series, fronts, strict=True):
        heights = median_heights(runs, np.linspace(low, high, _GRID + 1)[1:, :2])
        image = panel.imshow(
            heights.T,
            "cividis",
            vmin=low[2],
            vmax=high[2],
            extent=frame,
            origin="lower",
            aspect="auto",
            interpolation="none",
        )
        panel.set(title=text(each.label, 24), xlabel="f1")
        panel.locator_params(nbins=4)
    figure.supylabel("f2")
    figure.colorbar(image, ax=axes, label="f3", aspect=30)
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
