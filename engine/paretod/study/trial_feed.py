"""A study's trials as its search sees them, up to the time of one draw."""

from array import array
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import orjson

from paretod.arrays import BoolArray, FloatArray
from paretod.search import ObservationBuffer
from paretod.study.config import StudyConfig
from paretod.study.noisy_archive import estimator_for
from paretod.study.results import objectives_and_constraints
from paretod.study.search_log import Draw, DrawRequest, Outcome, row_width

_ROWS_AT_ONCE = 10_000


class TrialFeed:
    def __init__(self, config: StudyConfig, admits: Callable[[FloatArray], BoolArray]) -> None:
        self._spec, self._is_revised = config.spec, config.is_revised
        self._width = config.spec.space.encoding.width
        self.designs: list[str] = []
        """Also of the trials that came later."""
        self.known: set[str] = set()
        self.observations = ObservationBuffer(self._width, len(self._spec.objectives), len(self._spec.thresholds))
        self.count = self.outcomes = 0
        self.estimator = estimator_for(self._spec)
        """Only a noisy study's has samples."""
        self._admits = admits
        self._open: dict[int, FloatArray | None] = {}  # each open trial's genes, once they were needed
        self._failed: list[int] = []  # repeats
        self._outcomes, self._results = array("I"), bytearray()  # those that the search has yet to see

    def receive(self, request: DrawRequest) -> None:
        self.designs += request.designs
        self._outcomes.extend(request.outcomes)
        self._results += request.results

    def advance(self, draw: Draw) -> None:
        self.known.update(self.designs[self.count : draw.trials])
        self._open |= dict.fromkeys(range(self.count, draw.trials))
        ended, due = array("I"), draw.outcomes - self.outcomes
        for entry in self._outcomes[:due]:
            number, outcome = divmod(entry, 4)
            if outcome == Outcome.REOPENED:
                self._open[number] = None
            else:
                self._open.pop(number, None)
            if outcome == Outcome.FAILED and self._spec.noisy and self.designs[number] in self.estimator.rows:
                self._failed.append(number)
            if outcome <= Outcome.FAILED:
                ended.append(number)
        del self._outcomes[:due]
        self.count, self.outcomes = draw.trials, draw.outcomes
        for start in range(0, len(ended), _ROWS_AT_ONCE):
            numbers = ended[start : start + _ROWS_AT_ONCE]
            x, told = self._genes(numbers), self._take_results(len(numbers))
            placed = _has_a_place(x)
            self.observations.add(x[placed], *objectives_and_constraints(told[placed], self._spec))
            if self._spec.noisy:
                for at in np.flatnonzero(self._admits(x) & ~np.isnan(told[:, 0])):
                    self.estimator.add(self.designs[numbers[at]], *np.split(told[at], 2))

    def unanswered(self) -> Counter[int]:
        """For each row of the estimates, how many trials of its design have failed or have not ended."""
        rows = (self.estimator.rows.get(self.designs[number]) for number in (*self._open, *self._failed))
        return Counter(row for row in rows if row is not None)

    def pending(self) -> FloatArray:
        if new := [number for number, genes in self._open.items() if genes is None]:
            self._open |= zip(new, self._genes(new), strict=True)
        x = np.array([self._open[number] for number in sorted(self._open)]).reshape(-1, self._width)
        return x[self._spec.space.encoding.contains(x)] if self._is_revised else x

    def _take_results(self, count: int) -> FloatArray:
        size = 8 * count * row_width(self._spec)
        rows = np.frombuffer(self._results[:size]).reshape(count, -1)
        del self._results[:size]
        return rows

    def _genes(self, numbers: Sequence[int]) -> FloatArray:
        """NaN for a design from before a revision that has no place in today's space, or beyond it."""
        space, designs = self._spec.space, (orjson.loads(self.designs[number]) for number in numbers)
        return space.locate_all(designs) if self._is_revised else space.encode_all(designs)


def _has_a_place(x: FloatArray) -> BoolArray:
    return ~np.isnan(x[:, 0])
