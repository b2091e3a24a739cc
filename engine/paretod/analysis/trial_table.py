"""A study's trials at one moment, as columns that can be worked on while the study goes on."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import moocore
import numpy as np
import orjson

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.space.variables import Choice
from paretod.study.columns import Column, variable_columns
from paretod.study.front import Front
from paretod.study.state import StudyState
from paretod.study.trials import Trial, TrialState
from paretod.validation import LARGEST_BOUND
from paretod_common.errors import invalid, quote, suggest

_KEPT_VALUES = 5_000_000  # of variables, from one sheet to the next

_latest = WeakKeyDictionary[StudyState, "TrialTable"]()


class TrialTable:
    """A row's place is its trial's number. Only one thread at a time may use the sheets of a study."""

    def __init__(self, state: StudyState, earlier: "TrialTable | None") -> None:
        self.spec, self.changes, self.revision = state.spec, state.changes, len(state.revisions) + 1
        self.results, self.lost = list(state.result_names), list(state.lost)
        self.variables: dict[str, Column] = earlier.variables if earlier else variable_columns(self.spec)
        self._front = state.front.numbers()
        self._designs: dict[str, FloatArray] = earlier._designs if earlier else {}
        self._values: dict[str, FloatArray] = {}
        # Copies are shared with the last sheet, unless their trials have changed since.
        self.trials: list[Trial] = earlier.trials.copy() if earlier else []
        known = len(self.trials)
        for number in state.touched_since(earlier.changes if earlier else 0):
            if number < known:
                self.trials[number] = state.trials[number].copy()
        self.trials += map(Trial.copy, state.trials[known:])

    @classmethod
    def of(cls, state: StudyState) -> "TrialTable":
        if (table := _latest.get(state)) is None or table.changes != state.changes:
            table = _latest[state] = cls(state, table if table is not None and table.spec is state.spec else None)
        return table

    def __len__(self) -> int:
        return len(self.trials)

    def in_state(self, state: TrialState) -> BoolArray:
        return np.fromiter((trial.state is state for trial in self.trials), np.bool_, len(self))

    @cached_property
    def complete(self) -> BoolArray:
        return self.in_state(TrialState.COMPLETE)

    @cached_property
    def feasible(self) -> BoolArray:
        return self.complete & np.fromiter((bool(trial.feasible) for trial in self.trials), np.bool_, len(self))

    @cached_property
    def imported(self) -> dict[str, int]:
        """How many of the trials in each state were imported."""
        return dict(Counter(trial.state.value for trial in self.trials if trial.imported))

    @cached_property
    def f(self) -> FloatArray:
        """With every objective minimised."""
        signed = [sign * self.column(name) for name, sign in self.spec.signs.items()]
        return np.column_stack(signed).clip(-LARGEST_BOUND, LARGEST_BOUND)

    @cached_property
    def on_front(self) -> BoolArray:
        flags = np.zeros(len(self), np.bool_)
        flags[self._front] = True
        return flags

    @cached_property
    def in_doubt(self) -> BoolArray:
        """The feasible ones that are off the front, though none of it beats them. It takes noise to make any."""
        return np.zeros(len(self), np.bool_)

    def front_among(self, allowed: BoolArray) -> IntArray:
        """The feasible ones that no other of them beats, best in the first objective first."""
        rows = np.flatnonzero(allowed & self.feasible)
        if not allowed[self._front].all():
            rows = rows[_unbeaten(self.f[rows], self.on_front[rows])]
        else:
            rows = rows[self.on_front[rows]]
        return rows[np.lexsort(self.f[rows].T[::-1])]

    def choice(self, name: str) -> Choice | None:
        """If the column holds places among its values. That of an objective or a constraint holds numbers."""
        variable = self.variables[name].variable if name in self.variables else None
        return variable if isinstance(variable, Choice) and name not in self.spec.variable_results else None

    def column(self, name: str) -> FloatArray:
        """NaN where there is no number, or the variable is inactive."""
        if name in self.variables:
            self.prepare([name])
            return self._designs[name][: len(self)]
        if name not in self._values:
            if name not in self.results:
                raise invalid(f"got {quote(name)}; {suggest(name, [*self.results, *self.variables])}")
            told = [trial.values and trial.values.get(name) for trial in self.trials]
            self._values[name] = np.array(
                [each if isinstance(each, int | float) else math.nan for each in told], float
            )
        return self._values[name]

    def prepare(self, names: list[str]) -> None:
        """Read these variables' columns in one pass. Designs never change, so later sheets only add to them."""
        columns = self._designs
        if len(self) * len(columns) > _KEPT_VALUES:
            for name in columns.keys() - set(names):
                del columns[name]
        short = [name for name in names if name not in columns or len(columns[name]) < len(self)]
        if not short:
            return
        first = min(len(columns.get(name, ())) for name in short)
        readers = [_reader(self.variables[name], self.choice(name)) for name in short]
        designs = map(orjson.loads, (trial.design for trial in self.trials[first:]))
        rows = np.fromiter((read(params) for params in designs for read in readers), float).reshape(-1, len(short))
        for name, new in zip(short, rows.T, strict=True):
            columns[name] = np.concatenate((columns.get(name, new)[:first], new))


def _reader(column: Column, choice: Choice | None) -> Callable[[Any], float]:
    name, _, place = column
    as_number: Callable[[Any], float] = choice.index_of if choice else float

    def read(params: Any) -> float:
        if name not in params:
            return math.nan
        return as_number(params[name] if place is None else params[name][place])

    return read


def _unbeaten(f: FloatArray, known: BoolArray) -> BoolArray:
    """`known` are unbeaten for sure. With many objectives they are most, and sparing their pairs pays."""
    if known.all():
        return known
    if f.shape[1] in (2, 3):
        return np.asarray(moocore.is_nondominated(f, keep_weakly=True), np.bool_)
    front = Front(np.flatnonzero(known), f[known])
    for row in np.flatnonzero(~known).tolist():
        front.add(row, f[row])
    return np.isin(np.arange(len(f)), front.numbers())
