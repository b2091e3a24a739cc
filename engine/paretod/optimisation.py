"""A whole optimisation in this process."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from paretod.algorithms import AUTO, AlgorithmConfig, Kind
from paretod.algorithms.base import Algorithm
from paretod.algorithms.bayes import Screening
from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.population.penalties import PenaltyWatch
from paretod.problems.base import Problem
from paretod.problems.compiled import CompiledProblem
from paretod.problems.numba_function import NumbaFunction, vet
from paretod.search import ObservationBuffer, Observations, ProblemInfo, Search, Task, suggestions
from paretod.validation import LARGEST_BOUND, Model, Whole, whole
from paretod_common.errors import invalid, unexpected

_ROUNDING = 1e-12  # of a variable's range


@dataclass(frozen=True, eq=False)
class Result:
    """The algorithm's final non-dominated set, ordered by the first objective.

    If no feasible design was found, it holds the least violating ones, and `violation` is above 0.
    """

    x: FloatArray
    f: FloatArray
    violation: FloatArray
    evaluations: int


class _Arguments(Model):
    evaluations: Annotated[Whole, whole(1)]
    seed: Annotated[Whole, whole(0)] | None


def minimize(
    problem: Problem,
    algorithm: str | Kind = AUTO,
    *,
    evaluations: int = 25_000,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """Run an algorithm in its published order for exactly `evaluations` evaluations.

    `algorithm` is a name, or a subclass of `paretod.extending`'s `Search` or `Algorithm`.
    `options` are its own, such as `population`. Every evaluation counts, repeated designs too.
    A design whose values are not finite counts as failed and is left out. So does one with a penalty, such as
    1e20 among ordinary values, unless the algorithm is your own `Search`, which gets every value as it is.

    >>> import paretod
    >>> paretod.minimize(paretod.problem("zdt1"), "nsga2", evaluations=5000, seed=1).evaluations
    5000
    """
    if not isinstance(problem, Problem):
        raise unexpected(problem, "paretod.problem(name) or paretod.Problem(function, ...)", "problem")
    given = _Arguments.parse({"evaluations": evaluations, "seed": seed})
    info = ProblemInfo(problem.objectives, given.evaluations, variables=problem.variables)
    return Run(problem, AlgorithmConfig.resolve(algorithm, options, info), given.seed).until(given.evaluations)


class Run:
    """An algorithm at work on a problem. Stopping to look does not change its course."""

    def __init__(self, problem: Problem, config: AlgorithmConfig, seed: int | Sequence[int] | None) -> None:
        self._problem = problem
        self._method = config.start(Task(problem._encoding, problem.objectives), seed)
        self._observations = ObservationBuffer(problem.variables, problem.objectives, problem.constraints)
        self._spent = 0
        self.first_feasible: int | None = None
        """The number of the first evaluation that gave a feasible design, counted from 1."""
        self._plug_in = None if config.is_built_in else config.name
        self._watch = None if isinstance(problem._function, CompiledProblem) else PenaltyWatch(problem.objectives)

    def until(self, evaluations: int) -> Result:
        while (left := evaluations - self._spent) > 0:
            method = self._method
            self._spent += self._suggest(method) if isinstance(method, Search) else self._propose(method, left)
        method = self._method
        final = self._results(method).solutions.best() if isinstance(method, Search) else method.result()
        final = final[np.lexsort(final.f.T[::-1])]
        return Result(final.x, final.f, final.violation, self._spent)

    def _results(self, search: Search[Any]) -> Observations:
        observations = self._observations.view()
        if self._watch and isinstance(search, Screening):
            self._watch.add(observations.f[self._watch.seen :], observations.g[self._watch.seen :])
            return replace(observations, f=self._watch.as_failures(observations.f, range(len(observations))))
        return observations

    def _suggest(self, search: Search[Any]) -> int:
        observations = self._observations.view()
        x = suggestions(search, observations, observations.x[:0], 1)
        f, g = self._problem.evaluate(x)
        f, violation, _ = _vet(f, g)
        self._observations.add(x, *_in_full(f, violation, g))
        self._note_feasible(violation)
        return 1

    def _note_feasible(self, violation: FloatArray) -> None:
        if self.first_feasible is None and (feasible := violation == 0).any():
            self.first_feasible = self._spent + int(feasible.argmax()) + 1

    def _propose(self, algorithm: Algorithm[Any], limit: int) -> int:
        # A compiled loop does not show its evaluations, so it has to wait for the first feasible one.
        if self.first_feasible and (made := self._advance(algorithm, limit)):
            return made
        tickets, x = algorithm.propose(min(algorithm.ready(), limit))
        if self._plug_in:
            x = self._within_bounds(x)
        f, g = self._problem.evaluate(x)
        f, violation, failures = _vet(f, g)
        self._note_feasible(violation)
        if watch := self._watch:
            if watch.is_learning:
                self._observations.add(x, *_in_full(f, violation, g))
            if watch.add(np.where(np.isnan(violation)[:, None], np.nan, f) if failures else f, g):
                self._start_again(algorithm, watch)
                return len(x)
            if watch.rows:
                f, violation, failures = _vet(watch.as_failures(f, range(watch.seen - len(x), watch.seen)), g)
        if algorithm.curious:
            algorithm.witness(x, *_in_full(f, violation, g))
        if failures:
            sound = ~np.isnan(violation)
            algorithm.abandon(np.compress(~sound, tickets).tolist())
            tickets, f, violation = np.compress(sound, tickets).tolist(), f[sound], violation[sound]
        algorithm.observe(tickets, f, violation)
        return len(x)

    def _advance(self, algorithm: Algorithm[Any], limit: int) -> int:
        if isinstance(function := self._problem._function, CompiledProblem):
            return algorithm.advance(function.kernel, limit)
        if not algorithm._has_compiled_loop or (self._watch and self._watch.is_learning) or not self._numba:
            return 0
        made = algorithm.advance(self._numba.kernel, limit)
        self._numba.check()
        return made

    @cached_property
    def _numba(self) -> NumbaFunction | None:
        return NumbaFunction.of(self._problem, self._watch.ordinary) if self._watch else None

    def _start_again(self, misled: Algorithm[Any], watch: PenaltyWatch) -> None:
        """Replace an algorithm that was given a penalty as a result, before that could be known."""
        seen = self._observations.view()
        seen = Observations(seen.x, watch.as_failures(seen.f, range(len(seen))), seen.g)
        self._method = algorithm = misled._anew()
        algorithm._take_over(len(seen))
        if algorithm.curious:
            algorithm.witness(seen.x, seen.f, seen.g)
        algorithm.immigrate(seen.solutions)

    def _within_bounds(self, proposed: FloatArray) -> FloatArray:
        """A plug-in's designs. Outside of its bounds a problem may give values that beat its true front."""
        x, encoding = np.asarray(proposed, np.float64), self._problem._encoding
        if x.ndim != 2 or x.shape[1] != encoding.width or not len(x):
            raise invalid(f"{self._plug_in} proposed the shape {x.shape}, expected rows of {encoding.width} genes")
        slack = _ROUNDING * encoding.scales
        if not (inside := (x >= encoding.lower - slack) & (x <= encoding.upper + slack)).all():
            row, gene = np.argwhere(~inside)[0]
            raise invalid(
                f"{self._plug_in} proposed {x[row, gene]:.15g} for the variable x[{gene}], expected "
                f"{encoding.lower[gene]:g} to {encoding.upper[gene]:g}; clip to task.encoding's lower and upper"
            )
        return x.clip(encoding.lower, encoding.upper)


def _in_full(f: FloatArray, violation: FloatArray, g: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Objectives and constraint values as `Observations` hold them."""
    return np.where(np.isnan(violation)[:, None], np.nan, f), g.clip(-LARGEST_BOUND, LARGEST_BOUND)


@jit
def _vet(f: FloatArray, g: FloatArray) -> tuple[FloatArray, FloatArray, int]:
    """Objectives within bounds; violations, which are NaN where a value is not finite; and how many of those."""
    bounded, violation, failures = np.empty(f.shape), np.zeros(len(f)), 0
    for row in range(len(f)):
        violation[row] = vet(f[row], g[row], bounded[row])
        failures += np.isnan(violation[row])
    return bounded, violation, failures
