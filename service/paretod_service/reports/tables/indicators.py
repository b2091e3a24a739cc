"""The tables of one indicator. Their stems are what follows the indicator's own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from paretod.statistics.abyss import Omnibus
from paretod.statistics.comparison import TableCell, describe
from paretod.statistics.options import Average
from paretod.statistics.ranking import Ranking
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.labels import counted, listed, shorten
from paretod_service.reports.results import CampaignResults
from paretod_service.reports.selection import Selection, Sweep
from paretod_service.reports.spelling import spell_indicator
from paretod_service.reports.tables.grid import (
    MARKS,
    MEASURES,
    Entry,
    Row,
    Table,
    cell_notes,
    entry_of,
    problem_row,
    procedure,
    scientific,
    score,
    tallies,
)

_METHODS = {"anova": "ANOVA", "welch": "Welch", "kruskal-wallis": "Kruskal-Wallis"}
_Cells = Sequence[Sequence[TableCell]]


def indicator_tables(selection: Selection, indicator: str) -> Iterator[Table]:
    analysis = selection.rivals
    yield _main_table(selection, indicator)
    yield _other_average(selection, indicator)
    if indicator in analysis.tournaments:
        yield _pairs(analysis, indicator)
    yield from (_sweep(sweep, indicator) for sweep in selection.sweeps)


def _main_table(selection: Selection, indicator: str) -> Table:
    analysis = selection.rivals
    results, standings = analysis.results, analysis.standings[indicator]
    table = _comparison(selection, indicator, results.comparison.summary, standings.cells)
    notes, totals = list(table.notes), list(table.totals)
    rows = [
        replace(row, omnibus=_omnibus(omnibus, results.comparison.alpha))
        for row, omnibus in zip(table.rows, standings.omnibus, strict=True)
    ]
    if any(standings.omnibus):
        notes.append(f"The last column tests all algorithms at once: {MARKS['win']} if any differ.")
    if ranking := standings.ranking:
        notes.append(_friedman(ranking, len(results.problems)))
        totals.append(_ranks(analysis, ranking))
        if p_values := ranking.against(analysis.control):
            entries = [
                Entry(f"{p_values[each]:.2g}" if each in p_values else "") for each in range(len(table.headings))
            ]
            totals.append(Row("Holm's p", entries))
            notes.append("Holm's p tests each rank against the control's.")
    return replace(table, rows=rows, notes=notes, totals=totals)


def _other_average(selection: Selection, indicator: str) -> Table:
    """The means if the results show medians, and the reverse. The tests compare whole samples, and so stay."""
    analysis = selection.rivals
    average: Average = "mean" if analysis.results.comparison.summary == "median" else "median"
    more_is_better, cells = analysis.results.indicators[indicator], []
    for samples, tested in zip(analysis.values[indicator], analysis.standings[indicator].cells, strict=True):
        described = describe(samples, average, more_is_better=more_is_better)
        cells.append([replace(cell, verdict=each.verdict) for cell, each in zip(described, tested, strict=True)])
    return replace(_comparison(selection, indicator, average, cells), stem=f"-{average}")


def _comparison(selection: Selection, indicator: str, average: Average, cells: _Cells) -> Table:
    analysis = selection.rivals
    caption = _caption(analysis.results, spell_indicator(indicator), indicator, average)
    notes = [*_notes(analysis, indicator, cells), *_picked_settings(selection.sweeps)]
    rows, totals = _rows(analysis, cells), tallies(analysis, cells)
    return Table("", caption, notes, analysis.algorithm_names, analysis.control, rows, totals)


def _sweep(sweep: Sweep, indicator: str) -> Table:
    analysis, cells = sweep.analysis, sweep.analysis.cells[indicator]
    subject = f"{spell_indicator(indicator)} for each setting of {shorten(sweep.name, 80)},"
    caption = _caption(analysis.results, subject, indicator, analysis.results.comparison.summary)
    headings = [", ".join(sweep.setting(label)) for label in sweep.values]
    totals = [_ranks(analysis, ranking)] if (ranking := analysis.ranking(indicator)) else []
    notes = _notes(analysis, indicator, cells)
    return Table(f"-sweep-{sweep.stem}", caption, notes, headings, None, _rows(analysis, cells), totals)


def _pairs(analysis: Analysis, indicator: str) -> Table:
    names, tournament = analysis.algorithm_names, analysis.tournaments[indicator]

    def entry(algorithm: int, rival: int) -> Entry:
        return Entry("") if algorithm == rival else score(tournament.tally(algorithm, rival))

    rows = [Row(name, [entry(each, rival) for rival in range(len(names))]) for each, name in enumerate(names)]
    caption = f"Problems won/tied/lost in {spell_indicator(indicator)} by the row's algorithm against the column's."
    notes = [f"{procedure(analysis.results.comparison, 'over all pairs on each problem')}."]
    return Table("-pairs", caption, notes, names, None, rows)


def _caption(results: CampaignResults, subject: str, indicator: str, average: Average) -> str:
    better = "Higher" if results.indicators[indicator] else "Lower"
    return f"{MEASURES[average]} of {subject} over {counted(results.max_runs, 'run')}. {better} is better."


def _rows(analysis: Analysis, cells: _Cells) -> list[Row]:
    results, rows = analysis.results, []
    planned = results.max_runs
    for problem, (facts, row) in enumerate(zip(results.problems, cells, strict=True)):
        entries = []
        for algorithm, cell in zip(results.algorithms, row, strict=True):
            entry = entry_of(cell, planned, results.options.digits)
            if cell.runs and (infeasible := analysis.infeasible[algorithm, facts.label]):
                entry = replace(entry, feasible=f"{cell.runs - infeasible}/{cell.runs} feasible")
            entries.append(entry)
        rows.append(problem_row(analysis, problem, entries))
    return rows


def _ranks(analysis: Analysis, ranking: Ranking) -> Row:
    ranks = map(ranking.mean_ranks.get, range(len(analysis.results.algorithms)))
    return Row("Friedman rank", [Entry("n/a" if rank is None else f"{rank:.2f}") for rank in ranks])


def _omnibus(omnibus: Omnibus | None, alpha: float) -> str:
    if omnibus is None:
        return ""
    return f"{MARKS['win' if omnibus.p_value < alpha else 'loss']} {_METHODS[omnibus.method]}"


def _notes(analysis: Analysis, indicator: str, cells: _Cells) -> list[str]:
    notes = cell_notes(analysis, cells)
    if any(cell.centre is not None and math.isinf(cell.centre) for row in cells for cell in row):
        notes.append("A run that found no feasible design has a distance of ∞.")
    if error := max((run.standard_errors.get(indicator, 0) for run in analysis.results.runs), default=0):
        notes.append(f"Some values are estimates; a run's largest standard error is {scientific(error, 2)}.")
    if indicator == "hv":
        points = {problem.reference_text for problem in analysis.results.problems if problem.reference}
        if len(points) == 1:
            notes.append(f"The reference point is {points.pop()}.")
    return notes


def _picked_settings(sweeps: Sequence[Sweep]) -> list[str]:
    if not (names := [*dict.fromkeys(shorten(sweep.name, 30) for sweep in sweeps if sweep.best)]):
        return []
    return [f"The setting of {listed(names, ', ')} is the best-ranked of a sweep on these runs, which favours it."]


def _friedman(ranking: Ranking, problems: int) -> str:
    if ranking.p_value is None:
        return "The ranks come from one problem, too few for Friedman's test."
    ranked = problems if ranking.problems == problems else f"{ranking.problems} of {problems}"
    return (
        f"Friedman's test over {ranked} problems: \N{GREEK SMALL LETTER CHI}² = {ranking.statistic:.2f}, "
        f"p = {ranking.p_value:.2g}; Nemenyi's critical difference is {ranking.critical_difference:.2f}."
    )
