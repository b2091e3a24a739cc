"""The critical-difference diagram."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from paretod.statistics.ranking import cliques
from paretod_service.reports.figures.style import COLOURS, blank, text

_BAR_GAP = 0.05  # inches, as are all heights here
_HEADROOM = 0.45


def draw_ranks(mean_ranks: Mapping[str, float], difference: float) -> Figure:
    """Algorithms hang from an axis of mean rank, and bars join those that do not differ."""
    ordered = sorted(mean_ranks.items(), key=lambda item: item[1])
    labels = [text(label, 16, 1 if len(ordered) > 24 else 2) for label, _ in ordered]
    bars = cliques(np.array(list(mean_ranks.values())), difference)
    row_height = 0.03 + 0.135 * max(label.count("\n") + 1 for label in labels)
    first_row = 0.25 + _BAR_GAP * len(bars)
    left_rows = math.ceil(len(ordered) / 2)
    depth = first_row + row_height * left_rows
    last = max(len(ordered), math.ceil(ordered[-1][1]))

    figure = blank(depth + _HEADROOM + 0.05)
    axes = figure.add_subplot(xlim=(1, last), ylim=(depth, -_HEADROOM), yticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, position=("data", 0))
    axes.xaxis.tick_top()
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    for index, (label, (_, rank)) in enumerate(zip(labels, ordered, strict=True)):
        on_left = index < left_rows
        y = first_row + row_height * (index if on_left else len(ordered) - 1 - index)
        edge = 1 - 0.03 * (last - 1) if on_left else last + 0.03 * (last - 1)
        axes.plot([rank, rank, edge], [0, y, y], color="#444444", linewidth=0.7, clip_on=False)
        side, gap = ("right", -0.01) if on_left else ("left", 0.01)
        axes.text(edge + gap * (last - 1), y, label, ha=side, va="center")
    for index, ends in enumerate(bars):
        axes.plot(ends, [0.12 + _BAR_GAP * index] * 2, color=COLOURS[1], linewidth=2, clip_on=False)
    _ruler(axes, difference, last)
    return figure


def _ruler(axes: Axes, difference: float, last: int) -> None:
    """With few problems the critical difference is longer than the axis, and then the ruler has no right end."""
    fits = 1 + difference <= last
    ends = [1, min(1 + difference, last)]
    axes.plot(ends, [-0.25] * 2, color="black", marker="|", markevery=1 if fits else [0], clip_on=False)
    axes.text(1, -0.32, f"CD = {difference:.2f}")
