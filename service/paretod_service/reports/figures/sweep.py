"""An indicator against the parameter that a sweep varies."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod.statistics.comparison import TableCell
from paretod.statistics.options import Average
from paretod_service.reports.figures.indicators import CURVES_HEIGHT
from paretod_service.reports.figures.style import (
    COLOURS,
    Indicator,
    Series,
    add_legend,
    label_logarithm,
    stacked,
    text,
)
from paretod_service.reports.labels import in_words
from paretod_service.reports.selection import Sweep

MAX_LINES = len(COLOURS)


class Response(NamedTuple):
    """One indicator on one problem."""

    cells: Sequence[TableCell]
    """For each setting."""
    control: float | None


def lines_of(sweep: Sweep) -> tuple[int, dict[str, dict[int, object]]]:
    """The parameter with the most values and, for each combination of the others, each setting's value of it."""
    settings = list(sweep.values.values())
    axis = max(range(len(sweep.parameters)), key=lambda each: len({str(values[each]) for values in settings}))
    lines = defaultdict[str, dict[int, object]](dict)
    for setting, (label, values) in enumerate(sweep.values.items()):
        others = sweep.setting(label)
        del others[axis]
        lines[", ".join(others) or sweep.name][setting] = values[axis]
    return axis, lines


def draw_sweep(sweep: Sweep, responses: Mapping[Indicator, Response], average: Average, control: str) -> Figure:
    axis, lines = lines_of(sweep)
    lines = dict(list(lines.items())[:MAX_LINES])
    figure, axes = stacked(len(responses), CURVES_HEIGHT)
    keys = {}
    for panel, (indicator, response) in zip(axes, responses.items(), strict=True):
        drawn = []
        for number, (label, values) in enumerate(lines.items()):
            x, is_numeric = _positions(panel, [*values.values()])
            order = np.argsort(x)
            bands = np.array([_band(response.cells[setting], average) for setting in values], float)[order]
            low, centre, high = np.where(np.isfinite(bands), bands, np.nan).T
            look = Series.numbered(label, number).look | ({} if is_numeric else {"linestyle": ""})
            (keys[label],) = panel.plot(x[order], centre, **look)
            panel.vlines(x[order], low, high, color=look["color"], linewidth=0.6)
            drawn += [low, centre, high]
        if response.control is not None and np.isfinite(response.control):
            keys[control] = panel.axhline(response.control, color="black", linestyle=":")
        if indicator.suits_logarithm((every := np.concatenate(drawn))[np.isfinite(every)]):
            panel.set_yscale("log")
            label_logarithm(panel.yaxis)
        panel.set(xlabel=text(in_words(sweep.parameters[axis]).capitalize(), 40, 1), ylabel=indicator.label)
        panel.grid()
    if len(keys) > 1:
        add_legend(figure, [*keys.values()], [*keys])
    return figure


def _positions(panel: Axes, values: Sequence[object]) -> tuple[FloatArray, bool]:
    """Where the values lie on the horizontal axis, which is set up to suit them, and whether they are numbers."""
    if any(type(value) not in (int, float) for value in values):
        labels = [text(in_words(value), 50 // len(values), 2) for value in values]
        panel.set_xticks(range(len(values)), labels)
        panel.set_xlim(-0.5, len(values) - 0.5)
        return np.arange(len(values), dtype=float), False
    x = np.array(values, float)
    if 0 < x.min() <= x.max() / 30 and np.median(x) < x.max() / 4:
        panel.set_xscale("log")
    elif len(x) <= 6 and np.diff(np.sort(x)).min(initial=np.inf) >= np.ptp(x) / 10:
        panel.set_xticks(x)
    else:
        panel.locator_params(axis="x", nbins=6, integer=bool((x % 1 == 0).all()))
    return x, True


def _band(cell: TableCell, average: Average) -> tuple[float | None, float | None, float | None]:
    if (summary := cell.summary) is None:
        return None, None, None
    if average == "median":
        return summary.lower_quartile, summary.median, summary.upper_quartile
    return summary.mean - (summary.std or 0), summary.mean, summary.mean + (summary.std or 0)
