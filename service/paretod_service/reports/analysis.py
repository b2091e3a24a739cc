"""A campaign's runs arranged by problem and algorithm, with their statistics."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from paretod.arrays import FloatArray
from paretod.statistics.comparison import (
    ComparisonTable,
    PairwiseComparison,
    TableCell,
    compare,
    compare_all_pairs,
    describe,
)
from paretod.statistics.ranking import Ranking, friedman
from paretod.statistics.summaries import Summary, summarise
from paretod_client.records import Run
from paretod_service.reports.results import CampaignResults
from paretod_service.reports.spelling import algorithm_names, problem_names, problem_titles

_MAX_PAIRED_ALGORITHMS = 12
_MAX_PAIRED_PROBLEMS = 100


class Analysis:
    """The statistics of a campaign's results. Problems and algorithms go by their indices there."""

    def __init__(self, results: CampaignResults) -> None:
        self.results = results
        options = results.comparison
        self.control = 0 if options.control is None else results.algorithms.index(options.control)
        self._completed: defaultdict[tuple[str, str], list[Run]] = defaultdict(list)
        for run in sorted(results.runs, key=lambda run: run.run):
            if run.error is None:
                self._completed[run.problem, run.algorithm].append(run)
        self.values = {name: self._indicator(name) for name in results.indicators}
        self.algorithm_names = algorithm_names(results)
        self.problem_names, self.problem_titles = problem_names(results), problem_titles(results)

    @cached_property
    def standings(self) -> dict[str, ComparisonTable]:
        return {name: self.compare(self.values[name], more) for name, more in self.results.indicators.items()}

    @cached_property
    def tournaments(self) -> dict[str, PairwiseComparison]:
        results = self.results
        return {
            name: compare_all_pairs(self.values[name], results.comparison, more_is_better=more_is_better)
            for name, more_is_better in results.indicators.items()
            if 2 < len(results.algorithms) <= _MAX_PAIRED_ALGORITHMS
            and len(results.problems) <= _MAX_PAIRED_PROBLEMS
        }

    @cached_property
    def cells(self) -> dict[str, list[list[TableCell]]]:
        """Each indicator's summaries by problem and algorithm, for which no test is made."""
        average = self.results.comparison.summary
        return {
            name: [describe(samples, average, more_is_better=more_is_better) for samples in self.values[name]]
            for name, more_is_better in self.results.indicators.items()
        }

    def compare(self, values: FloatArray, more_is_better: bool) -> ComparisonTable:
        return compare(values, self.results.comparison, control=self.control, more_is_better=more_is_better)

    def ranking(self, indicator: str) -> Ranking | None:
        sign = -1 if self.results.indicators[indicator] else 1
        centres = np.array([[cell.centre for cell in row] for row in self.cells[indicator]], float)
        return friedman(sign * centres, self.results.comparison.alpha)

    def completed(self, problem: int, algorithm: int) -> Sequence[Run]:
        """The runs that did not fail, by number."""
        return self._completed[self.results.problems[problem].label, self.results.algorithms[algorithm]]

    @cached_property
    def infeasible(self) -> Counter[tuple[str, str]]:
        """For each algorithm and problem, by their labels, how many runs ended with no feasible design."""
        counts = Counter[tuple[str, str]]()
        for (problem, algorithm), runs in self._completed.items():
            counts[algorithm, problem] = sum(bool(run.violation) for run in runs)
            # With no violation recorded, only the front tells such a run from one short of the reference point.
            unknown = (run for run in runs if run.violation is None)
            if blank := [
                run.run for run in unknown if all(each in (0, math.inf) for each in run.indicators.values())
            ]:
                fronts = self.results.fronts(algorithm, problem, blank)
                counts[algorithm, problem] += sum(not len(front) for front in fronts)
        return counts

    @cached_property
    def first_feasible(self) -> FloatArray:
        """The evaluations that each run took to find a feasible design: infinite if it found none."""
        return self.measure(lambda run: run.first_feasible or (math.inf if run.violation else None))

    @cached_property
    def constrained(self) -> list[int]:
        """The problems on which any run met an infeasible design before a feasible one."""
        return [problem for problem, counts in enumerate(self.first_feasible) if (counts > 1).any()]

    def curves(self, indicator: str, problem: int, algorithm: int) -> FloatArray:
        """The indicator by run and checkpoint, for the runs that recorded them all."""
        count = len(self.results.problems[problem].checkpoints)
        curves = (run.curves.get(indicator, ()) for run in self.completed(problem, algorithm))
        return np.array([curve for curve in curves if len(curve) == count], float)

    def curve(self, indicator: str, problem: int, algorithm: int) -> dict[int, Summary]:
        """A summary of the runs at each checkpoint."""
        summaries = map(summarise, self.curves(indicator, problem, algorithm).T)
        checkpoints = zip(self.results.problems[problem].checkpoints, summaries, strict=False)
        return {evaluations: summary for evaluations, summary in checkpoints if summary}

    def main_indicator(self, problem: int) -> str | None:
        """The first indicator with a value on the problem. It picks the runs and the algorithms that are drawn."""
        return next((name for name, values in self.values.items() if not np.isnan(values[problem]).all()), None)

    def median_run(self, problem: int, algorithm: int) -> Run:
        """The median run by the main indicator: of two in the middle, the one with the smaller value."""
        runs = self.completed(problem, algorithm)
        if main_indicator := self.main_indicator(problem):
            values = self.values[main_indicator][problem, algorithm]
            measured = [run for run in runs if not math.isnan(values[run.run - 1])]
            runs = sorted(measured, key=lambda run: values[run.run - 1]) or runs
        return runs[(len(runs) - 1) // 2]

    def leaders(self, problem: int, limit: int) -> list[int]:
        """The algorithms with runs on the problem or, of too many, the control and the best of the rest."""
        algorithms = [each for each in range(len(self.results.algorithms)) if self.completed(problem, each)]
        main_indicator = self.main_indicator(problem)
        algorithms.sort(key=lambda each: (each != self.control, self._cost(main_indicator, problem, each)))
        return sorted(algorithms[:limit])

    def _cost(self, main_indicator: str | None, problem: int, algorithm: int) -> float:
        if main_indicator is None or (centre := self.cells[main_indicator][problem][algorithm].centre) is None:
            return math.inf
        return -centre if self.results.indicators[main_indicator] else centre

    def _indicator(self, name: str) -> FloatArray:
        return self.measure(lambda run: run.indicators.get(name))

    def measure(self, value_of: Callable[[Run], float | None]) -> FloatArray:
        """A value by problem, algorithm and run number, with NaN for a run that failed or is missing."""
        last_run = max((run.run for run in self.results.runs), default=0)
        values = np.full((len(self.results.problems), len(self.results.algorithms), last_run), np.nan)
        for problem, algorithm in np.ndindex(values.shape[:2]):
            for run in self.completed(problem, algorithm):
                values[problem, algorithm, run.run - 1] = value_of(run)
        return values
