"""A campaign's runs arranged by problem and algorithm, with their statistics."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from paretod.arrays import FloatArray
from paretod.statistics.standings import compare, compare_all_pairs
from paretod.statistics.summaries import Summary, summarise
from paretod_service.reports.findings import Findings, Run

_MOST_PAIRED_ALGORITHMS = 12
_MOST_PAIRED_PROBLEMS = 100


class Analysis:
    """Problems and algorithms go by their places in the findings."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        options = findings.comparison
        self.control = 0 if options.control is None else findings.algorithms.index(options.control)
        self._completed: defaultdict[tuple[str, str], list[Run]] = defaultdict(list)
        for run in sorted(findings.runs, key=lambda run: run.run):
            if run.error is None:
                self._completed[run.problem, run.algorithm].append(run)
        self.values = {name: self._values(name) for name in findings.indicators}
        self.standings = {
            name: compare(self.values[name], options, control=self.control, more_is_better=more_is_better)
            for name, more_is_better in findings.indicators.items()
        }
        self.tournaments = {
            name: compare_all_pairs(self.values[name], options, more_is_better=more_is_better)
            for name, more_is_better in findings.indicators.items()
            if 2 < len(findings.algorithms) <= _MOST_PAIRED_ALGORITHMS
            and len(findings.problems) <= _MOST_PAIRED_PROBLEMS
        }

    def completed(self, problem: int, algorithm: int) -> Sequence[Run]:
        """The runs that did not fail, by number."""
        return self._completed[self.findings.problems[problem].label, self.findings.algorithms[algorithm]]

    def curve(self, indicator: str, problem: int, algorithm: int) -> dict[int, Summary]:
        """The indicator at each checkpoint, over the runs that recorded them all."""
        checkpoints = self.findings.problems[problem].checkpoints
        curves = (run.curves.get(indicator, ()) for run in self.completed(problem, algorithm))
        recorded = np.array([curve for curve in curves if len(curve) == len(checkpoints)], float)
        summaries = zip(checkpoints, map(summarise, recorded.T), strict=False)
        return {evaluations: summary for evaluations, summary in summaries if summary}

    def yardstick(self, problem: int) -> str | None:
        """The first indicator with a value on the problem. It picks the runs and the algorithms that are drawn."""
        return next((name for name, values in self.values.items() if not np.isnan(values[problem]).all()), None)

    def median_run(self, problem: int, algorithm: int) -> Run:
        """Of an even number of runs, the middle one with the smaller value."""
        runs = self.completed(problem, algorithm)
        if yardstick := self.yardstick(problem):
            values = self.values[yardstick][problem, algorithm]
            measured = [run for run in runs if not math.isnan(values[run.run - 1])]
            runs = sorted(measured, key=lambda run: values[run.run - 1]) or runs
        return runs[(len(runs) - 1) // 2]

    def leaders(self, problem: int, most: int) -> list[int]:
        """The algorithms with runs on the problem or, of too many, the control and the best of the rest."""
        algorithms = [each for each in range(len(self.findings.algorithms)) if self.completed(problem, each)]
        yardstick = self.yardstick(problem)
        algorithms.sort(key=lambda each: (each != self.control, self._cost(yardstick, problem, each)))
        return sorted(algorithms[:most])

    def _cost(self, yardstick: str | None, problem: int, algorithm: int) -> float:
        if yardstick is None or (centre := self.standings[yardstick].cells[problem][algorithm].centre) is None:
            return math.inf
        return -centre if self.findings.indicators[yardstick] else centre

    def _values(self, indicator: str) -> FloatArray:
        """By problem, algorithm and run number, with NaN for a run that failed or is missing."""
        last_run = max((run.run for run in self.findings.runs), default=0)
        values = np.full((len(self.findings.problems), len(self.findings.algorithms), last_run), np.nan)
        for problem, algorithm in np.ndindex(values.shape[:2]):
            for run in self.completed(problem, algorithm):
                values[problem, algorithm, run.run - 1] = run.indicators.get(indicator, np.nan)
        return values
