"""A search that is the guest of another tool. The host keeps the trials, and need not run what is suggested."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from paretod.algorithms.base.adapter import as_search
from paretod.arrays import FloatArray
from paretod.search import ObservationBuffer, suggestions
from paretod.space import Params
from paretod.state import State
from paretod.study.results import objectives_and_constraints
from paretod.study.search import task_of
from paretod.study.spec import StudySpec

_TRIES = 20  # for a design that is new


class GuestSearch:
    def __init__(self, spec: StudySpec, seed: Sequence[int]) -> None:
        spec.check()
        self.spec = spec
        self._search = as_search(spec.resolve_algorithm().start(task_of(spec), seed))
        self._observations = ObservationBuffer(spec.space.encoding.width, len(spec.signs), len(spec.thresholds))
        self._known = set[bytes]()
        self._has_begun = False

    def observe(self, params: Mapping[str, Any], values: Mapping[str, float]) -> None:
        """A trial failed unless it has a finite value for every result. One that has no place is ignored."""
        if len(x := self._genes([params])):
            told = np.array([[values.get(name, math.nan) for name in self.spec.results]], np.float64)
            told = told if np.isfinite(told).all() else np.full_like(told, np.nan)
            self._observations.add(x, *objectives_and_constraints(told, self.spec))
            self._known.add(x.tobytes())

    def suggest(self, running: Iterable[Mapping[str, Any]]) -> Params:
        """A design that is neither known nor running, if one can be found."""
        space, observations, pending = self.spec.space, self._observations.view(), self._genes(running)
        if not self._has_begun:
            self._search._follow(len(observations) + len(pending))
            self._has_begun = True
        taken = {row.tobytes() for row in pending}

        def is_new(params: Params) -> bool:
            return (key := space.encode(params).tobytes()) not in self._known and key not in taken

        for _ in range(_TRIES):
            (params,) = space.decode(suggestions(self._search, observations, pending, 1))
            if is_new(params):
                return params
        return next(filter(is_new, space.enumerate()), params)

    def save(self) -> State:
        """To go on exactly, observe the same trials again and `restore` this."""
        return self._search.save()

    def restore(self, state: State) -> None:
        self._search.restore(state)
        self._has_begun = True

    def _genes(self, designs: Iterable[Mapping[str, Any]]) -> FloatArray:
        x = self.spec.space.locate_all(designs)
        return x[~np.isnan(x[:, 0])]
