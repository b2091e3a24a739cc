"""The trials that the models learn from. Their number is bounded, whatever the study's size."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import orjson

from paretod.analysis.thinning import sample
from paretod.analysis.trial_table import TrialTable
from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.population.penalties import Ordinary
from paretod.selection.subset import well_spread
from paretod.space.encoding import Encoding
from paretod.study.spec import StudySpec
from paretod.study.trials import TrialState, Values
from paretod.validation import LARGEST_BOUND

FAILED = "trial.failed"
"""The result that is 1 for a trial that failed, and 0 for one that did not. No user's name can start like it."""
MAX_RESULTS = 40
REACH = 0.5
"""How far past a bound the models can be asked, as a share of the variable's range."""

_FIRST, _LATEST, _FRONT, _BETWEEN = 300, 300, 300, 1000
_LARGEST = LARGEST_BOUND / 1e20  # leaves room to extrapolate


class Candidate(NamedTuple):
    """All that the models use of a trial that has ended."""

    design: str
    values: Values | None
    """None if it failed."""
    on_front: bool


def candidates_of(table: TrialTable) -> list[Candidate]:
    ended = np.flatnonzero(table.complete | table.in_state(TrialState.FAILED))
    front = sample(np.flatnonzero(table.on_front), _FRONT)
    numbers = np.unique(np.concatenate((ended[:_FIRST], ended[-_LATEST:], front, sample(ended, _BETWEEN))))
    return [
        Candidate(
            table.trials[n].design, table.trials[n].values if table.complete[n] else None, bool(table.on_front[n])
        )
        for n in numbers
    ]


class Evidence:
    """The candidates that have a place in the study's space as it is now, or near it."""

    def __init__(self, spec: StudySpec, candidates: Sequence[Candidate]) -> None:
        self._spec, encoding = spec, spec.space.encoding
        x = spec.space.locate_all(orjson.loads(trial.design) for trial in candidates)
        placed = np.flatnonzero(encoding.is_near(x))
        self.x: FloatArray = x[placed]
        self._trials = [candidates[int(row)] for row in placed]
        self._on_front = np.array([trial.on_front for trial in self._trials], np.bool_)
        self.frame = encoding.widened(self.x, REACH * encoding.scales * encoding.numeric)

    def results(self) -> Iterator[tuple[str, FloatArray]]:
        """Each result's value in each trial, or NaN. A penalty is no value, and counts as a failure."""
        failed = np.array([trial.values is None for trial in self._trials], np.bool_)
        for name in self._spec.results[:MAX_RESULTS]:
            values = _told(self._trials, name)
            penalties = _penalties(values) & (name not in self._spec.variables)
            failed |= penalties
            yield name, np.where(penalties, np.nan, values)
        if failed.any():
            yield FAILED, failed.astype(np.float64)

    def thinned(self, known: BoolArray, limit: int) -> IntArray:
        """At most `limit` of the known rows: a third from the front, and the others spread over the space."""
        front = np.flatnonzero(known & self._on_front)
        front = front[well_spread(self.x[front], limit // 3)]
        others = np.setdiff1d(np.flatnonzero(known), front)
        return np.union1d(front, others[well_spread(self.x[others], limit - len(front))])


def _told(trials: Sequence[Candidate], name: str) -> FloatArray:
    told = ((trial.values or {}).get(name) for trial in trials)
    numbers = [each if isinstance(each, float | int) else np.nan for each in told]
    return np.array(numbers, np.float64).clip(-_LARGEST, _LARGEST)


def _penalties(values: FloatArray) -> BoolArray:
    """On either side, since a constraint can have both limits, and a penalty the wrong sign."""
    found, known = np.zeros(len(values), np.bool_), ~np.isnan(values)
    for side in (1, -1) if known.any() else ():
        column = side * values[known, None]
        found[known] |= Ordinary.of(column).penalties(column)[:, 0]
    return found


def shares(x: FloatArray, probes: FloatArray, encoding: Encoding) -> FloatArray:
    """The share of the probes that is nearest to each design, which is how much of the space it stands for."""
    distances = encoding.squared_distances(np.concatenate((x, probes)))[len(x) :, : len(x)]
    nearest = distances == distances.min(axis=1, keepdims=True)
    return np.asarray((nearest / nearest.sum(axis=1, keepdims=True)).mean(axis=0))
