"""The front of a noisy study, whose members are designs with estimated means."""

import math
from functools import cached_property, partial
from statistics import fmean
from typing import Any

import numpy as np

from paretod.noise.estimates import Estimates, Estimator, covered
from paretod.noise.samples import LARGEST_SAMPLE
from paretod.state import State
from paretod.study.front import Front
from paretod.study.history import FrontLog
from paretod.study.results import SEM_PREFIX, objectives_and_constraints, sems_of, violation_of
from paretod.study.spec import StudySpec
from paretod.study.trials import Estimate, Trial, TrialState, Values

_DESIGNS_PER_LAG = 50


def estimator_for(spec: StudySpec) -> Estimator:
    return Estimator(spec.space, len(spec.results), partial(objectives_and_constraints, spec=spec))


class NoisyArchive:
    """An `Archive` in which a design's first complete trial stands for all of them.

    A new sample can bring any design back, so the front is worked out afresh when it is read, which takes a while.
    """

    def __init__(self, spec: StudySpec) -> None:
        self._spec = spec
        self._estimator = estimator_for(spec)
        self._groups: list[list[Trial]] = []
        self._order: list[int] = []  # the estimates depend on it
        self.size = self.lag = 0
        """The front's, when it was last read; and how many results have come since."""

    def add(self, trial: Trial) -> None:
        if trial.violation is None or trial.outside:
            return
        values: Any = trial.values
        told = np.array([[values[name] for name in self._spec.results], sems_of(values, self._spec)], float)
        if (row := self._estimator.add(trial.design, *told)) == len(self._groups):
            self._groups.append([])
        self._groups[row].append(trial)
        self._order.append(trial.number)
        self.lag += 1
        for stale in ("front", "log"):
            vars(self).pop(stale, None)

    @property
    def allowed_lag(self) -> int:
        """As much as keeps the cost for each result from growing with the study."""
        return len(self._groups) // _DESIGNS_PER_LAG

    @property
    def _estimates(self) -> Estimates:
        return self._estimator.estimates

    @cached_property
    def front(self) -> Front:
        rows = self._estimates.front
        self.size, self.lag = len(rows), 0
        return Front(
            np.array([self._groups[row][0].number for row in rows.tolist()], np.int64), self._estimates.f[rows]
        )

    @cached_property
    def log(self) -> FrontLog:
        """By today's estimates, without the designs that only their luck puts ahead of the front."""
        f, no_points = self._estimates.f, np.empty((0, len(self._spec.objectives)))
        so_far, log = Front(np.empty(0, np.int64), no_points), FrontLog(np.empty((0, 2), np.int64), no_points)
        for row in np.flatnonzero(self._estimates.feasible & covered(f, f[self._estimates.front])).tolist():
            if so_far.add(row, f[row]):
                first = self._groups[row][0]
                log.add(first.number, first.completion_index or 0, f[row])
        return log

    def designs(self) -> list[Trial]:
        """The `estimate` of every design."""
        return [self.estimate(group[0]) for group in self._groups]

    def estimate(self, trial: Trial) -> Trial:
        """The design of a trial, with the mean of each value that is a number in all of its samples."""
        if trial.state is not TrialState.COMPLETE or (row := self._estimator.rows.get(trial.design)) is None:
            return trial
        group, names, design = self._groups[row], self._spec.results, Estimate(*trial.row())
        design.values = _means([each.values or {} for each in group], names)
        design.values |= zip(names, self._estimates.values[row].tolist(), strict=True)
        design.violation = violation_of(design, self._spec)
        sems = [None if math.isnan(sem) else sem for sem in self._estimates.sems[row].tolist()]
        design.sem, design.samples = dict(zip(names, sems, strict=True)), len(group)
        return design

    def save(self) -> State:
        return {"samples": np.array(self._order, np.uint32)}

    def restore(self, state: State, trials: list[Trial]) -> None:
        for number in state["samples"].tolist():
            self.add(trials[number])


def _means(samples: list[Values], results: list[str]) -> Values:
    means = dict(samples[0])
    for name in samples[0]:
        told: list[Any] = [sample[name] for sample in samples if name in sample]
        if name.startswith(SEM_PREFIX) and name.removeprefix(SEM_PREFIX) in results:
            del means[name]
        elif all(type(each) in (int, float) for each in told) and len(set(told)) > 1:
            means[name] = fmean(min(max(each, -LARGEST_SAMPLE), LARGEST_SAMPLE) for each in told)
    return means
