"""Empirical distributions of run lengths: what share has got there after so many evaluations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from paretod.arrays import FloatArray
from paretod_service.reports.figures.style import Series, add_legend, count_evaluations, stacked

_MAX_STEPS = 400


def draw_targets(series: Sequence[Series], lengths: Sequence[Sequence[FloatArray]], budget: int | None) -> Figure:
    """Each of the series has run lengths for each problem. Without a common budget they are shares of their own."""
    figure = _draw(series, lengths, 0, budget or 1, "Targets reached")
    (panel,) = figure.axes
    if budget:
        count_evaluations(panel)
    else:
        panel.set_xlabel("Share of the evaluations")
        panel.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def draw_feasibility(series: Sequence[Series], lengths: Sequence[FloatArray], budget: int) -> Figure:
    end = min(budget, max(10, 2 * max(each.max() for each in lengths)))
    figure = _draw(series, [[each] for each in lengths], 1, end, "Runs with a feasible design", logarithmic=True)
    figure.axes[0].set_xlabel("Evaluations")
    return figure


def _draw(
    series: Sequence[Series],
    lengths: Sequence[Sequence[FloatArray]],
    start: float,
    end: float,
    label: str,
    logarithmic: bool = False,
) -> Figure:
    figure, (panel,) = stacked(1, 2.0)
    for number, (each, problems) in enumerate(zip(series, lengths, strict=True)):
        steps = np.unique(np.concatenate([[start, end], *(runs.ravel() for runs in problems)]))
        steps = steps[steps <= end]
        steps = steps[np.linspace(0, len(steps) - 1, min(len(steps), _MAX_STEPS)).round().astype(int)]
        # Each problem weighs the same, however many runs it has.
        shares = np.mean([np.searchsorted(np.sort(runs, None), steps, "right") / runs.size for runs in problems], 0)
        every = max(1, len(steps) // 6)
        panel.plot(steps, shares, drawstyle="steps-post", markevery=(number % every, every), **each.look)
    panel.set(xscale="log" if logarithmic else "linear", ylabel=label)
    panel.margins(x=0.02)
    panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    top = min(1, 0.05 + max(np.max(line.get_ydata()) for line in panel.lines))
    panel.set_ylim(-0.02 * top, 1.02 * top)
    panel.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    panel.grid()
    add_legend(figure, panel.lines, [each.label for each in series])
    return figure
