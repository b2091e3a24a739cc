"""The report's numbers as CSV: one observation a row, at full precision."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import astuple
from itertools import product
from pathlib import Path

import numpy as np

from paretod.statistics.summaries import Summary
from paretod.statistics.targets import expected_running_time
from paretod.statistics.verdicts import Tally, Verdict
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.reaching import reaching
from paretod_service.reports.results import CampaignResults, runs_csv_header, runs_csv_row
from paretod_service.spreadsheets import cell as csv_cell

MAX_CURVE_ROWS = 200_000
_Rows = Iterator[Iterable[object]]
_KEY = ("algorithm", "problem", "indicator")
_EVIDENCE = ("test", "p_value", "adjusted_p_value", "a12", "outcome")
_MEASURES = ("mean", "deviation", "minimum", "lower_quartile", "median", "upper_quartile", "maximum", "iqr")


def holds_curves(results: CampaignResults) -> bool:
    """Whether `curves.csv` is filled. It has a row for every checkpoint, and so outgrows all the other files."""
    checkpoints = sum(len(problem.checkpoints) for problem in results.problems)
    return checkpoints * len(results.algorithms) * len(results.indicators) <= MAX_CURVE_ROWS


def write_csv_files(whole: Analysis, rivals: Analysis, folder: Path) -> None:
    """What describes runs covers the whole campaign, and what compares them covers the rivals."""
    _write(folder / "runs.csv", _runs(whole))
    tables = {
        "summary": _summary(whole),
        "curves": _curves(whole),
        "comparisons": _comparisons(rivals),
        "pairs": _pairs(rivals),
        "ranks": _ranks(rivals),
        "targets": _targets(rivals),
    }
    for name, rows in tables.items():
        _write(folder / f"{name}.csv", (map(csv_cell, row) for row in rows))


def _write(path: Path, rows: _Rows) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        csv.writer(file).writerows(rows)


def _runs(analysis: Analysis) -> _Rows:
    results = analysis.results
    pairs = product(results.algorithms, [problem.label for problem in results.problems])
    order = {pair: index for index, pair in enumerate(pairs)}
    yield runs_csv_header(results.indicators)
    for run in sorted(results.runs, key=lambda run: (order[run.algorithm, run.problem], run.run)):
        yield runs_csv_row(run, results.indicators)


def _summary(analysis: Analysis) -> _Rows:
    failed = Counter((run.algorithm, run.problem) for run in analysis.results.runs if run.error is not None)
    yield (*_KEY, "runs", "failed", *_MEASURES, "feasible")
    for key, problem, algorithm in _keys(analysis):
        cell = analysis.cells[key[2]][problem][algorithm]
        yield (
            *key,
            cell.runs,
            failed[key[:2]],
            *_measures(cell.summary),
            max(cell.runs - analysis.infeasible[key[:2]], 0),
        )


def _comparisons(analysis: Analysis) -> _Rows:
    control = analysis.results.algorithms[analysis.control]
    yield (*_KEY, "control", *_EVIDENCE)
    for key, problem, algorithm in _keys(analysis):
        if verdict := analysis.standings[key[2]].cells[problem][algorithm].verdict:
            yield (*key, control, *_evidence(verdict))


def _pairs(analysis: Analysis) -> _Rows:
    labels = analysis.results.algorithms
    yield (*_KEY, "rival", *_EVIDENCE)
    for indicator, tournament in analysis.tournaments.items():
        for problem, verdicts in zip(analysis.results.problems, tournament.verdicts, strict=True):
            for (algorithm, rival), verdict in verdicts.items():
                yield (labels[algorithm], problem.label, indicator, labels[rival], *_evidence(verdict))


def _ranks(analysis: Analysis) -> _Rows:
    tests = ("holm_p_value", "friedman_p_value", "critical_difference")
    yield ("algorithm", "indicator", *Tally._fields, "mean_rank", *tests)
    holm = {
        name: each.ranking.against(analysis.control) for name, each in analysis.standings.items() if each.ranking
    }
    for algorithm, label in enumerate(analysis.results.algorithms):
        for indicator, standings in analysis.standings.items():
            tally = [None] * 3 if algorithm == analysis.control else standings.tally(algorithm)
            ranked: list[float | None] = [None] * 4
            if ranking := standings.ranking:
                own = ranking.mean_ranks.get(algorithm), holm[indicator].get(algorithm)
                ranked = [*own, ranking.p_value, ranking.critical_difference]
            yield (label, indicator, *tally, *ranked)


def _curves(analysis: Analysis) -> _Rows:
    yield (*_KEY, "evaluations", *_MEASURES)
    if not holds_curves(analysis.results):
        return
    for key, problem, algorithm in _keys(analysis):
        for evaluations, summary in analysis.curve(key[2], problem, algorithm).items():
            yield (*key, evaluations, *_measures(summary))


def _targets(analysis: Analysis) -> _Rows:
    results = analysis.results
    yield (*_KEY, "target", "runs", "reached", "expected_evaluations")
    for indicator in results.indicators:
        for problem, targets, lengths in reaching(analysis, indicator):
            facts = results.problems[problem]
            for algorithm, by_target in lengths.items():
                for target, runs in zip(targets.tolist(), by_target, strict=True):
                    outcome = (
                        len(runs),
                        int(np.isfinite(runs).sum()),
                        expected_running_time(runs, facts.evaluations),
                    )
                    yield (results.algorithms[algorithm], facts.label, indicator, target, *outcome)


def _keys(analysis: Analysis) -> Iterator[tuple[tuple[str, str, str], int, int]]:
    results = analysis.results
    for (algorithm, label), (problem, facts), indicator in product(
        enumerate(results.algorithms), enumerate(results.problems), results.indicators
    ):
        yield (label, facts.label, indicator), problem, algorithm


def _evidence(verdict: Verdict) -> tuple[object, ...]:
    return verdict.method, verdict.p_value, verdict.adjusted_p_value, verdict.effect, verdict.outcome


def _measures(summary: Summary | None) -> list[float | None]:
    return [*astuple(summary)] if summary else [None] * len(_MEASURES)
