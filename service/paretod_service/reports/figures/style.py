"""The look that the figures share."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from paretod.arrays import FloatArray
from paretod_service.reports.labels import shorten, spell_out, wrap

WIDTH = 7.0  # inches: the text of a two-column journal
GREY = "#999999"
# The first seven are Okabe and Ito's for the colour-blind, without their yellow, which is too faint for a line.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#8C510A", "#AA44EE"),
)
_MARKERS = "os^Dv<>PX*ph"  # for print without colour
_LETTER_WIDTH = 0.6  # of ordinary text, in units of the font's size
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

    @classmethod
    def numbered(cls, label: str, number: int) -> "Series":
        return cls(label, COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)])


class Front(NamedTuple):
    """The feasible designs that one run ended with."""

    run: int
    points: FloatArray

    def title(self, series: Series) -> str:
        return f"{text(series.label, 26)}\nrun {self.run}{'' if len(self.points) else ': nothing feasible'}"


class Indicator(NamedTuple):
    """An indicator as an axis shows it."""

    name: str
    more_is_better: bool

    @property
    def label(self) -> str:
        return f"{text(self.name)} ({'higher' if self.more_is_better else 'lower'} is better)"

    def suits_logarithm(self, values: FloatArray) -> bool:
        """Whether these finite values span so much that a linear axis would squash the good ones."""
        if self.more_is_better or not len(values):
            return False
        return bool(0 < values.min() < values.max() / 30)


def house_style() -> AbstractContextManager[None]:
    """The figures' settings. They start from Matplotlib's defaults, so no `matplotlibrc` changes them."""
    settings = {
        "text.parse_math": False,  # labels are users' text
        "font.family": _font_families(),
        "font.size": 8,
        "axes.titlesize": 8,
        "figure.titlesize": 9,
        "figure.titleweight": "bold",
        "figure.labelsize": 8,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.linewidth": 0.6,
        "axes.formatter.limits": (-3, 6),
        "grid.color": "#e6e6e6",
        "lines.linewidth": 1.2,
        "legend.frameon": False,
        "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    }
    return matplotlib.style.context(["default", settings])


def text(label: str, width: int = 30, lines: int = 3) -> str:
    """A label wrapped to the width of so many ordinary letters, in characters that the fonts have."""
    spelled = shorten(spell_out(label, lambda each: ord(each) in _glyphs()), width * lines)
    font = font_manager.FontProperties(family=_font_families(), size=1)
    length, _, _ = text_to_path.get_text_width_height_descent(spelled, font, ismath=False)
    stretch = max(1, length / (_LETTER_WIDTH * max(1, len(spelled))))
    return "\n".join(wrap(spelled, max(5, round(width / stretch)), lines))


def grid(title: str, count: int, height: float, max_columns: int = 3) -> tuple[Figure, int, int]:
    """A figure with room for `count` panels of the given height, and its numbers of rows and columns."""
    rows = math.ceil(count / max_columns)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(WIDTH if columns > 1 else 0.7 * WIDTH, rows * height + 0.5), layout="constrained")
    figure.suptitle(text(title, 50, 2))
    return figure, rows, columns


def panels(
    title: str, count: int, height: float, *, max_columns: int = 3, shared: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels. Shared ones have the same limits, and one labelled vertical axis in each row."""
    figure, rows, columns = grid(title, count, height, max_columns)
    axes: list[Axes] = []
    for index in range(count):
        first = axes[0] if shared and axes else None
        axes.append(figure.add_subplot(rows, columns, index + 1, sharex=first, sharey=first))
        axes[-1].tick_params(labelleft=not shared or index % columns == 0)
    return figure, axes


def label_logarithm(axis: Axis) -> None:
    """Label a logarithmic axis in plain text, since mathtext is turned off."""
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 3) if high / 100 < low else (1,), numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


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
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *[name for name in _CJK_FONTS if name in installed][:1]]


@cache
def _glyphs() -> frozenset[int]:
    fonts = (font_manager.get_font(font_manager.findfont(family)) for family in _font_families())
    return frozenset(code for font in fonts for code in font.get_charmap())
