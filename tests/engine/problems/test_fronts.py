import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

import paretod
from paretod.problems import PROBLEMS, constrained, engineering, unconstrained
from paretod.problems.classic import stored

KNOWN = [name for name in PROBLEMS if name not in ("motsp", "maf7", "maf10", "maf11")]  # those three are others
WHOLE = {"uf5": 21, "re36": 28}  # fronts of so few points
SMALL = [*unconstrained.FACTORIES, *constrained.FACTORIES, *engineering.FACTORIES]
STORED = ["golinski", "kursawe", "poloni", "viennet2", "viennet3", "viennet4"]


def shortfall(front, f):
    """How far the front is from dominating all of `f`, as a share of its own extent."""
    extent = np.ptp(front, axis=0)
    return moocore.epsilon_additive(front / extent, ref=f / extent)


def farthest(these, those):
    """The longest way from one of these to the nearest of those."""
    return max(np.linalg.norm(those - point, axis=1).min() for point in these)


@pytest.mark.parametrize("name", KNOWN)
def test_a_front_is_non_dominated_and_no_larger_than_asked(name):
    problem = paretod.problem(name)
    for points in (1, 2, 7, 300):
        front = problem.front(points)
        assert min(points / 2, WHOLE.get(name, points)) <= len(front) <= points
        assert front.shape[1] == problem.objectives
        assert np.isfinite(front).all()
        assert moocore.is_nondominated(front).all()
    assert (problem.front(300) == front).all()


def test_an_unknown_front_is_none():
    assert paretod.problem("motsp").front() is None
    assert paretod.problem("kursawe", variables=4).front() is None
    assert paretod.Problem(abs, [0, 0], 1).front() is None


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"])
def test_zdt_fronts_are_pymoos(name):
    ours, theirs = paretod.problem(name).front(2000), get_problem(name).pareto_front(2000)
    assert farthest(ours, theirs) < 0.01
    assert farthest(theirs, ours) < 0.025


@pytest.mark.parametrize("m", [2, 3, 5, 10, 15])
def test_regular_fronts_satisfy_their_equations(m):
    def front(name):
        return paretod.problem(name, objectives=m).front(300)

    np.testing.assert_allclose(front("dtlz1").sum(axis=1), 0.5)
    np.testing.assert_allclose(front("minus-dtlz1").sum(axis=1), -551.15066)  # g peaks at 220.260264 a variable
    radii = {"minus-dtlz2": 3.5, "minus-dtlz3": 2203.60264, "minus-dtlz4": 3.5} | {
        f"dtlz{i}": 1 for i in range(2, 7)
    }
    for name, radius in radii.items():
        np.testing.assert_allclose(np.linalg.norm(front(name), axis=1), radius)
    scales = np.arange(2, 2 * m + 1, 2)
    np.testing.assert_allclose((front("wfg3") / scales).sum(axis=1), 1)
    for i in range(4, 10):
        np.testing.assert_allclose(np.linalg.norm(front(f"wfg{i}") / scales, axis=1), 1)
    for name in ("wfg1", "wfg2", "wfg4"):
        np.testing.assert_allclose(front(name).max(axis=0), scales, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "options", "optimum", "tolerance"),
    [
        ("dtlz5", {"objectives": 5}, 0.5, 0.01),
        ("dtlz6", {"objectives": 3}, 0, 0.01),
        ("dtlz7", {"objectives": 3}, 0, 0.1),
        ("dtlz7", {"objectives": 4}, 0, 0.3),
        ("dtlz5-im", {"objectives": 6, "dimensions": 3}, 0.5, 0.06),
        ("minus-dtlz2", {"objectives": 3}, 1, 0.2),
        # WFG1's bias magnifies any rounding of 0.35, so its one distance variable has the bound 8.
        ("wfg1", {"objectives": 4, "position": 3, "variables": 4}, 0.35, 0.5),
        ("wfg2", {"objectives": 3, "position": 2, "variables": 4}, 0.35, 0.25),
        ("wfg3", {"objectives": 4, "position": 3, "variables": 5}, 0.35, 0.02),
    ],
)
def test_irregular_fronts_are_what_optimal_designs_give(name, options, optimum, tolerance):
    problem = paretod.problem(name, **options)
    unit = np.full((30_000, problem.variables), float(optimum))
    position = np.random.default_rng(0).random((len(unit), problem.objectives - 1))
    unit[:, : problem.objectives - 1] = position**50 if name == "wfg1" else position
    reached = moocore.filter_dominated(problem.evaluate(unit * problem.upper)[0])
    front = problem.front(1000)
    assert farthest(front[::5], reached) < tolerance
    assert shortfall(front, reached) < tolerance / 2
    assert moocore.is_nondominated(np.vstack((front - 1e-5, reached)))[: len(front)].all()


@pytest.mark.parametrize("name", SMALL)
def test_no_feasible_design_lies_beyond_a_small_problems_front(name):
    problem = paretod.problem(name, **({"bound": 10} if name == "schaffer" else {}))
    unit = np.random.default_rng(0).uniform(-0.1, 1.1, (40_000, problem.variables)).clip(0, 1)
    f, g = problem.evaluate(problem.lower + unit * (problem.upper - problem.lower))
    reached, front = moocore.filter_dominated(f[(g <= 0).all(axis=1)]), problem.front(2000)
    assert shortfall(front, reached) < (0.002 if problem.objectives == 2 else 0.03)
    if problem.variables <= 2:  # so few that random designs come close everywhere
        assert shortfall(reached, front) < 0.05


@pytest.mark.parametrize("name", SMALL)
def test_a_small_problems_front_comes_from_feasible_designs(name, monkeypatch):
    problem, evaluate = paretod.problem(name), paretod.Problem.evaluate

    def checked(self, x):
        f, g = evaluate(self, x)
        assert (g <= 1e-9).all()
        assert ((self.lower - 1e-12 <= x) & (x <= self.upper + 1e-12)).all()
        return f, g

    monkeypatch.setattr(paretod.Problem, "evaluate", checked)
    assert len(problem.front(50)) > 40


@pytest.mark.parametrize("name", STORED)
def test_stored_designs_still_fit_their_problem(name):
    assert moocore.is_nondominated(paretod.problem(name).evaluate(stored(name)(0))[0]).mean() > 0.99
