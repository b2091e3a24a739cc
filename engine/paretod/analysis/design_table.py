"""The table from which a front is read and a design recommended."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from paretod.analysis.trial_table import TrialTable
from paretod.arrays import BoolArray, IntArray
from paretod.noise.estimates import covered
from paretod.study.noisy_archive import NoisyArchive
from paretod.study.state import StudyState

_latest = WeakKeyDictionary[StudyState, "Tables"]()


class Tables(NamedTuple):
    trials: TrialTable
    designs: TrialTable
    """The same, unless the study is noisy."""


def tables_of(state: StudyState) -> Tables:
    trials = TrialTable.of(state)
    if not isinstance(state.archive, NoisyArchive):
        return Tables(trials, trials)
    if state not in _latest or _latest[state].trials is not trials:
        _latest[state] = Tables(trials, _DesignTable(state, trials, state.archive))
    return _latest[state]


class _DesignTable(TrialTable):
    """Each design's estimate stands in the row of one of its trials, and the others do not count as complete."""

    def __init__(self, state: StudyState, trials: TrialTable, archive: NoisyArchive) -> None:
        super().__init__(state, trials)
        self._is_design = np.zeros(len(self), np.bool_)
        for design in archive.designs():
            self.trials[design.number], self._is_design[design.number] = design, True

    @cached_property
    def complete(self) -> BoolArray:
        return self._is_design

    @cached_property
    def in_doubt(self) -> BoolArray:
        return self.feasible & ~covered(self.f, self.f[self.on_front])

    def front_among(self, allowed: BoolArray) -> IntArray:
        """Without the designs that only their luck puts ahead of the study's front."""
        return super().front_among(allowed & ~self.in_doubt)
