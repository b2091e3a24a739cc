"""The look that the figures share."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from paretod.arrays import FloatArray
from paretod_service.reports.labels import shorten, spell_out, wrap
from paretod_service.reports.spelling import spell_indicator

MAX_HEIGHT = 6.0  # inches, which leaves a page room for a caption
GREY = "#999999"
# The first seven are Okabe and Ito's for the colour-blind, without their yellow, which is too faint for a line.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#8C510A", "#AA44EE"),
)
_MARKERS = "os^Dv<>PX*ph"  # for print without colour
_LINE_STYLES = ("-", "--", "-.", ":")
_MM_PER_INCH = 25.4
_LETTER_WIDTH = 0.55  # of ordinary text, in units of the font's size
_TICKS = {"labelsize": 7.5, "major.size": 2.5, "major.width": 0.6, "major.pad": 2}
_CJK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
)


class Series(NamedTuple):
    """An algorithm as a figure shows it."""

    label: str
    colour: str
    marker: str
    line: str

    @classmethod
    def numbered(cls, label: str, number: int) -> "Series":
        return cls(label, *(each[number % len(each)] for each in (COLOURS, _MARKERS, _LINE_STYLES)))

    @property
    def look(self) -> dict[str, Any]:
        """Its line, as `plot` takes it."""
        return {"color": self.colour, "marker": self.marker, "linestyle": self.line}


class Front(NamedTuple):
    """The feasible designs that one run ended with."""

    run: int
    points: FloatArray


class Indicator(NamedTuple):
    """An indicator as an axis shows it."""

    name: str
    more_is_better: bool

    @property
    def label(self) -> str:
        return text(spell_indicator(self.name), 24, 2)

    def suits_logarithm(self, values: FloatArray) -> bool:
        """Whether these finite values span so much that a linear axis would squash the good ones."""
        if self.more_is_better or not len(values):
            return False
        return bool(0 < values.min() < values.max() / 30)


def house_style(width: float) -> AbstractContextManager[None]:
    """The settings for figures so many mm wide. They start from Matplotlib's defaults, not a `matplotlibrc`."""
    settings = {
        "figure.figsize": (width / _MM_PER_INCH, MAX_HEIGHT),
        "figure.constrained_layout.h_pad": 0.035,
        "figure.constrained_layout.w_pad": 0.02,
        "mathtext.fontset": "stix",
        "font.family": _font_families(),
        "font.size": 8,
        "axes.titlesize": 8,
        "axes.titlepad": 3,
        "axes.labelpad": 2,
        "figure.labelsize": 8,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.linewidth": 0.6,
        "axes.formatter.limits": (-3, 5),
        "axes.formatter.useoffset": False,
        **{f"{axis}tick.{name}": value for axis in "xy" for name, value in _TICKS.items()},
        "grid.color": "#e6e6e6",
        "grid.linewidth": 0.5,
        "lines.linewidth": 0.9,
        "lines.markersize": 3,
        "legend.columnspacing": 1.2,
        "legend.handletextpad": 0.5,
        "legend.labelspacing": 0.3,
        "legend.borderpad": 0.1,
        "legend.frameon": False,
        "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    }
    return matplotlib.style.context(["default", settings])


def text(label: str, width: int = 30, lines: int = 3) -> str:
    """A label as wide as so many ordinary letters, in characters that the fonts have, and never a formula."""
    spelled = shorten(spell_out(label, lambda each: ord(each) in _glyphs()), width * lines)
    font = font_manager.FontProperties(family=_font_families(), size=1)
    length, _, _ = text_to_path.get_text_width_height_descent(spelled, font, ismath=False)
    stretch = max(1, length / (_LETTER_WIDTH * max(1, len(spelled))))
    return "\n".join(wrap(spelled, max(5, round(width / stretch)), lines)).replace("$", r"\$")


def blank(height: float) -> Figure:
    """A figure as wide as the column."""
    return Figure(figsize=(figure_width(), height), layout="constrained")


def figure_width() -> float:
    return float(matplotlib.rcParams["figure.figsize"][0])


def stacked(count: int, height: float) -> tuple[Figure, list[Axes]]:
    """A figure with panels of the given height, one above the other."""
    figure = blank(count * height)
    return figure, list(figure.subplots(count, squeeze=False)[:, 0])


def grid(count: int, aspect: float) -> tuple[Figure, int, int]:
    """A figure with room for a small panel for each algorithm, and its numbers of rows and columns."""
    columns = min(count, max(2, int(figure_width() / 1.6)))
    if math.ceil(count / columns) * aspect * figure_width() / columns > MAX_HEIGHT and count > 1:
        columns += 1
    rows = math.ceil(count / columns)
    height = min(aspect * figure_width() / columns, 2.4)
    return blank(min(rows * height + 0.3, MAX_HEIGHT)), rows, columns


def multiples(titles: Sequence[str], aspect: float, *, shared: bool = True) -> tuple[Figure, list[Axes]]:
    """A figure with a small panel under each title. Shared ones have the same limits."""
    figure, rows, columns = grid(len(titles), aspect)
    figure.set_layout_engine("constrained", rect=(0, 0, 0.97, 1))  # a title can be wider than its panel
    axes: list[Axes] = []
    for index, title in enumerate(titles):
        first = axes[0] if shared and axes else None
        axes.append(figure.add_subplot(rows, columns, index + 1, sharex=first, sharey=first))
        axes[-1].set_title(panel_title(title, columns))
        axes[-1].tick_params(
            labelleft=not shared or index % columns == 0, labelbottom=index + columns >= len(titles)
        )
        axes[-1].locator_params(nbins=3)
    return figure, axes


def panel_title(label: str, columns: int) -> str:
    return text(label, int(15 * (figure_width() - 0.4) / columns), 2)


def name_objectives(axes: Sequence[Axes]) -> None:
    """Label the axes that have numbers."""
    for panel in axes:
        for number, axis in enumerate((panel.xaxis, panel.yaxis), 1):
            if axis.get_major_ticks()[0].label1.get_visible():
                axis.set_label_text(f"$f_{number}$")


def add_legend(figure: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """A legend under the panels, for which the figure grows."""
    wrapped = [text(label, 22, 2) for label in labels]
    for columns in range(min(len(labels), 6), 0, -1):
        legend = figure.legend(handles, wrapped, loc="outside lower center", ncols=columns)
        size = legend.get_window_extent().size / figure.dpi
        if columns == 1 or size[0] < figure_width() - 0.05:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + size[1] + 0.1)


def label_logarithm(axis: Axis) -> None:
    """Label a logarithmic axis, which has too few powers of ten if it is short."""
    low, high = axis.get_data_interval()
    if high / 100 < low:
        axis.set_major_locator(LogLocator(subs=(1, 3), numticks=6))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def count_evaluations(panel: Axes) -> None:
    panel.set_xlabel("Evaluations")
    panel.locator_params(axis="x", nbins=5, integer=True)
    panel.xaxis.set_major_formatter("{x:,.0f}")


def extent(sets: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest value of each objective, moved apart where they are equal."""
    points = np.concatenate(sets)
    low, high = points.min(axis=0), points.max(axis=0)
    size = np.maximum(np.abs(low), np.abs(high))
    room = np.where(high - low > 1e-9 * size, 0, np.where(size > 0, 0.05 * size, 0.5))
    return low - room, high + room


def thin(points: FloatArray, limit: int) -> FloatArray:
    """At most so many rows, evenly spaced in the first objective's order."""
    if len(points) <= limit:
        return points
    rows = np.argsort(points[:, 0])[np.linspace(0, len(points) - 1, limit).astype(int)]
    return np.asarray(points[rows])


@cache
def _font_families() -> list[str]:
    """STIX is a Times, as most journals' text is. The others supply what it lacks."""
    installed = set(font_manager.get_font_names())
    return ["STIXGeneral", "DejaVu Sans", *[name for name in _CJK_FONTS if name in installed][:1]]


@cache
def _glyphs() -> frozenset[int]:
    fonts = (font_manager.get_font(font_manager.findfont(family)) for family in _font_families())
    return frozenset(code for font in fonts for code in font.get_charmap())
