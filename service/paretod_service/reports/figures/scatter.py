"""Fronts of two or three objectives as points."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod_service.reports.figures.style import GREY, Front, Series, extent, grid, panels, thin

MOST_POINTS = 500


def draw_plane(title: str, series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    """`fronts` has one for each of the series, and `true_front` may be empty."""
    figure, axes = panels(title, len(series), 2.1, shared=True)
    for panel, each, front in zip(axes, series, fronts, strict=True):
        panel.plot(*thin(true_front, MOST_POINTS).T, ".", color=GREY, markersize=1)
        panel.plot(*thin(front.points, MOST_POINTS).T, "o", color=each.colour, markersize=2, markeredgewidth=0)
        panel.set(title=front.title(each), xlabel="f1")
        panel.locator_params(nbins=4)
    figure.supylabel("f2")
    return figure


def draw_space(title: str, series: Sequence[Series], fronts: Sequence[Front], true_front: FloatArray) -> Figure:
    """The same in perspective, seen from the dominated side."""
    low, high = extent([true_front, *(front.points for front in fronts)])
    x, y, z = zip(low, high, strict=True)
    figure, rows, columns = grid(title, len(series), 2.5)
    figure.set_layout_engine("constrained", rect=(0.03, 0, 0.97, 1))  # for the first column's f3
    for place, (each, front) in enumerate(zip(series, fronts, strict=True), 1):
        panel = figure.add_subplot(rows, columns, place, projection="3d", elev=25, azim=45)
        panel.plot(*thin(true_front, MOST_POINTS).T, ".", color=GREY, markersize=1, alpha=0.5)
        panel.plot(*thin(front.points, MOST_POINTS).T, "o", color=each.colour, markersize=2.5, markeredgewidth=0)
        panel.set(xlim=x, ylim=y, zlim=z)
        panel.set_title(front.title(each), y=0.95)
        for number, axis in enumerate((panel.xaxis, panel.yaxis, panel.zaxis), 1):
            axis.set_label_text(f"f{number}")
            axis.labelpad = -6
        panel.set_box_aspect(None, zoom=0.9)  # the layout leaves no room for the labels of a 3D panel
        panel.tick_params(pad=-2, labelsize=7)
        panel.locator_params(nbins=3)
    return figure
