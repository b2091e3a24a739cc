"""Fronts, as points or in parallel coordinates. A figure takes one for each series; `true_front` may be empty."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod_service.reports.figures.style import GREY, Front, Series, extent, grid, panels, thin

MAX_POINTS, MAX_LINES = 500, 300

_LIKE_SIZES = 4  # past this ratio, a shared axis would flatten the better fronts


def draw_plane(title: str, series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    figure, axes = panels(title, len(series), 2.1, shared=True)
    for panel, each, front in zip(axes, series, fronts, strict=True):
        panel.plot(*thin(true_front, MAX_POINTS).T, ".", color=GREY, markersize=1)
        panel.plot(*thin(front.points, MAX_POINTS).T, "o", color=each.colour, markersize=2, markeredgewidth=0)
        panel.set(title=front.title(each), xlabel="f1")
        panel.locator_params(nbins=4)
    figure.supylabel("f2")
    return figure


def draw_space(title: str, series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    """Three objectives in perspective, seen from the dominated side."""
    low, high = extent([true_front, *(front.points for front in fronts)])
    x, y, z = zip(low, high, strict=True)
    figure, rows, columns = grid(title, len(series), 2.5)
    figure.set_layout_engine("constrained", rect=(0.03, 0, 0.97, 1))  # for the first column's f3
    for index, (each, front) in enumerate(zip(series, fronts, strict=True), 1):
        panel = figure.add_subplot(rows, columns, index, projection="3d", elev=25, azim=45)
        panel.plot(*thin(true_front, MAX_POINTS).T, ".", color=GREY, markersize=1, alpha=0.5)
        panel.plot(*thin(front.points, MAX_POINTS).T, "o", color=each.colour, markersize=2.5, markeredgewidth=0)
        panel.set(xlim=x, ylim=y, zlim=z)
        panel.set_title(front.title(each), y=0.95)
        for number, axis in enumerate((panel.xaxis, panel.yaxis, panel.zaxis), 1):
            axis.set_label_text(f"f{number}")
            axis.labelpad = -6
        panel.set_box_aspect(None, zoom=0.9)  # the layout leaves no room for the labels of a 3D panel
        panel.tick_params(pad=-2, labelsize=7)
        panel.locator_params(nbins=3)
    return figure


def draw_parallel(title: str, series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    low, high = extent([true_front] if len(true_front) else [front.points for front in fronts])
    ticks = np.arange(1, len(low) + 1)
    drawn = [(thin(front.points, MAX_LINES) - low) / (high - low) for front in fronts]
    tops = [scaled.max(initial=1) for scaled in drawn]
    figure, axes = panels(title, len(series), 1.8, shared=max(tops) <= _LIKE_SIZES * min(tops))
    for panel, each, front, scaled in zip(axes, series, fronts, drawn, strict=True):
        lines = np.stack(np.broadcast_arrays(ticks, scaled), axis=-1)
        if len(true_front):
            panel.axhspan(0, 1, color="#eeeeee", zorder=0)
        panel.add_collection(LineCollection(list(lines), colors=each.colour, linewidths=0.5, alpha=0.5))
        panel.set(title=front.title(each), xlim=(1, len(ticks)), xticks=ticks[:: math.ceil(len(ticks) / 10)])
        panel.locator_params(axis="y", nbins=4)
        panel.grid(axis="x", color="#bbbbbb")
    figure.supxlabel("objective")
    figure.supylabel("scaled value")
    return figure
