"""The tables of each indicator in words and rounded numbers, for HTML, Markdown and LaTeX to set."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from paretod.statistics.abyss import Omnibus
from paretod.statistics.comparison import TableCell, describe
from paretod.statistics.options import Average, Comparison
from paretod.statistics.ranking import Ranking
from paretod.statistics.verdicts import Tally
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.labels import counted, file_stems, shorten
from paretod_service.reports.results import CampaignResults

_MARKS = {"win": "+", "tie": "≈", "loss": "\N{MINUS SIGN}"}
_TESTS = {
    "rank-sum": "Wilcoxon rank-sum test",
    "signed-rank": "Wilcoxon signed-rank test on runs paired by number",
    "t-test": "Welch's t-test",
    "abyss": "ANOVA, Welch or Kruskal-Wallis test, chosen by normality and Levene tests",
}
_MEASURES = {"median": "Median and interquartile range", "mean": "Mean and standard deviation"}
_LONGEST_NOTE = 600
_METHODS = {"anova": "ANOVA", "welch": "Welch", "kruskal-wallis": "Kruskal-Wallis"}


@dataclass(frozen=True, slots=True)
class Entry:
    """A cell of a table. A part that does not apply is empty."""

    centre: str
    spread: str = ""
    mark: str = ""
    place: int | None = None
    runs: int | None = None
    """Given only if fewer than planned."""
    evidence: str = ""
    feasible: str = ""
    """How many runs ended with a feasible design, unless all did."""


@dataclass(frozen=True, slots=True)
class Row:
    label: str
    entries: Sequence[Entry]
    omnibus: str = ""


@dataclass(frozen=True)
class Table:
    stem: str
    caption: str
    notes: Sequence[str]
    corner: str
    """What the rows are."""
    headings: Sequence[str]
    """One for each algorithm."""
    control: int | None
    """The column that the marks refer to."""
    rows: Sequence[Row]
    totals: Sequence[Row] = ()

    @cached_property
    def has_omnibus(self) -> bool:
        return any(row.omnibus for row in self.rows)

    @cached_property
    def has_places(self) -> bool:
        return any(entry.place for row in self.rows for entry in row.entries)

    @cached_property
    def has_evidence(self) -> bool:
        return any(entry.evidence for row in self.rows for entry in row.entries)


Tables = Mapping[str, Sequence[Table]]
"""By indicator."""


def tabulate(analysis: Analysis) -> Tables:
    names = analysis.results.indicators
    tables = {}
    for name, stem in zip(names, file_stems(names), strict=True):
        tables[name] = [_main_table(analysis, name, stem), _other_average(analysis, name, stem)]
        if name in analysis.tournaments:
            tables[name].append(_pairs(analysis, name, f"{stem}-pairs"))
    return tables


def _main_table(analysis: Analysis, indicator: str, stem: str) -> Table:
    results, standings = analysis.results, analysis.standings[indicator]
    options = results.comparison
    rows = [
        Row(problem.label, _entries(analysis, problem.label, cells), _omnibus(omnibus, options.alpha))
        for problem, cells, omnibus in zip(results.problems, standings.cells, standings.omnibus, strict=True)
    ]
    caption = _caption(results, indicator, options.summary)
    notes, totals = _notes(analysis, indicator), _totals(analysis, indicator)
    return Table(stem, caption, notes, "Problem", results.algorithms, analysis.control, rows, totals)


def _other_average(analysis: Analysis, indicator: str, stem: str) -> Table:
    """The means if the results show medians, and the reverse."""
    results = analysis.results
    average: Average = "mean" if results.comparison.summary == "median" else "median"
    rows = []
    for problem, samples in zip(results.problems, analysis.values[indicator], strict=True):
        cells = describe(samples, average, more_is_better=results.indicators[indicator])
        rows.append(Row(problem.label, _entries(analysis, problem.label, cells)))
    caption = _caption(results, indicator, average)
    return Table(f"{stem}-{average}", caption, (), "Problem", results.algorithms, analysis.control, rows)


def _caption(results: CampaignResults, indicator: str, average: Average) -> str:
    better = "Higher" if results.indicators[indicator] else "Lower"
    return f"{_MEASURES[average]} of {indicator} over {counted(results.max_runs, 'run')}. {better} is better."


def _pairs(analysis: Analysis, indicator: str, stem: str) -> Table:
    labels, tournament = analysis.results.algorithms, analysis.tournaments[indicator]

    def entry(algorithm: int, rival: int) -> Entry:
        return Entry("") if algorithm == rival else _score(tournament.tally(algorithm, rival))

    rows = [Row(label, [entry(each, rival) for rival in range(len(labels))]) for each, label in enumerate(labels)]
    caption = f"Problems won/tied/lost in {indicator} by the row's algorithm against the column's."
    notes = [f"{_procedure(analysis.results.comparison, 'over all pairs on each problem')}."]
    return Table(stem, caption, notes, "Algorithm", labels, None, rows)


def _score(tally: Tally) -> Entry:
    return Entry(f"{tally.wins}/{tally.ties}/{tally.losses}")


def _procedure(options: Comparison, family: str) -> str:
    correction = f"Holm's correction {family}" if options.correction == "holm" else "no correction"
    return f"{_TESTS[options.test]}, level {options.alpha:g}, {correction}"


def _entries(analysis: Analysis, problem: str, cells: Sequence[TableCell]) -> list[Entry]:
    entries = []
    for algorithm, cell in zip(analysis.results.algorithms, cells, strict=True):
        entry = _entry(cell, analysis.results.max_runs)
        if cell.runs and (infeasible := analysis.infeasible[algorithm, problem]):
            entry = replace(entry, feasible=f"{cell.runs - infeasible}/{cell.runs} feasible")
        entries.append(entry)
    return entries


def _entry(cell: TableCell, planned: int) -> Entry:
    if cell.centre is None:
        return Entry("n/a")
    mark = evidence = ""
    if verdict := cell.verdict:
        mark = _MARKS[verdict.outcome]
        evidence = f"p = {verdict.adjusted_p_value:.2g}, A12 = {verdict.effect:.2f}"
    spread = "" if cell.spread is None or math.isinf(cell.centre) else _number(cell.spread, 1)
    return Entry(
        _number(cell.centre, 4), spread, mark, cell.place, cell.runs if cell.runs < planned else None, evidence
    )


def _number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}e}".replace("inf", "∞")


def _omnibus(omnibus: Omnibus | None, alpha: float) -> str:
    if omnibus is None:
        return ""
    return f"{_MARKS['win' if omnibus.p_value < alpha else 'loss']} {_METHODS[omnibus.method]}"


def _totals(analysis: Analysis, indicator: str) -> list[Row]:
    standings, algorithms = analysis.standings[indicator], range(len(analysis.results.algorithms))
    totals = []
    if len(algorithms) > 1:
        scores = [
            Entry("control") if each == analysis.control else _score(standings.tally(each)) for each in algorithms
        ]
        totals.append(Row("Win/tie/loss", scores))
    if standings.ranking:
        ranks = map(standings.ranking.mean_ranks.get, algorithms)
        totals.append(Row("Friedman rank", [Entry("n/a" if rank is None else f"{rank:.2f}") for rank in ranks]))
        if p_values := standings.ranking.against(analysis.control):
            entries = [Entry(f"{p_values[each]:.2g}" if each in p_values else "") for each in algorithms]
            totals.append(Row("Holm p of rank", entries))
    return totals


def _notes(analysis: Analysis, indicator: str) -> list[str]:
    results, standings = analysis.results, analysis.standings[indicator]
    options = results.comparison
    cells = [cell for row in standings.cells for cell in row]
    methods = {cell.verdict.method for cell in cells if cell.verdict}
    notes = []
    if methods:
        control = shorten(results.algorithms[analysis.control], 80)
        notes.append(
            f"Marks: better ({_MARKS['win']}), worse ({_MARKS['loss']}) or not significantly different "
            f"({_MARKS['tie']}) against {control} ({_procedure(options, 'on each problem')})."
        )
    if options.test == "t-test" and "rank-sum" in methods:
        notes.append("The rank-sum test stands in where t is undefined.")
    if any(standings.omnibus):
        notes.append(f"The last column tests all algorithms at once: {_MARKS['win']} if any differ.")
    if any(0 < cell.runs < results.max_runs for cell in cells):
        notes.append("Where a cell has fewer runs, their number is in square brackets.")
    if any(cell.centre is not None and math.isinf(cell.centre) for cell in cells):
        notes.append("A run that found no feasible design has a distance of ∞.")
    if indicator == "hv":
        notes += _reference_points(results)
    if standings.ranking:
        notes.append(_friedman(standings.ranking, len(results.problems)))
        if standings.ranking.against(analysis.control):
            notes.append("The last row tests each rank against the control's.")
    return notes


def _reference_points(results: CampaignResults) -> list[str]:
    points = {problem.label: problem.reference_text for problem in results.problems if problem.reference}
    if len(distinct := set(points.values())) == 1:
        return [f"The reference point is {distinct.pop()}."]
    listed = "; ".join(f"{shorten(label, 80)} {point}" for label, point in points.items())
    return [f"Reference points: {shorten(listed, _LONGEST_NOTE)}."] if points else []


def _friedman(ranking: Ranking, problems: int) -> str:
    if ranking.p_value is None:
        return "The ranks come from one problem, too few for Friedman's test."
    ranked = problems if ranking.problems == problems else f"{ranking.problems} of {problems}"
    return (
        f"Friedman's test over {ranked} problems: chi-squared = {ranking.statistic:.2f}, "
        f"p = {ranking.p_value:.2g}; Nemenyi's critical difference is {ranking.critical_difference:.2f}."
    )
