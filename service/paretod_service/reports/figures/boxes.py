"""Box plots of the final indicator values."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod_service.reports.figures.style import Indicator, Series, label_logarithm, panels, text

_MOST_OUTLIERS = 100


def draw_boxes(title: str, series: Sequence[Series], samples: Mapping[Indicator, FloatArray]) -> Figure:
    """A panel for each indicator in `samples`, whose values have a row of runs for each of the series."""
    labels = [text(each.label, 28) for each in series]
    row_height = 0.08 + 0.12 * max(label.count("\n") + 1 for label in labels)
    figure, axes = panels(title, len(samples), 0.6 + row_height * max(len(series), 3), most_columns=2)
    for panel, (indicator, values) in zip(axes, samples.items(), strict=True):
        for place, (each, sample) in enumerate(zip(series, values, strict=True)):
            _box(panel, place, sample, each.colour)
        if indicator.suits_logarithm(values[np.isfinite(values)]):
            panel.set_xscale("log")
            label_logarithm(panel.xaxis)
        else:
            panel.locator_params(axis="x", nbins=4)
        panel.set(xlabel=indicator.label, ylim=(len(series) - 0.5, -0.5), yticks=[])
        panel.grid(axis="x")
        if (position := panel.get_subplotspec()) and position.is_first_col():
            panel.set_yticks(range(len(series)), labels)
    return figure


def _box(panel: Axes, place: int, sample: FloatArray, colour: str) -> None:
    if infinite := np.isinf(sample).sum():
        beside = panel.get_yaxis_transform()
        panel.text(1.01, place, f"{infinite} at ∞", transform=beside, va="center", fontsize=7)
    if not len(finite := sample[np.isfinite(sample)]):
        return
    (box,) = boxplot_stats(finite)
    outliers = np.unique(box["fliers"])
    box["fliers"] = outliers[np.linspace(0, len(outliers) - 1, min(len(outliers), _MOST_OUTLIERS)).astype(int)]
    line = {"color": colour, "linewidth": 0.8}
    panel.bxp(
        [box],
        [place],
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
