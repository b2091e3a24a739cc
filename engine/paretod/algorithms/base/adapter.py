"""An `Algorithm` behind the interface of a `Search`."""

import copy
from collections import Counter
from itertools import groupby
from typing import Any

import numpy as np

from paretod.algorithms.base import Algorithm
from paretod.arrays import FloatArray
from paretod.population import Population
from paretod.population.penalties import PenaltyWatch
from paretod.preferences import excess
from paretod.search import Observations, Options, Search
from paretod.state import State

_BACKLOG = 1000  # of many results that it never proposed, an algorithm gets so many of the latest and of the best
_FIRST_TURN = 32  # results
_STATE_VERSION = 1

_Delivery = tuple[int | None, int | None]
"""A ticket, or None for an immigrant; and its row of the observations, or None if it will have none."""


class AlgorithmAdapter(Search[Options]):
    """Ties each ticket to its design as it is simulated, and hands the algorithm every observation once.

    So a proposal that repeats a known design gets that design's result, and one that was dropped is abandoned.
    A result with a penalty counts as a failure, and if that shows only later, the algorithm starts again.
    A result from outside the task is only witnessed: it can teach a model, but joins no population.
    """

    def __init__(self, algorithm: Algorithm[Any]) -> None:
        super().__init__(algorithm.task, algorithm.options, algorithm.generator)
        self._watch = PenaltyWatch(self.task.objectives)
        self._begin(algorithm, 0)
        self._corner: FloatArray | None = None

    def _begin(self, algorithm: Algorithm[Any], proposed: int) -> None:
        self.algorithm = algorithm
        self._inherited = proposed
        self._seen = 0
        self._unplaced: list[tuple[int, bytes]] = []  # the latest tickets, whose fate the next call shows
        self._waiting: dict[bytes, list[int]] = {}
        self._rows: dict[int, int] = {}  # by a design's hash, its latest observation

    def _follow(self, proposed: int) -> None:
        self._inherited = proposed

    @property
    def _is_cheap(self) -> bool:
        return not self.algorithm.curious

    def suggest(self, observations: Observations, pending: FloatArray, count: int) -> FloatArray:
        self.catch_up(observations, pending)
        return self.propose(count)

    def propose(self, count: int) -> FloatArray:
        """More designs, whose fate the next `catch_up` shows."""
        tickets, x = self.algorithm.propose(count)
        self._unplaced += zip(tickets, _keys(self.task.snap(self.task.encoding.nearest(x))), strict=True)
        return x

    def catch_up(self, observations: Observations, pending: FloatArray) -> None:
        """Hand the algorithm what has happened since the last call."""
        if self._has_misled(observations) | self._has_turned(observations):
            self._begin(self.algorithm._anew(), len(observations) + len(pending))
        if self._inherited:
            self.algorithm._take_over(self._inherited)
            self._inherited = 0
        self._deliver(observations, self._deliveries(observations, pending))
        self._unplaced = []

    def preview(self, count: int) -> FloatArray:
        """What the algorithm would propose now. It goes on as if it had not been asked."""
        shared = {id(self.generator): self.generator, id(self.task): self.task}
        return copy.deepcopy(self.algorithm, shared).propose(count).x

    def without_penalties(self, observations: Observations) -> Observations:
        """Those that it has caught up with, in which a result with a penalty is a failure."""
        f = observations.f
        if self._watch.rows:
            f = f.copy()
            f[[*self._watch.rows]] = np.nan
        return Observations(observations.x, f, observations.g)

    def _has_turned(self, observations: Observations) -> bool:
        """Whether the preferred region has moved. A target's follows the front whenever the results double."""
        if not (preferences := self.task.preferences):
            return False

        def corner_at(seen: int) -> FloatArray:
            known = self.without_penalties(observations)[
                : 1 << seen.bit_length() >> 1 if seen >= _FIRST_TURN else 0
            ]
            return preferences.corner(known.f[known.front])

        before = corner_at(self._seen) if self._corner is None else self._corner
        has_doubled = len(observations).bit_length() > self._seen.bit_length()
        self._corner = corner_at(len(observations)) if has_doubled else before
        return self._seen > 0 and not np.array_equal(before, self._corner)

    def _solutions(self, observations: Observations) -> Population:
        """To lie outside of the preferred region is a violation, but a smaller one than a constraint's."""
        results = observations.solutions
        if self._corner is None:
            return results
        beyond = excess(results.f, self._corner)
        return Population(results.x, results.f, np.where(results.violation > 0, 1 + results.violation, beyond))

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
            wanted = observations[first:].latest_and_best(_BACKLOG)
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
                results = self._solutions(observations[np.array(indices)])
                self.algorithm.observe(tickets, results.f, results.violation)
            elif has_result:
                results = self._solutions(observations[np.array(indices)])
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


def as_search(method: Algorithm[Any] | Search[Any]) -> Search[Any]:
    return method if isinstance(method, Search) else AlgorithmAdapter(method)


def _keys(x: FloatArray) -> list[bytes]:
    keys: list[bytes] = np.ascontiguousarray(x).view(f"V{x.shape[1] * x.itemsize}").ravel().tolist()
    return keys
