"""Fronts in parallel coordinates."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod_service.reports.figures.style import Front, Series, extent, panels, thin

MOST_LINES = 300

_LIKE_SIZES = 4  # past this ratio, a shared axis would flatten the better fronts


def draw_parallel(title: str, series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    """`fronts` has one for each of the series, and `true_front` may be empty."""
    low, high = extent([true_front] if len(true_front) else [front.points for front in fronts])
    places = np.arange(1, len(low) + 1)
    drawn = [(thin(front.points, MOST_LINES) - low) / (high - low) for front in fronts]
    tops = [scaled.max(initial=1) for scaled in drawn]
    figure, axes = panels(title, len(series), 1.8, shared=max(tops) <= _LIKE_SIZES * min(tops))
    for panel, each, front, scaled in zip(axes, series, fronts, drawn, strict=True):
        lines = np.stack(np.broadcast_arrays(places, scaled), axis=-1)
        if len(true_front):
            panel.axhspan(0, 1, color="#eeeeee", zorder=0)
        panel.add_collection(LineCollection(list(lines), colors=each.colour, linewidths=0.5, alpha=0.5))
        panel.set(title=front.title(each), xlim=(1, len(places)), xticks=places[:: math.ceil(len(places) / 10)])
        panel.locator_params(axis="y", nbins=4)
        panel.grid(axis="x", color="#bbbbbb")
    figure.supxlabel("objective")
    figure.supylabel("scaled value")
    return figure
