"""The report's tables in words and rounded numbers, for HTML, Markdown and LaTeX to set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from paretod_service.reports.labels import file_stems
from paretod_service.reports.selection import Selection
from paretod_service.reports.tables.effort import feasibility_tables, time_tables
from paretod_service.reports.tables.grid import Table
from paretod_service.reports.tables.indicators import indicator_tables

FEASIBILITY, RUN_TIME = "Feasibility", "Run time"
_OURS = ("settings", "problems", "seconds", "feasible", "violation", "first-feasible")

Tables = Mapping[str, Sequence[Table]]
"""By section: an indicator's name, `FEASIBILITY` or `RUN_TIME`."""


def tabulate(selection: Selection) -> Tables:
    names = selection.rivals.results.indicators
    stems = file_stems([*_OURS, *names])[len(_OURS) :]
    tables = {
        name: [replace(table, stem=stem + table.stem) for table in indicator_tables(selection, name)]
        for name, stem in zip(names, stems, strict=True)
    }
    effort = {FEASIBILITY: feasibility_tables(selection.rivals), RUN_TIME: time_tables(selection.rivals)}
    return tables | {section: group for section, group in effort.items() if group}
