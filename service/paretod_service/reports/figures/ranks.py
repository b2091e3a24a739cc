"""The critical-difference diagram."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from paretod.statistics.ranking import cliques
from paretod_service.reports.figures.style import COLOURS, WIDTH, text

_BAR_GAP = 0.07  # inches, as are all heights here
_HEADROOM = 0.55


def draw_ranks(title: str, mean_ranks: Mapping[str, float], difference: float) -> Figure:
    """Algorithms hang from an axis of mean rank, and bars join those that do not differ."""
    ordered = sorted(mean_ranks.items(), key=lambda item: item[1])
    labels = [text(label, 26) for label, _ in ordered]
    bars = cliques(np.array(list(mean_ranks.values())), difference)
    row_height = 0.06 + 0.13 * max(label.count("\n") + 1 for label in labels)
    first_row = 0.25 + _BAR_GAP * len(bars)
    left_rows = math.ceil(len(ordered) / 2)
    depth = first_row + row_height * left_rows
    last = max(len(ordered), math.ceil(ordered[-1][1]))

    figure = Figure(figsize=(WIDTH, depth + _HEADROOM + 0.3), layout="constrained")
    figure.suptitle(f"Mean rank by {text(title, 40, 1)}")
    axes = figure.add_subplot(xlim=(1, last), ylim=(depth, -_HEADROOM), yticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, position=("data", 0))
    axes.xaxis.tick_top()
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    for index, (label, (_, rank)) in enumerate(zip(labels, ordered, strict=True)):
        on_left = index < left_rows
        y = first_row + row_height * (index if on_left else len(ordered) - 1 - index)
        edge = 1 - 0.03 * (last - 1) if on_left else last + 0.03 * (last - 1)
        axes.plot([rank, rank, edge], [0, y, y], color="#444444", linewidth=0.7, clip_on=False)
        side, gap = ("right", -0.01) if on_left else ("left", 0.01)
        axes.text(edge + gap * (last - 1), y, f"{label} ({rank:.2f})", ha=side, va="center")
    for index, ends in enumerate(bars):
        axes.plot(ends, [0.12 + _BAR_GAP * index] * 2, color=COLOURS[1], linewidth=2.5, clip_on=False)
    _ruler(axes, difference, last)
    return figure


def _ruler(axes: Axes, difference: float, last: int) -> None:
    """With few problems the critical difference is longer than the axis, and then the ruler has no right end."""
    fits = 1 + difference <= last
    ends = [1, min(1 + difference, last)]
    axes.plot(ends, [-0.3] * 2, color="black", marker="|", markevery=1 if fits else [0], clip_on=False)
    axes.text(1, -0.38, f"critical difference {difference:.2f}{'' if fits else ', longer than the axis'}")
