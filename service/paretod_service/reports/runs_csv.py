"""The rows of `runs.csv`, ready for `csv.writer`."""

from collections.abc import Iterable

from paretod_service.reports.findings import Run
from paretod_service.spreadsheets import cell


def header(indicators: Iterable[str]) -> list[object]:
    return [cell(name) for name in ("algorithm", "problem", "run", *indicators, "seed", "seconds", "error")]


def row(run: Run, indicators: Iterable[str]) -> list[object]:
    """An indicator that the run lacks is left empty."""
    values = (run.algorithm, run.problem, run.run, *map(run.indicators.get, indicators))
    return [cell(value) for value in (*values, run.seed, run.seconds, run.error)]
