"""Surrogate screening: any algorithm breeds many candidates, and a model picks the one that is worth simulating."""

import copy
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from paretod.algorithms.base import MOST_INITIAL_DESIGNS, MOST_SCREENED_OUT, Algorithm, Options, Proposal
from paretod.algorithms.tickets import Tickets
from paretod.arrays import Floats
from paretod.population import Population
from paretod.state import State
from paretod.surrogate.evidence import Evidence
from paretod.surrogate.model import Model
from paretod.surrogate.promise import Promise
from paretod.surrogate.refining import Pool

_CANDIDATES = 64  # from the host, and twice as many from around the front
_ROUNDS = 4
_FEWEST_RESULTS = 4
# Designs after which the model's share of the picks falls as one over their number. It can foresee a landscape well
# and still miss the ripples in it, which only the host can then get out of.
_FULL_SAY = 150
_NO_TICKET = -1

_thread_pools = cache(ThreadpoolController)


class Screening(Algorithm[Options]):
    """The model's picks reach the host as immigrants, so that it can take over at any time.

    Each design's note is the host's ticket, if it is the host's own.
    """

    def __init__(self, host: Algorithm[Any]) -> None:
        super().__init__(host.task, host.options, host.generator)
        self.STATE_VERSION = host.STATE_VERSION  # type: ignore[misc]
        self._host = host
        self._encoding = self.task.encoding
        self._model = Model(self._encoding)
        self._evidence = Evidence.none(self._encoding.width, self.task.objectives)
        self._tickets = Tickets()
        self._plan = self._evidence.x
        self._left = self.options.screened_trials

    def ready(self) -> int:
        return 1 if self._left else self._host.ready()

    def propose(self, count: int) -> Proposal:
        width = self._encoding.width
        rows = np.empty((0, width + 1))
        if self._left:
            # On such small matrices threads only wait for each other, and their number changes the rounding.
            with _thread_pools().limit(limits=1):
                out = self._tickets.rows().reshape(-1, width + 1)
                if len(out) >= MOST_SCREENED_OUT:  # the host's own designs must not crowd out the model's for good
                    out = out[out[:, -1] == _NO_TICKET]
                while len(rows) < count and self._left and len(out) + len(rows) < MOST_SCREENED_OUT:
                    rows = np.concatenate((rows, self._next(np.concatenate((out, rows))[:, :width])))
                    self._left -= 1
        return self._tickets.issue(np.concatenate((rows, self._hosts_own(count - len(rows)))), width)

    def witness(self, x: Floats, objectives: Floats, margins: Floats) -> None:
        if self.curious:
            self._evidence += Evidence(x.copy(), objectives.copy(), margins.copy())

    @property
    def curious(self) -> bool:
        return self._left > 0 or len(self._evidence) < self.options.screened_trials

    def observe(self, tickets: Sequence[int], objectives: Floats, violations: Floats) -> None:
        x, notes = self._redeem(tickets)
        if (hosts := notes != _NO_TICKET).any():
            self._host.observe(notes[hosts].tolist(), objectives[hosts], violations[hosts])
        if not hosts.all():
            self._host.immigrate(Population(x, objectives, violations)[~hosts])

    def abandon(self, tickets: Sequence[int]) -> None:
        _, notes = self._redeem(tickets)
        self._host.abandon(notes[notes != _NO_TICKET].tolist())

    def immigrate(self, immigrants: Population) -> None:
        self._host.immigrate(immigrants)

    def result(self) -> Population:
        return (self._host.result() + self._evidence.solutions).best()

    def _redeem(self, tickets: Sequence[int]) -> tuple[Floats, Any]:
        rows = self._tickets.redeem(tickets).reshape(-1, self._encoding.width + 1)
        return rows[:, :-1], rows[:, -1].astype(np.int64)

    def _hosts_own(self, count: int) -> Floats:
        if not count:
            return np.empty((0, self._encoding.width + 1))
        tickets, x = self._host.propose(count)
        return np.column_stack((x, tickets))

    def _next(self, out: Floats) -> Floats:
        """One row."""
        evidence = self._evidence
        if len(evidence) + len(out) < self._initial_designs or len(evidence.solutions) < _FEWEST_RESULTS:
            design = self._space_filling()
        else:
            design = self._most_promising(out)
        return self._hosts_own(1) if design is None else np.append(design, _NO_TICKET)[None]

    @property
    def _initial_designs(self) -> int:
        return self.options.initial_designs or min(max(self._encoding.free_genes + 4, 8), MOST_INITIAL_DESIGNS)

    def _space_filling(self) -> Floats | None:
        if not len(self._plan):
            self._plan = self._encoding.fill(self._initial_designs, self.generator)
        design: Floats = self._plan[0]
        self._plan = self._plan[1:]
        return design

    def _most_promising(self, out: Floats) -> Floats | None:
        """None leaves the choice to the host, which is the more likely the later it is, and the worse the model."""
        evidence, generator = self._evidence, self.generator
        chance, made = generator.random(), self.options.screened_trials - self._left
        if chance * made > _FULL_SAY:
            return None
        self._model.learn(evidence)
        forecaster = self._model.forecaster(evidence, out)
        skill = np.mean([each.skill for each in forecaster.objectives])
        if chance > 0.2 + 2 * skill:
            return None
        pool = Pool(self.task, Promise(forecaster, evidence, out, generator), generator)
        scout = copy.deepcopy(self._host, {id(generator): generator, id(self.task): self.task})
        near_the_front = pool.neighbours(evidence.x[evidence.best], 2 * _CANDIDATES)
        anywhere = self._encoding.sample(_CANDIDATES // 2, generator)
        pool.add(np.concatenate((scout.propose(_CANDIDATES).x, near_the_front, anywhere)))
        for _ in range(_ROUNDS):
            pool.refine()
        known = np.concatenate((evidence.x, out))
        designs = map(self.task.snap, pool.x)
        return next((each for each in designs if not (known == each).all(axis=1).any()), None)

    def save(self) -> State:
        evidence = self._evidence
        return {
            "host": self._host.save(),
            "model": self._model.save(),
            "evidence": {"x": evidence.x, "f": evidence.f, "margins": evidence.margins},
            "tickets": self._tickets.save(),
            "plan": self._plan,
            "left": self._left,
        }

    def restore(self, state: State) -> None:
        self._host.restore(state["host"])
        self._model.restore(state["model"])
        self._evidence = Evidence(**state["evidence"])
        self._tickets.restore(state["tickets"])
        self._plan, self._left = state["plan"], state["left"]
