"""When each run first reached each of an indicator's targets."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from paretod.arrays import FloatArray
from paretod.statistics.targets import default_targets, run_lengths
from paretod_service.reports.analysis import Analysis


class Reaching(NamedTuple):
    """The targets of one problem."""

    problem: int
    targets: FloatArray
    lengths: Mapping[int, FloatArray]
    """For each algorithm with curves, the evaluations that it took, by target and run."""


def reaching(analysis: Analysis, indicator: str) -> Iterator[Reaching]:
    results = analysis.results
    sign = -1 if results.indicators[indicator] else 1
    stated = results.options.targets.get(indicator)
    for problem, facts in enumerate(results.problems):
        recorded = (analysis.curves(indicator, problem, each) for each in range(len(results.algorithms)))
        if not (costs := {algorithm: sign * curves for algorithm, curves in enumerate(recorded) if curves.size}):
            continue
        targets = sign * np.array(stated) if stated else default_targets(np.vstack([*costs.values()]))
        if len(targets):
            lengths = {each: run_lengths(curves, facts.checkpoints, targets) for each, curves in costs.items()}
            yield Reaching(problem, sign * targets, lengths)
