"""A pymoo algorithm behind our interface, driven through its own ask and tell."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from paretod.algorithms.base import Algorithm, Proposal
from paretod.algorithms.base.tickets import Tickets
from paretod.arrays import FloatArray
from paretod.operators.breeding import Breeder
from paretod.population import Population
from paretod.pymoo_import import import_pymoo, pymoo_version
from paretod.search import Options, ProblemInfo, Task
from paretod.selection.crowding_archive import CrowdingArchive
from paretod.state import State, restore_generator, save_generator
from paretod.validation import Whole, whole
from paretod_common.errors import invalid, unexpected

_FAILED = 1e30  # the violation that pymoo is told for a design without a result
_STRAYS = 100
_NO_ROW = -1


class PymooOptions(Options):
    horizon: Annotated[Whole, whole(1)] = Field(
        25_000, description="The evaluations that pymoo plans for, as RVEA does; by default the budget."
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        return {"horizon": setting.budget} if setting.budget else {}

    def check(self, setting: ProblemInfo) -> None:
        if self.screening:
            raise invalid("got it for an algorithm of pymoo's, which cannot be asked on trial", "screening")


OptionsT = TypeVar("OptionsT", bound=PymooOptions)


class PymooAlgorithm(Algorithm[OptionsT]):
    """pymoo asks for a batch and must get all of its results, while we may never wait.

    Designs wanted beyond the batch are strays, bred from the best so far. Like immigrants, they go into an archive
    that pymoo never sees. pymoo's state is no plain data, so it is restored by telling it the same results again.
    """

    options_type = PymooOptions

    def __init__(self, task: Task, options: OptionsT, generator: np.random.Generator) -> None:
        super().__init__(task, options, generator)
        self._breeder = Breeder.of(task.encoding, generator)
        self._tickets = Tickets()  # each notes its row of the batch
        self._strays = CrowdingArchive(_STRAYS, task.empty_population())
        self._begin(int(generator.integers(2**32)))

    @abstractmethod
    def make(self) -> Any:
        """pymoo's algorithm, not yet set up."""

    def _begin(self, seed: int) -> None:
        self._seed, self._told, self._worst = seed, list[FloatArray](), np.full(self.task.objectives, -np.inf)
        try:
            self._theirs = self._set_up(constraints=1)
        except AssertionError:  # as MOEA/D refuses constraints
            self._theirs = self._set_up(constraints=0)
        self._ask()

    def _set_up(self, constraints: int) -> Any:
        box = self.task.encoding
        problem = import_pymoo("core.problem").Problem(
            box.width, self.task.objectives, constraints, xl=box.lower, xu=box.upper
        )
        theirs = copy.deepcopy(self.make())  # instances share their default operators, and SPEA2's have a state
        return theirs.setup(problem, seed=self._seed, termination=("n_eval", self.options.horizon))

    def _ask(self) -> None:
        """Once pymoo can breed nothing new, the batch stays empty."""
        self._asked = self._theirs.ask()
        self._x = self._designs(self._asked)
        self._values = np.full((len(self._x), self.task.objectives + 1), np.nan)  # objectives, and the violation
        self._issued = self._ended = 0

    def _designs(self, individuals: Any) -> FloatArray:
        x = np.array([each.X for each in _listed(individuals)], np.float64)
        return self.task.encoding.nearest(x.reshape(-1, self.task.encoding.width))

    def _tell(self, values: FloatArray) -> None:
        """A failure is told as the worst so far. So is an infeasible design, if pymoo takes no constraints."""
        self._told.append(values)
        self._worst = np.fmax(self._worst, np.fmax.reduce(values[:, :-1]))
        worst, violation = np.nan_to_num(self._worst, neginf=0), np.nan_to_num(values[:, -1:], nan=_FAILED)
        if self._theirs.problem.has_constraints():
            told = {"F": np.where(np.isnan(values[:, :-1]), worst, values[:, :-1]), "G": violation}
        else:
            told = {"F": np.where(violation > 0, worst + violation, values[:, :-1])}
        for individual, row in zip(_listed(self._asked), values, strict=True):
            individual.set("true_values", row)
        static = import_pymoo("problems.static").StaticProblem(self._theirs.problem, **told)
        self._theirs.evaluator.eval(static, self._asked, skip_already_evaluated=False)
        self._theirs.tell(infills=self._asked)
        self._ask()

    def ready(self) -> int:
        return max(1, len(self._x) - self._issued)

    def propose(self, count: int) -> Proposal:
        rows = np.arange(self._issued, min(self._issued + count, len(self._x)))
        self._issued += len(rows)
        x = np.vstack((self._x[rows], self._breed_strays(count - len(rows))))
        notes = np.append(rows, [_NO_ROW] * (count - len(rows)))
        return self._tickets.issue(np.column_stack((x, notes)), x.shape[1])

    def _breed_strays(self, count: int) -> FloatArray:
        if not count or not (best := self.result()):
            return self.task.encoding.sample(count, self.generator)
        return self._breeder.breed(best.x, self.generator.integers(len(best), size=2 * count))[::2]

    def observe(self, tickets: Sequence[int], objectives: FloatArray, violations: FloatArray) -> None:
        if not len(tickets):
            return
        redeemed = self._tickets.redeem(tickets)
        rows, is_own = redeemed[:, -1].astype(np.int64), redeemed[:, -1] != _NO_ROW
        self.immigrate(Population(redeemed[:, :-1], objectives, violations)[~is_own & ~np.isnan(violations)])
        self._values[rows[is_own]] = np.column_stack((objectives, violations))[is_own]
        self._ended += int(is_own.sum())
        if 0 < self._ended == len(self._x):
            self._tell(self._values)

    def abandon(self, tickets: Sequence[int]) -> None:
        self.observe(tickets, np.full((len(tickets), self.task.objectives), np.nan), np.full(len(tickets), np.nan))

    def immigrate(self, immigrants: Population) -> None:
        for solution in immigrants:
            self._strays.add(solution)

    def result(self) -> Population:
        """pymoo's optimum after its last whole batch, or the results of this one if it has none."""
        optimum = _listed(self._theirs.opt)
        values = np.array([*map(_values_of, optimum)]).reshape(-1, self.task.objectives + 1)
        own = _solutions(self._designs(optimum), values) or _solutions(self._x, self._values)
        return (own + self._strays.members()).best()

    def save(self) -> State:
        return {
            "generator": save_generator(self.generator),
            "seed": self._seed,
            "told": np.vstack((*self._told, self._values)),
            "batch": [self._issued, self._ended],
            "tickets": self._tickets.save(),
            "strays": self._strays.members().save(),
        }

    def restore(self, state: State) -> None:
        restore_generator(self.generator, state["generator"])
        self._begin(state["seed"])
        values = state["told"]
        while len(values) > (size := len(self._x)) > 0:
            self._tell(values[:size])
            values = values[size:]
        self._values[:], (self._issued, self._ended) = values, state["batch"]
        self._tickets.restore(state["tickets"])
        self._strays = CrowdingArchive(_STRAYS, Population(**state["strays"]))

    def _versions(self) -> dict[str, int]:
        return super()._versions() | {"pymoo": int("".join(f"{part:02}" for part in pymoo_version()))}


def _listed(individuals: Any) -> list[Any]:
    """pymoo gives a population, one individual, or None."""
    if isinstance(individuals, np.ndarray | list):
        return list(individuals)
    return [] if individuals is None else [individuals]


def _values_of(individual: Any) -> Any:
    """Some algorithms make new individuals from those that they were told."""
    true = individual.get("true_values")
    return np.append(individual.F, individual.CV) if true is None else true


def _solutions(x: FloatArray, values: FloatArray) -> Population:
    return Population(x, values[:, :-1], values[:, -1])[values[:, -1] < _FAILED]


def from_pymoo(algorithm: Any) -> type[Algorithm[Any]]:
    """A class that runs a copy of this pymoo algorithm, with the operators and settings that you gave it."""
    if not isinstance(algorithm, import_pymoo("core.algorithm").Algorithm):
        raise unexpected(algorithm, "an instance of pymoo's Algorithm, such as NSGA2()", "algorithm")
    if algorithm.problem is not None:
        raise invalid("has been set up for a problem already, expected a new one", "algorithm")
    name = type(algorithm).__name__
    members = {"make": lambda _: algorithm, "__doc__": f"pymoo's {name}."}
    return type(name, (PymooAlgorithm,), members)
