"""The same work in each library. Every function takes the work and a seed, and returns the final objectives."""

from typing import Any, NamedTuple

import numpy as np
import pygmo
import pymoo.optimize
import pymoors
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.problems import get_problem

import paretod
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

    @property
    def variables(self) -> int:
        return 30 if self.problem == "zdt1" else self.objectives + 9

    def __str__(self) -> str:
        variant = "".join(f", {name} {value}" for name, value in self.options)
        problem = self.problem.upper() + f" ({self.objectives})" * (self.objectives > 2)
        return f"`{self.algorithm}`{variant}, {problem}, {self.population:,} x {self.evaluations:,}"


def ours(work: Work, seed: int) -> FloatArray:
    size = {} if work.problem == "zdt1" else {"objectives": work.objectives}
    problem = paretod.problem(work.problem, variables=work.variables, **size)
    options = dict(work.options, population=work.population)
    return paretod.minimize(problem, work.algorithm, evaluations=work.evaluations, seed=seed, **options).f


def with_pygmo(work: Work, seed: int) -> FloatArray:
    """Its problems are C++ too, so Python is not entered during the run."""
    size = work.population if work.algorithm == "moead" else -(-work.population // 4) * 4
    generations, rate = round(work.evaluations / size) - 1, 1 / work.variables
    if work.algorithm == "nsga2":
        method = pygmo.nsga2(generations, cr=0.9, eta_c=20, m=rate, eta_m=20, seed=seed)
    elif work.algorithm == "nsga3":
        method = pygmo.nsga3(generations, mut=rate, divisions=_DIVISIONS[work.objectives], seed=seed)
    else:
        method = pygmo.moead(generations, seed=seed)
    if work.problem == "zdt1":
        problem = pygmo.zdt(1, work.variables)
    else:
        problem = pygmo.dtlz(2, work.variables, work.objectives)
    return pygmo.algorithm(method).evolve(pygmo.population(problem, size, seed=seed)).get_f()


def with_pymoo(work: Work, seed: int) -> FloatArray:
    if work.problem == "zdt1":
        problem = get_problem("zdt1", n_var=work.variables)
        method = {"nsga2": NSGA2, "spea2": SPEA2, "sms-emoa": SMSEMOA}[work.algorithm](pop_size=work.population)
    else:
        problem = get_problem("dtlz2", n_var=work.variables, n_obj=work.objectives)
        vectors = lattice(work.objectives, _DIVISIONS[work.objectives])
        method = {"nsga3": NSGA3, "moead": MOEAD}[work.algorithm](vectors)
    return pymoo.optimize.minimize(problem, method, ("n_eval", work.evaluations), seed=seed).F


def with_pymoors(work: Work, seed: int) -> FloatArray:
    """NSGA-II on ZDT1. It has no polynomial mutation and no problems, so it gets a Gaussian one and our kernel."""
    problem = paretod.problem(work.problem, variables=work.variables)
    method = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0, max=1),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=20),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / work.variables, sigma=0.05),
        fitness_fn=lambda x: problem.evaluate(x)[0],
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
