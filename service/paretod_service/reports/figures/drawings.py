"""Which figures an indicator or a problem gets, what goes into them, and their captions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from matplotlib.figure import Figure

from paretod.arrays import FloatArray
from paretod.campaign.report_options import FigureKind
from paretod.statistics.summaries import present
from paretod.statistics.targets import GAPS
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.figures import sweep as sweeps
from paretod_service.reports.figures.attainment import draw_height_maps, draw_surfaces
from paretod_service.reports.figures.fronts import MAX_LINES, MAX_POINTS, draw_parallel, draw_plane, draw_space
from paretod_service.reports.figures.indicators import CURVES_HEIGHT, boxes_height, draw_boxes, draw_convergence
from paretod_service.reports.figures.ranks import draw_ranks
from paretod_service.reports.figures.reached import draw_feasibility, draw_targets
from paretod_service.reports.figures.style import COLOURS, MAX_HEIGHT, Front, Indicator, Series
from paretod_service.reports.labels import counted, listed, shorten
from paretod_service.reports.reaching import reaching
from paretod_service.reports.selection import Selection, Sweep
from paretod_service.reports.spelling import spell_indicator

MAX_SWEEPS = 10
_MAX_ROWS = 40  # algorithms in a figure that gives each a row, and so needs no colour to tell them apart
_MAX_FRONTS = 31
_LEGEND_HEIGHT = 1.0

_Panel = TypeVar("_Panel")


class Drawing(NamedTuple):
    kind: str
    title: str
    caption: str
    figure: Figure
    part: int = 1
    """Indicators whose panels do not fit one page go on in further figures."""


def of_indicator(analysis: Analysis, indicator: str) -> Iterator[Drawing]:
    if _wants(analysis, "ranks"):
        yield from _ranks(analysis, indicator)
    if _wants(analysis, "targets"):
        yield from _targets(analysis, indicator)


def of_problem(selection: Selection, problem: int) -> Iterator[Drawing]:
    analysis = selection.rivals
    if _wants(analysis, "box"):
        yield from _boxes(analysis, problem)
    if _wants(analysis, "convergence"):
        yield from _convergence(analysis, problem)
    if _wants(analysis, "feasibility") and problem in analysis.constrained:
        yield from _feasibility(analysis, problem)
    for sweep in selection.sweeps[:MAX_SWEEPS] if _wants(analysis, "sweep") else ():
        yield from _sweep(analysis, sweep, problem)
    if _wants(analysis, "attainment", "front", "parallel") and analysis.results.problems[problem].objectives > 1:
        yield from _fronts(analysis, problem)


def _wants(analysis: Analysis, *kinds: FigureKind) -> bool:
    wanted = analysis.results.options.figures
    return wanted is None or any(kind in wanted for kind in kinds)


def _ranks(analysis: Analysis, indicator: str) -> Iterator[Drawing]:
    ranking = analysis.standings[indicator].ranking
    if ranking is None or ranking.critical_difference is None:
        return
    best = sorted(ranking.mean_ranks.items(), key=lambda item: item[1])[:_MAX_ROWS]
    ranks = {analysis.algorithm_names[algorithm]: rank for algorithm, rank in best}
    title = f"Mean ranks by {spell_indicator(indicator)} over {ranking.problems} problems"
    caption = "1 is best. A bar joins algorithms that lie within the critical difference (CD) of Nemenyi's test."
    if len(best) < len(ranking.mean_ranks):
        caption += f" Only the best {len(best)} are shown."
    yield Drawing("ranks", title, caption, draw_ranks(ranks, ranking.critical_difference))


def _targets(analysis: Analysis, indicator: str) -> Iterator[Drawing]:
    results, every = analysis.results, list(reaching(analysis, indicator))
    ranks = ranking.mean_ranks if (ranking := analysis.standings[indicator].ranking) else {}
    with_curves = sorted({algorithm for each in every for algorithm in each.lengths})
    best_first = sorted(with_curves, key=lambda each: (each != analysis.control, ranks.get(each, np.inf)))
    chosen = sorted(best_first[: len(COLOURS)])
    if not (shared := [each for each in every if each.lengths.keys() >= set(chosen)]):
        return
    budgets = [results.problems[each.problem].evaluations for each in shared]
    budget = budgets[0] if len(set(budgets)) == 1 else None
    lengths = [
        [each.lengths[algorithm] / (1 if budget else own) for each, own in zip(shared, budgets, strict=True)]
        for algorithm in chosen
    ]
    if stated := results.options.targets.get(indicator):
        targets = f"The targets are {listed([f'{each:g}' for each in stated], ', ')}."
    else:
        targets = (
            f"A problem's {len(GAPS)} targets leave from {GAPS[0]:.0%} to {GAPS[-1]:.1%} of the gap "
            "between the median at the first checkpoint and the best value of any run."
        )
    title = f"Targets of {spell_indicator(indicator)} reached, over all runs on {counted(len(shared), 'problem')}"
    note = f" Of {len(with_curves)} algorithms, the control and the best are shown." * (chosen != with_curves)
    yield Drawing("targets", title, targets + note, draw_targets(_series(analysis, chosen), lengths, budget))


def _series(analysis: Analysis, chosen: Sequence[int]) -> list[Series]:
    """An algorithm keeps its colour from figure to figure, as long as there are enough."""
    names = analysis.algorithm_names
    numbers = chosen if len(names) <= len(COLOURS) else range(len(chosen))
    return [Series.numbered(names[each], number) for each, number in zip(chosen, numbers, strict=True)]


def _select(analysis: Analysis, problem: int, limit: int) -> tuple[list[int], str]:
    """The algorithms to draw, and what the caption must say of any that are left out."""
    chosen, everyone = analysis.leaders(problem, limit), analysis.leaders(problem, len(analysis.algorithm_names))
    note = f" Of {len(everyone)} algorithms, the control and the best by {_judge(analysis, problem)} are shown."
    return chosen, note * (chosen != everyone)


def _judge(analysis: Analysis, problem: int) -> str:
    return spell_indicator(analysis.main_indicator(problem) or "number")


def _on(analysis: Analysis, problem: int) -> str:
    return f"on {shorten(analysis.problem_titles[problem], 80)}"


def _parts(panels: Mapping[Indicator, _Panel], height: float) -> Iterator[tuple[int, str, dict[Indicator, _Panel]]]:
    """Panels of this height in groups that fit a page, each with its number and its indicators' names."""
    size, items = max(1, int((MAX_HEIGHT - _LEGEND_HEIGHT) / height)), list(panels.items())
    for part, start in enumerate(range(0, len(items), size), 1):
        group = dict(items[start : start + size])
        *others, last = (spell_indicator(each.name) for each in group)
        yield part, f"{', '.join(others)} and {last}" if others else last, group


