"""Indicators: box plots of their final values, and curves against evaluations."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod.statistics.summaries import Summary
from paretod_service.reports.figures.style import (
    Indicator,
    Series,
    add_legend,
    count_evaluations,
    label_logarithm,
    stacked,
    text,
)

Curve = Mapping[int, Summary]

CURVES_HEIGHT = 1.9
_MAX_OUTLIERS = 100


def boxes_height(series: Sequence[Series]) -> float:
    """Of one panel."""
    lines = max(label.count("\n") + 1 for label in _row_labels(series))
    return 0.4 + (0.005 + 0.13 * lines) * max(len(series), 3)


def _row_labels(series: Sequence[Series]) -> list[str]:
    return [text(each.label, 22, 1 if len(series) > 20 else 2) for each in series]


def draw_boxes(series: Sequence[Series], samples: Mapping[Indicator, FloatArray]) -> Figure:
    """A panel for each indicator in `samples`, whose values have a row of runs for each of the series."""
    figure, axes = stacked(len(samples), boxes_height(series))
    for panel, (indicator, values) in zip(axes, samples.items(), strict=True):
        for index, (each, sample) in enumerate(zip(series, values, strict=True)):
            _box(panel, index, sample, each.colour)
        if indicator.suits_logarithm(values[np.isfinite(values)]):
            panel.set_xscale("log")
            label_logarithm(panel.xaxis)
        else:
            panel.locator_params(axis="x", nbins=4)
        panel.set(xlabel=indicator.label, ylim=(len(series) - 0.5, -0.5))
        panel.grid(axis="x")
        panel.set_yticks(range(len(series)), _row_labels(series))
    return figure


def _box(panel: Axes, index: int, sample: FloatArray, colour: str) -> None:
    if infinite := np.isinf(sample).sum():
        beside = panel.get_yaxis_transform()
        panel.text(1.01, index, f"{infinite} at ∞", transform=beside, va="center", fontsize=7)
    if not len(finite := sample[np.isfinite(sample)]):
        return
    (box,) = boxplot_stats(finite)
    outliers = np.unique(box["fliers"])
    box["fliers"] = outliers[np.linspace(0, len(outliers) - 1, min(len(outliers), _MAX_OUTLIERS)).astype(int)]
    line = {"color": colour, "linewidth": 0.8}
    panel.bxp(
        [box],
        [index],
        widths=0.6,
        orientation="horizontal",
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": to_rgba(colour, 0.3), "edgecolor": colour, "linewidth": 0.8},
        medianprops={"color": colour, "linewidth": 1.6, "solid_capstyle": "butt"},
        whiskerprops=line,
        capprops=line,
        flierprops={"markersize": 2.5, "markeredgecolor": colour, "markeredgewidth": 0.6},
    )


def draw_convergence(series: Sequence[Series], curves: Mapping[Indicator, Sequence[Curve]]) -> Figure:
    """A panel for each indicator in `curves`, whose values have a curve for each of the series."""
    figure, axes = stacked(len(curves), CURVES_HEIGHT)
    for panel, (indicator, each_curve) in zip(axes, curves.items(), strict=True):
        drawn = np.concatenate([_curve(panel, each, curve) for each, curve in zip(series, each_curve, strict=True)])
        if indicator.suits_logarithm(drawn):
            panel.set_yscale("log")
            label_logarithm(panel.yaxis)
        panel.set_ylabel(indicator.label)
        count_evaluations(panel)
        panel.grid()
    add_legend(figure, axes[0].lines, [each.label for each in series])
    return figure


def _curve(panel: Axes, series: Series, curve: Curve) -> FloatArray:
    """Draw a median between its quartiles, with gaps at infinite values, and return the finite ones."""
    rows = [(summary.lower_quartile, summary.median, summary.upper_quartile) for summary in curve.values()]
    quartiles = np.reshape(rows, (-1, 3))
    lower, median, upper = quartiles.T
    evaluations = list(curve)
    panel.fill_between(evaluations, lower, upper, color=series.colour, alpha=0.15, linewidth=0)
    every = slice(None, None, -max(1, len(curve) // 8))  # from the end, where a lone finite value would be
    panel.plot(evaluations, median, **series.look, markevery=every)
    return np.asarray(quartiles[np.isfinite(quartiles)])
