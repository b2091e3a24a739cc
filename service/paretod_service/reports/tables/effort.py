"""Tables of what does not depend on an indicator: feasibility and run time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from paretod.arrays import FloatArray
from paretod.statistics.comparison import compare
from paretod.statistics.options import Average
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.labels import counted
from paretod_service.reports.tables.grid import (
    MEASURES,
    Entry,
    Format,
    Table,
    cell_notes,
    decimal,
    entry_of,
    problem_row,
    scientific,
    tallies,
)

_TIME_DIGITS = 3


def feasibility_tables(analysis: Analysis) -> list[Table]:
    if not (problems := analysis.constrained):
        return []
    violations = analysis.measure(lambda run: run.violation)
    rows = [problem_row(analysis, each, [*map(_rate, violations[each])]) for each in problems]
    caption = "Feasibility rate: the runs that ended with a feasible design."
    tables = [Table("feasible", caption, (), analysis.algorithm_names, None, rows)]
    if (violations > 0).any():
        subject, digits = "the least total constraint violation at the end", analysis.results.options.digits
        tables.append(_table(analysis, "violation", subject, violations, problems, "mean", digits, scientific))
    subject = "the evaluations until the first feasible design"
    first = _table(analysis, "first-feasible", subject, analysis.first_feasible, problems, "median", 1, _whole)
    never = ["A run that found none counts as ∞."] * bool(np.isinf(analysis.first_feasible).any())
    return [*tables, replace(first, notes=[*first.notes, *never])]


def time_tables(analysis: Analysis) -> list[Table]:
    seconds = analysis.measure(lambda run: run.seconds)
    if not (problems := [problem for problem, values in enumerate(seconds) if (values > 0).any()]):
        return []
    digits = min(_TIME_DIGITS, analysis.results.options.digits)
    table = _table(analysis, "seconds", "the run time in seconds", seconds, problems, "median", digits, decimal)
    note = "Wall-clock time on one thread, with the evaluations and without the indicators."
    return [replace(table, notes=[*table.notes, note])]


def _whole(value: float, _: int) -> str:
    """A count. The quartiles of counts end in a quarter at most."""
    return f"{value:.10g}".replace("inf", "∞")


def _rate(violations: FloatArray) -> Entry:
    runs, feasible = int((violations >= 0).sum()), int((violations == 0).sum())
    return Entry(f"{feasible}/{runs}" if runs else "n/a")


def _table(
    analysis: Analysis,
    stem: str,
    subject: str,
    values: FloatArray,
    problems: Sequence[int],
    average: Average,
    digits: int,
    write: Format,
) -> Table:
    runs, options = analysis.results.max_runs, analysis.results.comparison.model_copy(update={"summary": average})
    cells = compare(values[problems], options, control=analysis.control, more_is_better=False).cells
    rows = [
        problem_row(analysis, problem, [entry_of(cell, runs, digits, write) for cell in row])
        for problem, row in zip(problems, cells, strict=True)
    ]
    caption = f"{MEASURES[average]} of {subject}, over {counted(runs, 'run')}."
    notes, totals = cell_notes(analysis, cells), tallies(analysis, cells)
    return Table(stem, caption, notes, analysis.algorithm_names, analysis.control, rows, totals)
