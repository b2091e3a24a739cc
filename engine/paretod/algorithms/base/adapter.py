"""An `Algorithm` behind the interface of a `Search`."""

from collections import Counter
from itertools import groupby
from typing import Any

import moocore
import numpy as np

from paretod.algorithms.base import Algorithm
from paretod.arrays import BoolArray, FloatArray
from paretod.population.penalties import PenaltyWatch
from paretod.search import Observations, Options, Search
from paretod.selection.subset import well_spread
from paretod.state import State

_BACKLOG = 1000  # of many results that it never proposed, an algorithm gets so many of the latest and of the best
_STATE_VERSION = 1

_Delivery = tuple[int | None, int | None]
"""A ticket, or None for an immigrant; and its row of the observations, or None if it will have none."""


class AlgorithmAdapter(Search[Options]):
    """Ties each ticket to its design as it is simulated, and hands the algorithm every observation once.

    So a proposal that repeats a known design gets that design's result, and one that was dropped is abandoned.
    A result with a penalty counts as a failure, and if that shows only later, the algorithm starts again.
    A result from outside the task is only witnessed: it can teach a model, but joins no population.
    """

    def __init__(self, algorithm: Algorithm[Any], proposed: int = 0) -> None:
        """`proposed` counts the designs of a search that this one replaces."""
        super().__init__(algorithm.task, algorithm.options, algorithm.generator)
        self._watch = PenaltyWatch(self.task.objectives)
        self._begin(algorithm, proposed)

    def _begin(self, algorithm: Algorithm[Any], proposed: int) -> None:
        self.algorithm = algorithm
        self._inherited = proposed
        self._seen = 0
        self._unplaced: list[tuple[int, bytes]] = []  # the latest tickets, whose fate the next call shows
        self._waiting: dict[bytes, list[int]] = {}
        self._rows: dict[int, int] = {}  # by a design's hash, its latest observation

    def suggest(self, observations: Observations, pending: FloatArray, count: int) -> FloatArray:
        if self._has_misled(observations):
            self._begin(self.algorithm._anew(), len(observations) + len(pending))
        if self._inherited:
            admitted = pending[self.task.admits(pending)]
            tickets, self._inherited = self.algorithm._take_over(admitted, self._inherited), 0
            self._unplaced = [*zip(tickets, _keys(admitted), strict=False)]
        self._deliver(observations, self._deliveries(observations, pending))
        tickets, x = self.algorithm.propose(count)
        self._unplaced = [*zip(tickets, _keys(self.task.snap(self.task.encoding.nearest(x))), strict=True)]
        return x

    def _has_misled(self, observations: Observations) -> bool:
        """Whether the new observations show that an earlier one was a penalty, or that it was none."""
        f, g, watch = observations.f, observations.g, self._watch
        if watch.seen < self._seen:  # after `restore`
            watch.add(f[: self._seen], g[: self._seen])
        return watch.seen < len(f) and watch.add(f[watch.seen :], g[watch.seen :])

    def _deliveries(self, observations: Observations, pending: FloatArray) -> list[_Delivery]:
        if not self._rows:
            self._rows = {hash(key): row for row, key in enumerate(_keys(observations.x[: self._seen]))}
        new = _keys(observations.x[self._seen :])
        expected, deliveries = Counter(new + _keys(pending)), list[_Delivery]()
        for ticket, key in self._unplaced:
            if key in expected:
                self._waiting.setdefault(key, []).append(ticket)
            else:
                deliveries.append((ticket, self._rows.get(hash(key))))
        deliveries.sort(key=lambda delivery: delivery[1] is not None)
        for row, key in enumerate(new, self._seen):
            self._rows[hash(key)] = row
            expected[key] -= 1
            tickets = self._waiting.pop(key, [])
            if expected[key] and len(tickets) > 1:  # a design that is being repeated has a result for each
                tickets, self._waiting[key] = tickets[:1], tickets[1:]
            deliveries += [(ticket, row) for ticket in tickets] or [(None, row)]
        return deliveries

    def _deliver(self, observations: Observations, deliveries: list[_Delivery]) -> None:
        first, self._seen = self._seen, len(observations)
        if len(observations) - first > _BACKLOG:
            wanted = _latest_and_best(observations[first:])
            deliveries = [
                (ticket, row) for ticket, row in deliveries if ticket is not None or wanted[(row or 0) - first]
            ]
        if self.algorithm.curious and (rows := {row for _, row in deliveries if row is not None and row >= first}):
            new = observations[np.array(ordered := sorted(rows))]
            self.algorithm.witness(new.x, self._watch.as_failures(new.f, ordered), new.g)

        def kind(delivery: _Delivery) -> tuple[bool, bool]:
            ticket, row = delivery
            is_void = row is None or row in self._watch.rows or np.isnan(observations.f[row, 0])
            return ticket is not None, not is_void

        for (is_own, has_result), group in groupby(deliveries, kind):
            tickets, indices = map(list, zip(*group, strict=True))
            if has_result and is_own:
                results = observations[np.array(indices)].solutions
                self.algorithm.observe(tickets, results.f, results.violation)
            elif has_result:
                results = observations[np.array(indices)].solutions
                if (admitted := self.task.admits(results.x)).any():
                    self.algorithm.immigrate(results[admitted])
            elif is_own:
                self.algorithm.abandon(tickets)

    def save(self) -> State:
        held = [(ticket, key) for key, tickets in self._waiting.items() for ticket in tickets] + self._unplaced
        return {
            "algorithm": self.algorithm.save(),
            "seen": self._seen,
            "tickets": [int(ticket) for ticket, _ in held],
            "x": np.frombuffer(b"".join(key for _, key in held)).reshape(-1, self.task.encoding.width),
        }

    def restore(self, state: State) -> None:
        self.algorithm.restore(state["algorithm"])
        self._watch = PenaltyWatch(self.task.objectives)
        self._seen, self._unplaced = state["seen"], [*zip(state["tickets"], _keys(state["x"]), strict=True)]

    def _versions(self) -> dict[str, int]:
        return self.algorithm._versions() | {"adapter": _STATE_VERSION}


def _keys(x: FloatArray) -> list[bytes]:
    keys: list[bytes] = np.ascontiguousarray(x).view(f"V{x.shape[1] * x.itemsize}").ravel().tolist()
    return keys


def _latest_and_best(observations: Observations) -> BoolArray:
    wanted = np.arange(len(observations)) >= len(observations) - _BACKLOG
    rows = np.flatnonzero(~observations.failed & (observations.g <= 0).all(axis=1))
    if len(rows):
        f = observations.f[rows]
        front = rows[moocore.is_nondominated(f) if f.shape[1] > 1 else f[:, 0] == f.min()]
        wanted[front[well_spread(observations.f[front], _BACKLOG)]] = True
    return wanted
