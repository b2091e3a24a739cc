"""The same work in each library. Every function takes the work and a seed, and returns the final objectives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pygmo
import pymoo.core.problem
import pymoo.optimize
import pymoors
from pymoo.algorithms.moo.moead import MOEAD, ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2

import paretod
from benchmarks.speed import functions
from paretod.arrays import FloatArray
from paretod.population.reference_vectors import lattice

_DIVISIONS = {3: 12, 5: 6}  # by objectives: 91 and 210 reference vectors


class Work(NamedTuple):
    algorithm: str
    problem: str
    objectives: int
    population: int
    evaluations: int
    options: tuple[tuple[str, Any], ...] = ()
    """Ours alone, to match a peer's variant."""
    kind: functions.Kind | None = "NumPy"
    """How the function is written. With None, we and pygmo solve our own compiled versions of the problem."""

    @property
    def variables(self) -> int:
        return 30 if self.problem == "zdt1" else self.objectives + 9

    @property
    def function(self) -> Callable[[FloatArray], Any]:
        assert self.kind
        return functions.written_in(self.kind, self.problem, self.objectives)

    def __str__(self) -> str:
        variant = "".join(f", {name} {value}" for name, value in self.options if name in ("variation", "batch"))
        problem = self.problem.upper() + f" ({self.objectives})" * (self.objectives > 2)
        return f"`{self.algorithm}`{variant}, {problem}, {self.population:,} x {self.evaluations:,}"


def _our_problem(work: Work) -> paretod.Problem:
    if work.kind:
        box = np.zeros(work.variables), np.ones(work.variables)
        return paretod.Problem(work.function, *box, work.objectives, vectorized=work.kind == "NumPy")
    size = {} if work.problem == "zdt1" else {"objectives": work.objectives}
    return paretod.problem(work.problem, variables=work.variables, **size)


def ours(work: Work, seed: int) -> FloatArray:
    problem, options = _our_problem(work), dict(work.options, population=work.population)
    return paretod.minimize(problem, work.algorithm, evaluations=work.evaluations, seed=seed, **options).f


class _PygmoProblem:
    def __init__(self, work: Work) -> None:
        self._function, self._variables, self._objectives = work.function, work.variables, work.objectives

    def get_bounds(self) -> tuple[FloatArray, FloatArray]:
        return np.zeros(self._variables), np.ones(self._variables)

    def get_nobj(self) -> int:
        return self._objectives

    def fitness(self, design: FloatArray) -> Any:
        return self._function(design)


class _VectorisedPygmoProblem(_PygmoProblem):
    def fitness(self, design: FloatArray) -> Any:
        return self._function(design[None])[0]

    def batch_fitness(self, designs: FloatArray) -> Any:
        return self._function(designs.reshape(-1, self._variables)).ravel()


def with_pygmo(work: Work, seed: int) -> FloatArray:
    """Its own problems are C++. A NumPy function gets a generation in one call, if the algorithm can do that."""
    size = work.population if work.algorithm.startswith("moead") else -(-work.population // 4) * 4
    generations, rate = round(work.evaluations / size) - 1, 1 / work.variables
    if work.algorithm == "nsga2":
        method = pygmo.nsga2(generations, cr=0.9, eta_c=20, m=rate, eta_m=20, seed=seed)
    elif work.algorithm == "nsga3":
        method = pygmo.nsga3(generations, mut=rate, divisions=_DIVISIONS[work.objectives], seed=seed)
    else:
        method = {"moead": pygmo.moead, "moead_gen": pygmo.moead_gen}[work.algorithm](generations, seed=seed)
    batches = None
    if work.kind == "NumPy":
        problem, batches = _VectorisedPygmoProblem(work), pygmo.bfe(pygmo.member_bfe())
        if hasattr(method, "set_bfe"):
            method.set_bfe(batches)
    elif work.kind:
        problem = _PygmoProblem(work)
    elif work.problem == "zdt1":
        problem = pygmo.zdt(1, work.variables)
    else:
        problem = pygmo.dtlz(2, work.variables, work.objectives)
    return pygmo.algorithm(method).evolve(pygmo.population(problem, size, b=batches, seed=seed)).get_f()


class _PymooProblem(pymoo.core.problem.Problem):
    def __init__(self, work: Work) -> None:
        super().__init__(n_var=work.variables, n_obj=work.objectives, xl=0.0, xu=1.0)
        self._function, self._is_vectorised = work.function, work.kind == "NumPy"

    def _evaluate(self, x: FloatArray, out: dict[str, Any], *_: object, **__: object) -> None:
        out["F"] = self._function(x) if self._is_vectorised else np.array([*map(self._function, x)])


def with_pymoo(work: Work, seed: int) -> FloatArray:
    """It is spared the search for duplicates, which `minimize` does not make either."""
    if work.algorithm in ("moead", "ParallelMOEAD"):
        method = (MOEAD if work.algorithm == "moead" else ParallelMOEAD)(_vectors(work))
    elif work.algorithm in ("nsga3", "rvea"):
        method = (NSGA3 if work.algorithm == "nsga3" else RVEA)(_vectors(work), eliminate_duplicates=False)
    else:
        kind = {"nsga2": NSGA2, "spea2": SPEA2, "sms-emoa": SMSEMOA}[work.algorithm]
        method = kind(pop_size=work.population, eliminate_duplicates=False)
    return pymoo.optimize.minimize(_PymooProblem(work), method, ("n_eval", work.evaluations), seed=seed).F


def _vectors(work: Work) -> FloatArray:
    return lattice(work.objectives, _DIVISIONS[work.objectives])


def with_pymoors(work: Work, seed: int) -> FloatArray:
    """NSGA-II on ZDT1. It has no polynomial mutation, so it gets a Gaussian one."""
    method = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0, max=1),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=20),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / work.variables, sigma=0.05),
        fitness_fn=work.function,
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=work.variables,
        population_size=work.population,
        num_offsprings=work.population,
        num_iterations=work.evaluations // work.population - 1,
        mutation_rate=1.0,
        crossover_rate=0.9,
        verbose=False,
        seed=seed,
    )
    method.run()
    return np.array(method.population.fitness)


LIBRARIES = {"paretod": ours, "pygmo": with_pygmo, "pymoo": with_pymoo, "pymoors": with_pymoors}