def _boxes(analysis: Analysis, problem: int) -> Iterator[Drawing]:
    chosen, note = _select(analysis, problem, _MAX_ROWS)
    if not (series := _series(analysis, chosen)):
        return
    if len(analysis.algorithm_names) > len(COLOURS):  # repeated colours would suggest groups
        series = [Series.numbered(each.label, 0) for each in series]
    samples = {
        Indicator(name, analysis.results.indicators[name]): values[problem, chosen]
        for name, values in analysis.values.items()
        if not np.isnan(values[problem]).all()
    }
    caption = f"Median and quartiles; whiskers reach the last run within 1.5 interquartile ranges.{note}"
    for part, names, group in _parts(samples, boxes_height(series)):
        yield Drawing("box", f"Final {names} {_on(analysis, problem)}", caption, draw_boxes(series, group), part)


def _convergence(analysis: Analysis, problem: int) -> Iterator[Drawing]:
    chosen, note = _select(analysis, problem, len(COLOURS))
    chosen = [each for each in chosen if any(run.curves for run in analysis.completed(problem, each))]
    curves = {
        Indicator(name, more_is_better): each_curve
        for name, more_is_better in analysis.results.indicators.items()
        if any(each_curve := [analysis.curve(name, problem, algorithm) for algorithm in chosen])
    }
    for part, names, group in _parts(curves, CURVES_HEIGHT):
        title, figure = (
            f"Convergence of {names} {_on(analysis, problem)}",
            draw_convergence(_series(analysis, chosen), group),
        )
        yield Drawing("convergence", title, f"The median, in a band between the quartiles.{note}", figure, part)


