"""A campaign's figures, and their files."""

import gc
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from paretod_service.reports.figures.drawings import MAX_SWEEPS, Drawing, of_indicator, of_problem
from paretod_service.reports.figures.style import house_style
from paretod_service.reports.labels import file_stems
from paretod_service.reports.selection import Selection

_MAX_PROBLEMS = 60
_DOTS_PER_INCH = 300
_SCREEN_DOTS_PER_INCH = 150


class Picture(NamedTuple):
    stem: str
    title: str
    caption: str
    width: int
    """On a screen, in pixels."""


class Gallery(NamedTuple):
    of_indicator: Mapping[str, Sequence[Picture]]
    of_problem: Mapping[str, Sequence[Picture]]
    """By the problem's title."""
    warnings: Sequence[str]

    @property
    def pictures(self) -> list[Picture]:
        return list(chain(*self.of_indicator.values(), *self.of_problem.values()))


def draw_gallery(selection: Selection, folder: Path) -> Gallery:
    results = selection.rivals.results
    by_indicator, by_problem = {}, {}
    with house_style(results.options.width):
        for name, stem in zip(results.indicators, file_stems(results.indicators), strict=True):
            by_indicator[name] = [_save(drawing, stem, folder) for drawing in of_indicator(selection.rivals, name)]
        for problem, stem in enumerate(file_stems(each.label for each in results.problems[:_MAX_PROBLEMS])):
            if pictures := [_save(drawing, stem, folder) for drawing in of_problem(selection, problem)]:
                by_problem[selection.rivals.problem_titles[problem]] = pictures
                gc.collect()  # a figure is a cycle that holds its pixels, and the collector cannot see their size
    limits = ("problems", results.problems, _MAX_PROBLEMS), ("sweeps", selection.sweeps, MAX_SWEEPS)
    warnings = [
        f"Only the first {limit} {what} have figures." for what, every, limit in limits if len(every) > limit
    ]
    return Gallery(by_indicator, by_problem, warnings)


def _save(drawing: Drawing, subject: str, folder: Path) -> Picture:
    figure, stem = drawing.figure, f"{drawing.kind}-{subject}" + f"_{drawing.part}" * (drawing.part > 1)
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)  # or each file would be laid out anew, and drawn twice
    figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})  # so that equal runs give equal files
    figure.savefig(folder / f"{stem}.png", dpi=_DOTS_PER_INCH)
    return Picture(stem, drawing.title, drawing.caption, round(figure.get_figwidth() * _SCREEN_DOTS_PER_INCH))
