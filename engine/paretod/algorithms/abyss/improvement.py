"""AbYSS's improvement method (Nebro et al. 2008, Section III-B2).

Each solution under improvement is a chain of evaluations, and any number of chains may be open at once.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from paretod.arrays import FloatArray
from paretod.population import Population, Solution
from paretod.population.dominance import BETTER, NEITHER, compare
from paretod.selection.crowding_archive import CrowdingArchive
from paretod.space.encoding import Encoding
from paretod.state import State

_ChainT = TypeVar("_ChainT")


class Improvement(ABC, Generic[_ChainT]):
    """Queues the chains' evaluations, and routes each result to its chain."""

    def __init__(self, iterations: int, encoding: Encoding, mutate: Callable[[FloatArray], FloatArray]) -> None:
        self._iterations = iterations
        self._encoding = encoding
        self._mutate = mutate
        self._issued = 0
        self._queue: deque[int] = deque()  # tickets that are not proposed yet
        self._pending: dict[int, tuple[int, FloatArray]] = {}  # by ticket: its chain's first ticket, and its design
        self._chains: dict[int, _ChainT] = {}

    @abstractmethod
    def start(self, x: FloatArray) -> None:
        """Open a chain for each design."""

    def start_from(self, known: Population) -> None:
        """Open a chain for each of these evaluated designs."""
        self.start(known.x)

    @abstractmethod
    def unfinished(self) -> Iterator[Solution]:
        """The evaluated solutions that open chains hold."""

    @abstractmethod
    def _advance(
        self, key: int, first: bool, solution: Solution | None, archive: CrowdingArchive
    ) -> Solution | None:
        """Move a chain on by one result, and return the improved solution if that ends it."""

    @abstractmethod
    def _save_chain(self, chain: _ChainT) -> Any: ...

    @abstractmethod
    def _restore_chain(self, saved: Any) -> _ChainT: ...

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def busy(self) -> bool:
        return bool(self._chains)

    def take(self, limit: int) -> list[int]:
        """The next queued tickets."""
        return [self._queue.popleft() for _ in range(min(limit, len(self._queue)))]

    def designs(self, tickets: list[int]) -> FloatArray:
        return np.array([self._pending[ticket][1] for ticket in tickets]).reshape(-1, self._encoding.width)

    def settle(
        self, ticket: int, f: FloatArray | None, violation: float, archive: CrowdingArchive
    ) -> Solution | None:
        """Take a result, with no objectives if it failed. If its chain ends, return the improved solution."""
        key, x = self._pending.pop(ticket)
        return self._advance(key, ticket == key, None if f is None else Solution(x, f, violation), archive)

    def _open(self, designs: FloatArray, each: int, new_chain: Callable[[], _ChainT]) -> None:
        """Queue `each` consecutive designs for every new chain."""
        tickets = range(self._issued, self._issued + len(designs))
        self._issued = tickets.stop
        self._queue.extend(tickets)
        keys = [key for key in tickets[::each] for _ in range(each)]
        self._pending.update(zip(tickets, zip(keys, designs, strict=True), strict=True))
        self._chains |= {key: new_chain() for key in tickets[::each]}

    def _continue(self, key: int, design: FloatArray) -> None:
        """Queue a chain's next design ahead of the others, as the published order has it."""
        self._pending[self._issued] = key, design[0]
        self._queue.appendleft(self._issued)
        self._issued += 1

    def save(self) -> State:
        return {
            "issued": self._issued,
            "queue": list(self._queue),
            "keys": [[ticket, key] for ticket, (key, _) in self._pending.items()],
            "x": self.designs(list(self._pending)),
            "chains": [[key, self._save_chain(chain)] for key, chain in self._chains.items()],
        }

    def restore(self, state: State) -> None:
        self._issued, self._queue = state["issued"], deque(state["queue"])
        self._pending = {ticket: (key, x) for (ticket, key), x in zip(state["keys"], state["x"], strict=True)}
        self._chains = {key: self._restore_chain(saved) for key, saved in state["chains"]}


@dataclass(slots=True)
class _Step:
    iterations_left: int
    awaited: int = 2
    original: Solution | None = None
    mutant: Solution | None = None


class MutationSearch(Improvement[_Step]):
    """The (1+1) evolutionary algorithm of Figure 2."""

    def start(self, x: FloatArray) -> None:
        """Queue each design together with its first mutant, which needs no result."""
        designs = np.repeat(x, 2, axis=0)
        designs[1::2] = self._mutate(x)
        self._open(designs, 2, lambda: _Step(self._iterations - 1))

    def start_from(self, known: Population) -> None:
        """Only the mutants are evaluated. A chain's key is the ticket that its design would have had."""
        for original, mutant in zip(known, self._mutate(known.x), strict=True):
            key, self._issued = self._issued, self._issued + 1
            self._chains[key] = _Step(self._iterations - 1, 1, original)
            self._continue(key, mutant[None])

    def unfinished(self) -> Iterator[Solution]:
        return (solution for step in self._chains.values() for solution in (step.original, step.mutant) if solution)

    def _advance(
        self, key: int, first: bool, solution: Solution | None, archive: CrowdingArchive
    ) -> Solution | None:
        step = self._chains[key]
        if first:
            step.original = solution
        else:
            step.mutant = solution
        step.awaited -= 1
        if step.awaited:
            return None
        winner = _winner(step.original, step.mutant, archive)
        if winner is None or step.iterations_left == 0:
            del self._chains[key]
            return winner
        self._chains[key] = _Step(step.iterations_left - 1, 1, winner)
        self._continue(key, self._mutate(winner.x[None]))
        return None

    def _save_chain(self, chain: _Step) -> Any:
        solutions = (each and list(each) for each in (chain.original, chain.mutant))
        return [chain.iterations_left, chain.awaited, *solutions]

    def _restore_chain(self, saved: Any) -> _Step:
        return _Step(saved[0], saved[1], *(each and Solution(*each) for each in saved[2:]))


def _winner(original: Solution | None, mutant: Solution | None, archive: CrowdingArchive) -> Solution | None:
    """Figure 2, lines 5 to 29. A failed evaluation loses."""
    if original is None or mutant is None:
        return original or mutant
    relation = compare(mutant.f, mutant.violation, original.f, original.violation)
    if relation == NEITHER and not archive.dominates(mutant):
        archive.add(original)
        return mutant
    return mutant if relation == BETTER else original
