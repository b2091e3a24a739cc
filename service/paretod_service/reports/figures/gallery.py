"""Which figures a campaign gets, what goes into them, and their files."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.figures.attainment import draw_height_maps, draw_surfaces
from paretod_service.reports.figures.fronts import MAX_LINES, MAX_POINTS, draw_parallel, draw_plane, draw_space
from paretod_service.reports.figures.indicators import draw_boxes, draw_convergence
from paretod_service.reports.figures.ranks import draw_ranks
from paretod_service.reports.figures.style import COLOURS, Front, Indicator, Series, house_style
from paretod_service.reports.labels import file_stems
from paretod_service.reports.results import ProblemFacts

_MAX_PROBLEMS = 60
_MAX_ROWS = 60  # algorithms in a figure that gives each a row, and so needs no colour to tell them apart
_MAX_FRONTS = 31
_DOTS_PER_INCH = 200
_SCREEN_DOTS_PER_INCH = 125


class Picture(NamedTuple):
    stem: str
    title: str
    caption: str
    width: int
    """On a screen, in pixels."""


class Gallery(NamedTuple):
    of_indicator: Mapping[str, Sequence[Picture]]
    of_problem: Mapping[str, Sequence[Picture]]
    warnings: Sequence[str]


class _Drawing(NamedTuple):
    kind: str
    title: str
    caption: str
    figure: Figure


def draw_gallery(analysis: Analysis, folder: Path) -> Gallery:
    results = analysis.results
    labels = [problem.label for problem in results.problems[:_MAX_PROBLEMS]]
    of_indicator, of_problem = {}, {}
    with house_style():
        for name, stem in zip(results.indicators, file_stems(results.indicators), strict=True):
            of_indicator[name] = [_save(drawing, stem, folder) for drawing in _ranks(analysis, name)]
        for problem, (label, stem) in enumerate(zip(labels, file_stems(labels), strict=True)):
            if pictures := [_save(drawing, stem, folder) for drawing in _drawings(analysis, problem)]:
                of_problem[label] = pictures
                gc.collect()  # a figure is a cycle that holds its pixels, and the collector cannot see their size
    cut = len(results.problems) > _MAX_PROBLEMS
    return Gallery(of_indicator, of_problem, [f"Only the first {_MAX_PROBLEMS} problems have figures."] * cut)


def _save(drawing: _Drawing, subject: str, folder: Path) -> Picture:
    figure, stem = drawing.figure, f"{drawing.kind}-{subject}"
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)  # or each file would be laid out anew, and drawn twice
    figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})  # so that equal runs give equal files
    figure.savefig(folder / f"{stem}.png", dpi=_DOTS_PER_INCH)
    return Picture(stem, drawing.title, drawing.caption, round(figure.get_figwidth() * _SCREEN_DOTS_PER_INCH))


def _ranks(analysis: Analysis, indicator: str) -> Iterator[_Drawing]:
    ranking = analysis.standings[indicator].ranking
    if ranking is None or ranking.critical_difference is None:
        return
    best = sorted(ranking.mean_ranks.items(), key=lambda item: item[1])[:_MAX_ROWS]
    ranks = {analysis.results.algorithms[algorithm]: rank for algorithm, rank in best}
    caption = f"Mean rank over {ranking.problems} problems; 1 is best."
    caption += " A bar joins algorithms that Nemenyi's test cannot tell apart."
    if len(best) < len(ranking.mean_ranks):
        caption += f" Only the best {len(best)} are shown."
    yield _Drawing(
        "ranks", "Critical difference", caption, draw_ranks(indicator, ranks, ranking.critical_difference)
    )


def _drawings(analysis: Analysis, problem: int) -> Iterator[_Drawing]:
    for draw in (_boxes, _convergence, _fronts):
        yield from draw(analysis, problem)


def _select(analysis: Analysis, problem: int, limit: int) -> tuple[list[int], list[Series], str]:
    """The algorithms to draw, their looks, and what the caption must say of any that are left out."""
    labels = analysis.results.algorithms
    chosen, everyone = analysis.leaders(problem, limit), analysis.leaders(problem, len(labels))
    # An algorithm keeps its colour from figure to figure, as long as there are enough.
    numbers = chosen if len(labels) <= len(COLOURS) else range(len(chosen))
    series = [Series.numbered(labels[each], number) for each, number in zip(chosen, numbers, strict=True)]
    note = (
        f" Of {len(everyone)} algorithms, the control and the best by {analysis.main_indicator(problem)} are shown."
    )
    return chosen, series, note if chosen != everyone else ""


def _boxes(analysis: Analysis, problem: int) -> Iterator[_Drawing]:
    results = analysis.results
    chosen, series, note = _select(analysis, problem, _MAX_ROWS)
    if len(results.algorithms) > len(COLOURS):  # repeated colours would suggest groups
        series = [Series.numbered(each.label, 0) for each in series]
    samples = {
        Indicator(name, results.indicators[name]): values[problem, chosen]
        for name, values in analysis.values.items()
        if not np.isnan(values[problem]).all()
    }
    if samples:
        caption = "Median and quartiles. Whiskers reach the last run within 1.5 interquartile ranges of the box."
        yield _Drawing(
            "box", "Box plots", caption + note, draw_boxes(results.problems[problem].label, series, samples)
        )


def _convergence(analysis: Analysis, problem: int) -> Iterator[_Drawing]:
    results = analysis.results
    chosen, series, note = _select(analysis, problem, len(COLOURS))
    curves = {
        Indicator(name, more_is_better): each_curve
        for name, more_is_better in results.indicators.items()
        if any(each_curve := [analysis.curve(name, problem, algorithm) for algorithm in chosen])
    }
    if curves:
        figure = draw_convergence(results.problems[problem].label, series, curves)
        yield _Drawing("convergence", "Convergence", f"The median, in a band between the quartiles.{note}", figure)


def _fronts(analysis: Analysis, problem: int) -> Iterator[_Drawing]:
    facts = analysis.results.problems[problem]
    if facts.objectives < 2:
        return
    chosen, series, note = _select(analysis, problem, len(COLOURS))
    fetched = [_fetch(analysis, problem, each, _MAX_FRONTS if facts.objectives <= 3 else 1) for each in chosen]
    true_front = _points(facts.true_front(), facts.objectives)
    if facts.objectives <= 3 and any(len(front.points) for runs in fetched for front in runs):
        sampled = any(len(analysis.completed(problem, each)) > _MAX_FRONTS for each in chosen)
        remarks = f" Drawn from {_MAX_FRONTS} of the runs." * sampled + note
        yield _attainment(facts, series, fetched, true_front, remarks)
    medians = [runs[0] for runs in fetched]
    if any(len(front.points) for front in medians):
        subject = f"The front of the median run by {analysis.main_indicator(problem) or 'number'}"
        yield from _median_runs(facts, series, medians, true_front, subject, note)


def _attainment(
    facts: ProblemFacts,
    series: Sequence[Series],
    fronts: Sequence[Sequence[Front]],
    true_front: FloatArray,
    note: str,
) -> _Drawing:
    points = [[front.points for front in runs] for runs in fronts]
    if facts.objectives == 2:
        caption = "The line bounds what half the runs attain; the band spans what any attains to what all do."
        figure = draw_surfaces(facts.label, series, points, true_front)
    else:
        caption = "The least f3 that half the runs attain at each f1 and f2. Dark is better; white is unattained."
        figure = draw_height_maps(facts.label, series, points)
    return _Drawing("attainment", "Attainment surfaces", caption + note, figure)


def _median_runs(
    facts: ProblemFacts,
    series: Sequence[Series],
    fronts: Sequence[Front],
    true_front: FloatArray,
    subject: str,
    note: str,
) -> Iterator[_Drawing]:
    if draw := {2: draw_plane, 3: draw_space}.get(facts.objectives):
        caption = f"{subject}, up to {MAX_POINTS} designs." + " The true front is grey." * bool(len(true_front))
        yield _Drawing("front", "Fronts", caption + note, draw(facts.label, series, fronts, true_front))
    scale = "the true front (grey)" if len(true_front) else "the fronts shown"
    caption = f"{subject}, up to {MAX_LINES} designs. Each objective is scaled to run from 0 to 1 over {scale}."
    figure = draw_parallel(facts.label, series, fronts, true_front)
    yield _Drawing("parallel", "Parallel coordinates", caption + note, figure)


def _fetch(analysis: Analysis, problem: int, algorithm: int, limit: int) -> list[Front]:
    """An algorithm's fronts, in one read: the median run's first, and then the earliest runs'."""
    results, facts = analysis.results, analysis.results.problems[problem]
    runs = [analysis.median_run(problem, algorithm), *analysis.completed(problem, algorithm)[:limit]]
    numbers = list(dict.fromkeys(run.run for run in runs))[:limit]
    fronts = results.fronts(results.algorithms[algorithm], facts.label, numbers)
    return [Front(number, _points(front, facts.objectives)) for number, front in zip(numbers, fronts, strict=True)]


def _points(given: FloatArray | None, objectives: int) -> FloatArray:
    points = np.asarray(() if given is None else given, float).reshape(-1, objectives)
    return np.asarray(points[np.isfinite(points).all(axis=1)])
