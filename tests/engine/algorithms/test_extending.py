"""The kit for authors: its parts, its worked example, and faulty plug-ins for each of its checks."""

import ast
import runpy
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.gde3 import GDE3 as PymooGDE3  # noqa: N811
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

import paretod
from paretod import extending
from paretod.algorithms import AlgorithmConfig
from paretod.algorithms.random import RandomSearch
from paretod.extending import Generational, Population, Proposal, Search, Solution, SteadyState, Task, dominates
from paretod.tools import contract
from paretod.tools.contract import AS_IN_A_STUDY, CHECKS, MIXED, Breach

EXAMPLE = Path(__file__).parents[3] / "examples" / "gde3" / "gde3.py"
GDE3 = runpy.run_path(str(EXAMPLE))["GDE3"]


def configured(kind, population=12):
    options = {"population": population} if issubclass(kind, Generational | SteadyState) else {}
    return AlgorithmConfig.resolve(kind, options, AS_IN_A_STUDY)


class Demo(SteadyState):
    note_width = 1

    def child(self):
        parent, mate = self.generator.integers(len(self.population), size=2)
        genes = self.mutate(self.cross(self.population.x[parent], self.population.x[mate]))
        return np.append(genes, self.parent_notes(parent))

    def insert(self, solution, note):
        (parent,) = self.parent_rows(note)
        if parent >= 0 and dominates(solution, list(self.population)[parent]):
            self.replace(parent, solution)


