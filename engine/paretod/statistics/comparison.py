"""Every algorithm on every problem by one indicator: the numbers of a paper's table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from paretod.arrays import FloatArray
from paretod.statistics.abyss import Omnibus, omnibus
from paretod.statistics.options import Average, Comparison
from paretod.statistics.ranking import Ranking, friedman
from paretod.statistics.summaries import Summary, present, summarise
from paretod.statistics.verdicts import Pair, Tally, Verdict, judge, tally


@dataclass(frozen=True, slots=True)
class TableCell:
    """One algorithm on one problem."""

    runs: int
    """Those with a value."""
    summary: Summary | None
    centre: float | None
    """The median or the mean, as the options say; `spread` is its IQR or standard deviation."""
    spread: float | None
    place: int | None
    """1 for the best centre and 2 for the next, shared by equals. The worst centre has no place."""
    verdict: Verdict | None
    """Against the control. None for the control itself, and where there is nothing to compare."""


@dataclass(frozen=True, slots=True)
class ComparisonTable:
    cells: Sequence[Sequence[TableCell]]
    """By problem, and then by algorithm."""
    omnibus: Sequence[Omnibus | None]
    """For each problem, AbYSS's test of all the algorithms at once, if that is the chosen test."""
    ranking: Ranking | None

    def tally(self, algorithm: int) -> Tally:
        """An algorithm's wins, ties and losses against the control."""
        return tally(row[algorithm].verdict for row in self.cells)


@dataclass(frozen=True, slots=True)
class PairwiseComparison:
    """Every algorithm against every other."""

    verdicts: Sequence[Mapping[Pair, Verdict]]
    """By problem. Each pair appears once, with the earlier algorithm first."""

    def tally(self, algorithm: int, rival: int) -> Tally:
        if algorithm > rival:
            return Tally(*reversed(self.tally(rival, algorithm)))
        return tally(verdicts.get((algorithm, rival)) for verdicts in self.verdicts)


def compare(values: FloatArray, options: Comparison, *, control: int, more_is_better: bool) -> ComparisonTable:
    """Compare each algorithm with the one at index `control`. `values` is (problems, algorithms, runs)."""
    sign = -1 if more_is_better else 1
    cells = [_row(samples, options, control, sign) for samples in values]
    scores = sign * np.array([[cell.centre for cell in row] for row in cells], float).reshape(values.shape[:2])
    overall = [omnibus(list(samples), options.alpha) if options.test == "abyss" else None for samples in values]
    return ComparisonTable(cells, overall, friedman(scores, options.alpha))


def compare_all_pairs(values: FloatArray, options: Comparison, *, more_is_better: bool) -> PairwiseComparison:
    """Compare each algorithm with every other. `values` is as for `compare`."""
    costs = -values if more_is_better else values
    return PairwiseComparison([judge(samples, combinations(range(len(samples)), 2), options) for samples in costs])


def describe(samples: FloatArray, average: Average, *, more_is_better: bool) -> list[TableCell]:
    """One problem's cells without verdicts. `samples` has a row for each algorithm."""
    summaries = [summarise(sample) for sample in samples]
    measures = [_measures(summary, average) for summary in summaries]
    best_first = sorted({centre for centre, _ in measures if centre is not None}, reverse=more_is_better)
    places: dict[float | None, int] = dict(zip(best_first[:-1], (1, 2), strict=False))
    return [
        TableCell(len(present(sample)), summary, centre, spread, places.get(centre), None)
        for sample, summary, (centre, spread) in zip(samples, summaries, measures, strict=True)
    ]


def _row(samples: FloatArray, options: Comparison, control: int, sign: int) -> list[TableCell]:
    cells = describe(samples, options.summary, more_is_better=sign < 0)
    verdicts = judge(sign * samples, [(each, control) for each in range(len(samples)) if each != control], options)
    return [replace(cell, verdict=verdicts.get((each, control))) for each, cell in enumerate(cells)]


def _measures(summary: Summary | None, average: Average) -> tuple[float | None, float | None]:
    if summary is None:
        return None, None
    return (summary.median, summary.iqr) if average == "median" else (summary.mean, summary.std)