def _feasibility(analysis: Analysis, problem: int) -> Iterator[Drawing]:
    chosen, note = _select(analysis, problem, len(COLOURS))
    if lengths := {each: runs for each in chosen if len(runs := present(analysis.first_feasible[problem, each]))}:
        budget = analysis.results.problems[problem].evaluations
        figure = draw_feasibility(_series(analysis, [*lengths]), [*lengths.values()], budget)
        caption = f"The share of the runs that have found a feasible design.{note}"
        yield Drawing("feasibility", f"Feasibility {_on(analysis, problem)}", caption, figure)


def _sweep(analysis: Analysis, sweep: Sweep, problem: int) -> Iterator[Drawing]:
    results, control = analysis.results, analysis.control
    is_rival = results.algorithms[control] not in sweep.values
    responses = {
        Indicator(name, results.indicators[name]): sweeps.Response(
            cells[problem], analysis.cells[name][problem][control].centre if is_rival else None
        )
        for name, cells in sweep.analysis.cells.items()
        if any(cell.runs for cell in cells[problem])
    }
    average = results.comparison.summary
    caption = "Median and quartiles." if average == "median" else "Mean and standard deviation."
    if (count := len(sweeps.lines_of(sweep)[1])) > sweeps.MAX_LINES:
        caption += f" The first {sweeps.MAX_LINES} of {count} combinations of the other parameters are shown."
    for part, names, group in _parts(responses, CURVES_HEIGHT):
        figure = sweeps.draw_sweep(sweep, group, average, analysis.algorithm_names[control])
        title = f"Sensitivity of {shorten(sweep.name, 80)} in {names} {_on(analysis, problem)}"
        yield Drawing(f"sweep-{sweep.stem}", title, caption, figure, part)


def _fronts(analysis: Analysis, problem: int) -> Iterator[Drawing]:
    facts, where = analysis.results.problems[problem], _on(analysis, problem)
    chosen, note = _select(analysis, problem, len(COLOURS))
    has_surfaces = facts.objectives <= 3 and _wants(analysis, "attainment")
    series = _series(analysis, chosen)
    fetched = [_fetch(analysis, problem, each, _MAX_FRONTS if has_surfaces else 1) for each in chosen]
    true_front = _points(facts.true_front(), facts.objectives)
    if has_surfaces and any(len(front.points) for runs in fetched for front in runs):
        sampled = any(len(analysis.completed(problem, each)) > _MAX_FRONTS for each in chosen)
        points = [[front.points for front in runs] for runs in fetched]
        if facts.objectives == 2:
            caption = "The line bounds what half the runs attain; the band spans what any attains to what all do."
            figure = draw_surfaces(series, points, true_front)
        else:
            caption = "The least third objective that half the runs attain. Dark is better; white is unattained."
            figure = draw_height_maps(series, points)
        caption += f" Drawn from {_MAX_FRONTS} of the runs." * sampled + note
        yield Drawing("attainment", f"Attainment surfaces {where}", caption, figure)
    medians = [runs[0] for runs in fetched]
    if not any(len(front.points) for front in medians):
        return
    numbers = ", ".join(str(each.run) for each in medians)
    runs = f"The median run by {_judge(analysis, problem)} (number{'s' * (len(medians) > 1)} {numbers})"
    most = max(len(front.points) for front in medians)
    if (draw := {2: draw_plane, 3: draw_space}.get(facts.objectives)) and _wants(analysis, "front"):
        caption = runs + f", up to {MAX_POINTS} designs" * (most > MAX_POINTS) + "."
        caption += " The Pareto front is grey." * bool(len(true_front)) + note
        yield Drawing("front", f"Final fronts {where}", caption, draw(series, medians, true_front))
    if _wants(analysis, "parallel"):
        scale = "the Pareto front (grey)" if len(true_front) else "the fronts shown"
        caption = runs + f", up to {MAX_LINES} designs" * (most > MAX_LINES)
        caption += f". Each objective is scaled to run from 0 to 1 over {scale}.{note}"
        title = f"Final fronts {where}, in parallel coordinates"
        yield Drawing("parallel", title, caption, draw_parallel(series, medians, true_front))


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