class Steps(Search):
    def suggest(self, observations, pending, count):
        if not len(front := observations.solutions.best()):
            return self.task.encoding.sample(count, self.generator)
        return self.generator.normal(front.x[self.generator.integers(len(front), size=1 + count // 2)], 0.3)


@pytest.mark.parametrize("kind", [GDE3, Demo, Steps])
def test_sound_plug_ins_pass_every_check(kind, monkeypatch):
    monkeypatch.setattr(contract, "STEPS", 45)
    for check in CHECKS:
        check(configured(kind))


class Waits(RandomSearch):
    def propose(self, count):
        return super().propose(min(count, 100))


class ReusesTickets(RandomSearch):
    def propose(self, count):
        return Proposal(range(count), super().propose(count).x)

    def observe(self, tickets, objectives, violations):
        pass

    def abandon(self, tickets):
        pass


class Overshoots(GDE3):
    def breed(self, count):
        return 2 * self.population.x - self.population.x[::-1]


class SortsTickets(RandomSearch):
    def observe(self, tickets, objectives, violations):
        super().observe(sorted(tickets), objectives, violations)


class PairsByPlace(GDE3):
    def parent_rows(self, notes):
        return np.arange(len(notes)) if self.population else []


class GivesUp(RandomSearch):
    failures = 0

    def abandon(self, tickets):
        self.failures += len(tickets)

    def immigrate(self, immigrants):
        super().immigrate(immigrants[: 0 if self.failures > 100 else None])


class Unseeded(GDE3):
    def breed(self, count):
        return self.task.encoding.sample(count, np.random.default_rng())


class DrawsWhenSeen(RandomSearch):
    def result(self):
        self.generator.random()
        return super().result()


class Forgets(GDE3):
    generation = 0

    def breed(self, count):
        self.generation += 1
        return np.roll(super().breed(count), self.generation, axis=0)


class ForgetfulSteps(Steps):
    calls = 0

    def suggest(self, observations, pending, count):
        self.calls += 1
        return super().suggest(observations, pending, count) + 1 / self.calls


FAULTS = [
    (Waits, contract.never_waits, r"asked for 1000 designs of 10 genes, it gives the shape \(100, 10\)"),
    (Overshoots, contract.keeps_to_bounds, r"it proposes \S+ for a gene of \S+ to \S+; pass"),
    (ReusesTickets, contract.takes_any_order, "a ticket that it has given before"),
    (SortsTickets, contract.takes_any_order, "a design with another's objectives"),
    (PairsByPlace, contract.takes_any_order, "child i is not that of parent i"),
    (GivesUp, contract.outlives_failures, "no solution once evaluations succeed again"),
    (Unseeded, contract.follows_its_seed, "one seed gives two runs"),
    (DrawsWhenSeen, contract.follows_its_seed, "calling `result` or `save` changes"),
    (Forgets, contract.resumes_exactly, "add `generation` to `SAVED`"),
    (ForgetfulSteps, contract.resumes_exactly, "add `calls` to"),
]


@pytest.mark.parametrize(("kind", "check", "message"), FAULTS)
def test_a_fault_is_found_and_named(kind, check, message):
    assert {check for _, check, _ in FAULTS} == set(CHECKS)
    with pytest.raises(Breach, match=message):
        check(configured(kind))


def test_the_example_uses_public_names_alone():
    nodes = list(ast.walk(ast.parse(EXAMPLE.read_text())))
    (imported,) = (each for each in nodes if isinstance(each, ast.ImportFrom) and "paretod" in each.module)
    assert imported.module == "paretod.extending"
    assert {alias.name for alias in imported.names} <= set(extending.__all__)
    ours = {name for kind in extending._PUBLIC_MEMBERS for name in dir(kind)} | set(vars(started(GDE3)))
    used = {each.attr for each in nodes if isinstance(each, ast.Attribute)} & ours
    assert {"nearest", "parent_rows"} < used <= set(" ".join(extending._PUBLIC_MEMBERS.values()).split())


@pytest.mark.long
@pytest.mark.parametrize("name", ["zdt1", "dtlz2"])
def test_the_example_is_as_good_as_pymoos_gde3(name):
    problem = paretod.problem(name)

    def distances(kind):
        runs = (paretod.minimize(problem, kind, evaluations=10_000, seed=seed) for seed in range(5))
        return [paretod.indicators.igd(run.f, problem.front()) for run in runs]

    assert np.median(distances(GDE3)) < max(distances(extending.from_pymoo(PymooGDE3(CR=0.1, F=0.5, gamma=None))))


def started(kind):
    algorithm = configured(kind, 4).start(Task(MIXED, 2), 1)
    algorithm.immigrate(Population(MIXED.sample(4, np.random.default_rng(0)), np.zeros((4, 2)), np.zeros(4)))
    return algorithm


def test_a_parent_is_found_wherever_it_has_moved():
    algorithm = started(Demo)
    notes = np.append(algorithm.parent_notes([0, 1, 2, -1]), np.nan)
    assert algorithm.parent_rows(notes).tolist() == [0, 1, 2, 3, -1]
    algorithm.population = algorithm.population[np.array([3, 0, 0, 2])]
    assert algorithm.parent_rows(notes[:, None])[1:].tolist() == [-1, 3, 0, -1]
    assert algorithm.parent_rows(algorithm.parent_notes([1, 2])).tolist() == [1, 2]  # though they are twins


def test_the_operators_give_designs_of_the_space_and_refuse_other_shapes():
    algorithm, generator = started(Demo), np.random.default_rng(1)
    a, b = MIXED.sample(200, generator), MIXED.sample(200, generator)
    children, mutants = algorithm.cross(a, b), algorithm.mutate(generator.normal(a, 20).round().astype(int))
    assert (MIXED.nearest(children) == children).all()
    assert (MIXED.nearest(mutants) == mutants).all()
    assert ((children[:, 4] == a[:, 4]) | (children[:, 4] == b[:, 4])).all()  # a choice is one of its own parents'
    assert (children != a).any(axis=1).mean() > 0.8
    assert 0.3 < (algorithm.mutate(a) != a).any(axis=1).mean() < 0.8
    with pytest.raises(paretod.InvalidInput, match=r"mutate got the shape \(200, 3\), expected rows of 10 genes"):
        algorithm.mutate(a[:, :3])
    with pytest.raises(paretod.InvalidInput, match="cross got 200 and 1 rows"):
        algorithm.cross(a, b[0])
    algorithm.child = lambda: a[0, :3]
    with pytest.raises(paretod.InvalidInput, match=r"Demo.child returned the shape \(1, 3\)"):
        algorithm.propose(1)


def test_dominance_and_crowding():
    good, poor, other, infeasible = (Solution([], f, v) for *f, v in ([1, 1, 0], [1, 2, 0], [0, 3, 0], [0, 0, 0.1]))
    assert [dominates(good, each) for each in (good, poor, other, infeasible)] == [False, True, False, True]
    front = paretod.problem("zdt3").front(20)
    np.testing.assert_allclose(extending.crowding_distance(front.tolist()), 2 * calc_crowding_distance(front))
    with pytest.raises(paretod.InvalidInput, match=r"f: got the shape \(2,\)"):
        extending.crowding_distance([1, 2])
