"""A table with a column for each algorithm, and the parts from which all such tables are made."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from paretod.statistics.comparison import TableCell
from paretod.statistics.options import Comparison
from paretod.statistics.verdicts import Tally, tally
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.labels import shorten

MARKS = {"win": "+", "tie": "≈", "loss": "\N{MINUS SIGN}"}
MEASURES = {"median": "Median (interquartile range)", "mean": "Mean (standard deviation)"}
SIZES = "M objectives, D variables."
_TESTS = {
    "rank-sum": "Wilcoxon rank-sum test",
    "signed-rank": "Wilcoxon signed-rank test on runs paired by number",
    "t-test": "Welch's t-test",
    "abyss": "ANOVA, Welch or Kruskal-Wallis test, chosen by normality and Levene tests",
}
_SPREAD_DIGITS = 2

Format = Callable[[float, int], str]
"""Writes a number with so many significant digits."""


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
    sizes: tuple[str, ...] = ()
    """A problem's numbers of objectives and variables."""
    omnibus: str = ""


@dataclass(frozen=True)
class Table:
    stem: str
    caption: str
    notes: Sequence[str]
    headings: Sequence[str]
    """One for each algorithm."""
    control: int | None
    """The column that the marks refer to."""
    rows: Sequence[Row]
    totals: Sequence[Row] = ()

    @property
    def corner(self) -> tuple[str, ...]:
        """The headings of the columns that say what a row is."""
        return ("Problem", "M", "D") if self.rows[0].sizes else ("Algorithm",)

    @cached_property
    def has_omnibus(self) -> bool:
        return any(row.omnibus for row in self.rows)

    @cached_property
    def has_places(self) -> bool:
        return any(entry.place for row in self.rows for entry in row.entries)

    @cached_property
    def has_evidence(self) -> bool:
        return any(entry.evidence for row in self.rows for entry in row.entries)


def scientific(value: float, digits: int) -> str:
    """
    >>> scientific(0.012345, 3), scientific(math.inf, 3)
    ('1.23e-2', '∞')
    """
    if math.isinf(value):
        return str(value).replace("inf", "∞")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent):+}"


def decimal(value: float, digits: int) -> str:
    """
    >>> decimal(0.0123, 2), decimal(12345.6, 2), decimal(0, 2)
    ('0.012', '12346', '0')
    """
    if math.isinf(value):
        return "∞"
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(value)))}f}" if value > 0 else "0"


def entry_of(cell: TableCell, planned: int, digits: int, write: Format = scientific) -> Entry:
    if cell.centre is None:
        return Entry("n/a")
    mark = evidence = ""
    if verdict := cell.verdict:
        mark = MARKS[verdict.outcome]
        evidence = f"p = {verdict.adjusted_p_value:.2g}, A12 = {verdict.effect:.2f}"
    spread = "" if cell.spread is None or math.isinf(cell.centre) else write(cell.spread, _SPREAD_DIGITS)
    runs = cell.runs if cell.runs < planned else None
    return Entry(write(cell.centre, digits), spread, mark, cell.place, runs, evidence)


def problem_row(analysis: Analysis, problem: int, entries: Sequence[Entry], omnibus: str = "") -> Row:
    facts = analysis.results.problems[problem]
    return Row(analysis.problem_names[problem], entries, (str(facts.objectives), str(facts.variables)), omnibus)


def score(counts: Tally) -> Entry:
    return Entry(f"{counts.wins}/{counts.ties}/{counts.losses}")


def tallies(analysis: Analysis, cells: Sequence[Sequence[TableCell]]) -> list[Row]:
    """The row that counts each column's marks, unless there is only the control."""
    scores = [score(tally(cell.verdict for cell in column)) for column in zip(*cells, strict=True)]
    scores[analysis.control] = Entry("control")
    return [Row("/".join(MARKS.values()), scores)] * (len(scores) > 1)


def procedure(options: Comparison, family: str) -> str:
    correction = f"Holm's correction {family}" if options.correction == "holm" else "no correction"
    return f"{_TESTS[options.test]}, \N{GREEK SMALL LETTER ALPHA} = {options.alpha:g}, {correction}"


def cell_notes(analysis: Analysis, rows: Iterable[Sequence[TableCell]]) -> list[str]:
    """What the marks and the brackets in these cells mean."""
    options, cells = analysis.results.comparison, [cell for row in rows for cell in row]
    notes = []
    if methods := {cell.verdict.method for cell in cells if cell.verdict}:
        control = shorten(analysis.algorithm_names[analysis.control], 80)
        notes.append(
            f"Better than ({MARKS['win']}), not significantly different from ({MARKS['tie']}) or worse than "
            f"({MARKS['loss']}) {control}: {procedure(options, 'on each problem')}."
        )
    if options.test == "t-test" and "rank-sum" in methods:
        notes.append("The rank-sum test stands in where t is undefined.")
    if any(0 < cell.runs < analysis.results.max_runs for cell in cells):
        notes.append("Where a cell has fewer runs, their number is in square brackets.")
    return notes
