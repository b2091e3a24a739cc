"""Surrogate screening: any algorithm breeds many candidates, and a model picks the one that is worth simulating."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from paretod.algorithms.base import MAX_INITIAL_DESIGNS, MAX_SCREENED_PENDING, Algorithm, Proposal
from paretod.algorithms.base.tickets import Tickets
from paretod.arrays import FloatArray
from paretod.population import Population
from paretod.search import Options
from paretod.state import State
from paretod.surrogate.acquisition import LogConstrainedEHVI
from paretod.surrogate.gp import one_thread
from paretod.surrogate.model import SurrogateFitter
from paretod.surrogate.observations import TrainingData
from paretod.surrogate.optimise_acquisition import AcquisitionOptimiser

_CANDIDATES = 64  # from the base algorithm, and twice as many from around the front
_ROUNDS = 4
_FEWEST_RESULTS = 4
# Designs after which the model's share of the picks falls as one over their number. It can foresee a landscape well
# and still miss the ripples in it, which only the base can then get out of.
_DECAY_AFTER = 150
_REACH = 1  # how far beyond a bound the model still learns from a result, in ranges of that gene
_NO_TICKET = -1
_STATE_VERSIONS = {"screening": 1, "model": 1}


class SurrogateAssisted(Algorithm[Options]):
    """The model's picks reach the base algorithm as immigrants, so that it can take over at any time.

    Each design's note is the base's ticket, if it is the base's own.
    """

    def __init__(self, base: Algorithm[Any]) -> None:
        super().__init__(base.task, base.options, base.generator)
        self._base = base
        self._encoding = self.task.encoding
        self._model = SurrogateFitter(self._encoding, noisy=self.task.noisy)
        self._data = TrainingData.empty(self._encoding.width, self.task.objectives)
        self._tickets = Tickets()
        self._plan = self._data.x
        self._left = self.options.screened_trials

    def ready(self) -> int:
        return 1 if self._left else self._base.ready()

    def propose(self, count: int) -> Proposal:
        width = self._encoding.width
        rows = np.empty((0, width + 1))
        if self._left:
            with one_thread():
                pending = self._tickets.rows().reshape(-1, width + 1)
                if (
                    len(pending) >= MAX_SCREENED_PENDING
                ):  # the base's own designs must not crowd out the model's for good
                    pending = pending[pending[:, -1] == _NO_TICKET]
                while len(rows) < count and self._left and len(pending) + len(rows) < MAX_SCREENED_PENDING:
                    rows = np.concatenate((rows, self._next(np.concatenate((pending, rows))[:, :width])))
                    self._left -= 1
        return self._tickets.issue(np.concatenate((rows, self._from_base(count - len(rows)))), width)

    def witness(self, x: FloatArray, objectives: FloatArray, margins: FloatArray) -> None:
        encoding = self._encoding
        is_near = (np.abs(x - x.clip(encoding.lower, encoding.upper)) <= _REACH * encoding.scales).all(axis=1)
        if self.curious and is_near.any():
            self._data += TrainingData(x, objectives, margins)[is_near]

    @property
    def curious(self) -> bool:
        return self._left > 0 or len(self._data) < self.options.screened_trials

    def observe(self, tickets: Sequence[int], objectives: FloatArray, violations: FloatArray) -> None:
        x, notes = self._redeem(tickets)
        if (from_base := notes != _NO_TICKET).any():
            self._base.observe(notes[from_base].tolist(), objectives[from_base], violations[from_base])
        if not from_base.all():
            self._base.immigrate(Population(x, objectives, violations)[~from_base])

    def abandon(self, tickets: Sequence[int]) -> None:
        _, notes = self._redeem(tickets)
        self._base.abandon(notes[notes != _NO_TICKET].tolist())

    def immigrate(self, immigrants: Population) -> None:
        self._base.immigrate(immigrants)

    def result(self) -> Population:
        return (self._base.result() + self._admitted().solutions).best()

    def _admitted(self) -> TrainingData:
        """The data that the front and the candidates come from. The rest only teaches the model."""
        admitted = self.task.admits(self._data.x)
        return self._data if admitted.all() else self._data[admitted]

    def _redeem(self, tickets: Sequence[int]) -> tuple[FloatArray, Any]:
        rows = self._tickets.redeem(tickets).reshape(-1, self._encoding.width + 1)
        return rows[:, :-1], rows[:, -1].astype(np.int64)

    def _from_base(self, count: int) -> FloatArray:
        if not count:
            return np.empty((0, self._encoding.width + 1))
        tickets, x = self._base.propose(count)
        return np.column_stack((x, tickets))

    def _next(self, pending: FloatArray) -> FloatArray:
        """One row."""
        admitted = self._admitted()
        if len(self._data) + len(pending) < self._initial_designs or len(admitted.solutions) < _FEWEST_RESULTS:
            design = self._space_filling()
        else:
            design = self._most_promising(admitted, pending)
        return self._from_base(1) if design is None else np.append(design, _NO_TICKET)[None]

    @property
    def _initial_designs(self) -> int:
        return self.options.initial_designs or min(max(self._encoding.free_genes + 4, 8), MAX_INITIAL_DESIGNS)

    def _space_filling(self) -> FloatArray | None:
        if not len(self._plan):
            self._plan = self._encoding.fill(self._initial_designs, self.generator)
        design: FloatArray = self._plan[0]
        self._plan = self._plan[1:]
        return design

    def _most_promising(self, admitted: TrainingData, pending: FloatArray) -> FloatArray | None:
        """None leaves the choice to the base, which is the more likely the later it is, and the worse the model."""
        data, generator = self._data, self.generator
        chance, made = generator.random(), self.options.screened_trials - self._left
        if chance * made > _DECAY_AFTER:
            return None
        self._model.refit(data)
        models = self._model.models(data, pending)
        if self.task.noisy:  # the front of the results is that of the luckiest, and no model could predict them
            admitted = models.denoised(admitted)
        elif chance > 0.2 + 2 * np.mean([each.loo_r2 for each in models.objectives]):
            return None
        pool = AcquisitionOptimiser(
            self.task, LogConstrainedEHVI(self.task, models, admitted, pending, generator), generator
        )
        base_copy = copy.deepcopy(self._base, {id(generator): generator, id(self.task): self.task})
        near_the_front = pool.neighbours(admitted.x[admitted.best], 2 * _CANDIDATES)
        anywhere = self._encoding.sample(_CANDIDATES // 2, generator)
        pool.add(np.concatenate((base_copy.propose(_CANDIDATES).x, near_the_front, anywhere)))
        for _ in range(_ROUNDS):
            pool.refine()
        known = np.concatenate((data.x, pending))
        designs = (self.task.snap(each[None])[0] for each in pool.x)
        return next((each for each in designs if not (known == each).all(axis=1).any()), None)

    def _anew(self) -> Algorithm[Any]:
        return SurrogateAssisted(self._base._anew())

    def _take_over(self, pending: FloatArray, proposed: int) -> Sequence[int]:
        self._base._take_over(pending, proposed)
        self._left = max(self.options.screened_trials - proposed, 0)
        rows = np.column_stack((pending, np.full(len(pending), _NO_TICKET)))[:MAX_SCREENED_PENDING]
        return self._tickets.issue(rows).tickets

    def _versions(self) -> dict[str, int]:
        return self._base._versions() | _STATE_VERSIONS

    def save(self) -> State:
        data = self._data
        return {
            "host": self._base.save(),
            "model": self._model.save(),
            "evidence": {"x": data.x, "f": data.f, "margins": data.g},
            "tickets": self._tickets.save(),
            "plan": self._plan,
            "left": self._left,
        }

    def restore(self, state: State) -> None:
        self._base.restore(state["host"])
        self._model.restore(state["model"])
        self._data = TrainingData(*map(state["evidence"].__getitem__, ("x", "f", "margins")))
        self._tickets.restore(state["tickets"])
        self._plan, self._left = state["plan"], state["left"]
