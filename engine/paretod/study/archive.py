"""A study's front and its history, from its complete trials."""

from typing import cast

import numpy as np

from paretod.state import State
from paretod.study.front import Front
from paretod.study.history import FrontLog
from paretod.study.results import objectives_of, objectives_of_all
from paretod.study.spec import StudySpec
from paretod.study.trials import Trial


class Archive:
    """Takes every result at its word."""

    def __init__(self, spec: StudySpec) -> None:
        self._spec = spec
        no_points = np.empty((0, len(spec.objectives)))
        self.front = Front(np.empty(0, np.int64), no_points)
        self.log = FrontLog(np.empty((0, 2), np.int64), no_points)

    @property
    def size(self) -> int:
        return len(self.front)

    def add(self, trial: Trial) -> None:
        if trial.feasible:
            f = objectives_of(trial, self._spec)
            if self.front.add(trial.number, f):
                self.log.add(trial.number, trial.completion_index or 0, f)

    def estimate(self, trial: Trial) -> Trial:
        """The trial as the front and the recommendation show it."""
        return trial

    def save(self) -> State:
        advances = self.log.so_far()[0]
        return {
            "advances": advances.astype(np.uint32),
            "front": np.packbits(np.isin(advances, self.front.numbers())),
        }

    def restore(self, state: State, trials: list[Trial]) -> None:
        numbers = state["advances"].astype(np.int64)
        advances = [trials[number] for number in numbers.tolist()]
        f, ended = objectives_of_all(advances, self._spec), [cast(int, each.completion_index) for each in advances]
        self.log = FrontLog(np.column_stack((numbers, np.array(ended, np.int64))), f)
        rows = np.flatnonzero(np.unpackbits(state["front"], count=len(numbers)))
        self.front = Front(numbers[rows], f[rows])
