"""Indicators against evaluations."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from paretod.arrays import FloatArray
from paretod.statistics.summaries import Summary
from paretod_service.reports.figures.style import Indicator, Series, label_logarithm, panels, text

Curve = Mapping[int, Summary]


def draw_convergence(title: str, series: Sequence[Series], curves: Mapping[Indicator, Sequence[Curve]]) -> Figure:
    """A panel for each indicator in `curves`, whose values have a curve for each of the series."""
    figure, axes = panels(title, len(curves), 2.3, most_columns=2)
    for panel, (indicator, each_curve) in zip(axes, curves.items(), strict=True):
        drawn = np.concatenate([_curve(panel, each, curve) for each, curve in zip(series, each_curve, strict=True)])
        if indicator.suits_logarithm(drawn):
            panel.set_yscale("log")
            label_logarithm(panel.yaxis)
        panel.set(xlabel="evaluations", ylabel=indicator.label)
        panel.locator_params(axis="x", nbins=4)
        panel.xaxis.set_major_formatter(EngFormatter(sep=""))
        panel.grid()
    labels = [text(each.label, 26) for each in series]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = min(len(labels), int(14 * figure.get_figwidth() / (longest + 8)))
    legend = figure.legend(axes[0].lines, labels, loc="outside lower center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)
    return figure


def _curve(panel: Axes, series: Series, curve: Curve) -> FloatArray:
    """Matplotlib leaves a gap where a value is infinite. Returns the others."""
    rows = [(summary.lower_quartile, summary.median, summary.upper_quartile) for summary in curve.values()]
    quartiles = np.reshape(rows, (-1, 3))
    lower, median, upper = quartiles.T
    evaluations = list(curve)
    panel.fill_between(evaluations, lower, upper, color=series.colour, alpha=0.15, linewidth=0)
    every = slice(None, None, -max(1, len(curve) // 8))  # from the end, where a lone finite value would be
    panel.plot(evaluations, median, color=series.colour, marker=series.marker, markersize=3, markevery=every)
    return np.asarray(quartiles[np.isfinite(quartiles)])
