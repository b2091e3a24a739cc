"""Fronts, as points or in parallel coordinates. A figure takes one for each series; `true_front` may be empty."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod_service.reports.figures.style import (
    GREY,
    Front,
    Series,
    extent,
    grid,
    multiples,
    name_objectives,
    panel_title,
    thin,
)

MAX_POINTS, MAX_LINES = 500, 300

_LIKE_SIZES = 4  # past this ratio, a shared axis would flatten the better fronts


def draw_plane(series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    figure, axes = multiples([each.label for each in series], 0.8)
    for panel, each, front in zip(axes, series, fronts, strict=True):
        panel.plot(*thin(true_front, MAX_POINTS).T, ".", color=GREY, markersize=1)
        panel.plot(*thin(front.points, MAX_POINTS).T, "o", color=each.colour, markersize=2, markeredgewidth=0)
        _note_if_empty(panel, front)
    name_objectives(axes)
    return figure


def draw_space(series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    """Three objectives in perspective, seen from the dominated side."""
    low, high = extent([true_front, *(front.points for front in fronts)])
    x, y, z = zip(low, high, strict=True)
    figure, rows, columns = grid(len(series), 1.0)
    figure.set_layout_engine("constrained", rect=(0.08, 0.06 / rows, 0.89, 1 - 0.06 / rows))  # for the outer labels
    for index, (each, front) in enumerate(zip(series, fronts, strict=True), 1):
        panel = figure.add_subplot(rows, columns, index, projection="3d", elev=25, azim=45)
        panel.plot(*thin(true_front, MAX_POINTS).T, ".", color=GREY, markersize=1, alpha=0.5)
        panel.plot(*thin(front.points, MAX_POINTS).T, "o", color=each.colour, markersize=2, markeredgewidth=0)
        panel.set(xlim=x, ylim=y, zlim=z)
        panel.set_title(panel_title(each.label, columns), y=0.97)
        _note_if_empty(panel, front)
        for number, axis in enumerate((panel.xaxis, panel.yaxis, panel.zaxis), 1):
            axis.set_label_text(f"$f_{number}$" * (number < 3 or (index - 1) % columns == 0))
            axis.set_rotate_label(False)
            axis.labelpad = -9
        panel.set_box_aspect(None, zoom=0.88)  # the layout leaves no room for the labels of a 3D panel
        panel.tick_params(pad=-4, labelsize=6.5)
        panel.locator_params(nbins=2)
    return figure


def draw_parallel(series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    low, high = extent([true_front] if len(true_front) else [front.points for front in fronts])
    ticks = np.arange(1, len(low) + 1)
    drawn = [(thin(front.points, MAX_LINES) - low) / (high - low) for front in fronts]
    tops = [scaled.max(initial=1) for scaled in drawn]
    figure, axes = multiples([each.label for each in series], 0.7, shared=max(tops) <= _LIKE_SIZES * min(tops))
    for panel, each, front, scaled in zip(axes, series, fronts, drawn, strict=True):
        lines = np.stack(np.broadcast_arrays(ticks, scaled), axis=-1)
        if len(true_front):
            panel.axhspan(0, 1, color="#eeeeee", zorder=0)
        panel.add_collection(LineCollection(list(lines), colors=each.colour, linewidths=0.4, alpha=0.5))
        _note_if_empty(panel, front)
        panel.set(xlim=(1, len(ticks)), xticks=ticks[:: math.ceil(len(ticks) / 6)])
        panel.grid(axis="x", color="#bbbbbb")
    figure.supxlabel("Objective")
    figure.supylabel("Scaled value")
    return figure


def _note_if_empty(panel: Axes, front: Front) -> None:
    if not len(front.points):
        panel.annotate("nothing feasible", (0.5, 0.5), xycoords="axes fraction", ha="center", style="italic")
