"""UF, MaF and RE against other implementations, and their fronts against designs and published points."""

from pathlib import Path

import moocore
import numpy as np
import pytest
from matplotlib.path import Path as Polygon

import paretod
from paretod.indicators import igd
from paretod.problems import maf, real_world, uf

VALUES = [
    line.split() for line in Path(__file__).with_name("suites.txt").read_text().splitlines() if line[0] != "#"
]

# Tanabe and Ishibuchi's ideal and nadir points, to six digits. The nadir points of RE42 and RE61 are left out:
# the fronts of their authors' present code reach far other violations.
CORNERS = {
    "re21": ([1237.84, 0.00276142], [2886.37, 0.04]),
    "re22": ([5.88, 0], [361.263, 180.015]),
    "re23": ([15.9018, 0], [5852.06, 1288670]),
    "re24": ([60.5, 0], [481.608, 44.2819]),
    "re25": ([0.0375913, 0], [0.40397, 2224670]),
    "re31": ([5.53732e-05, 0.333333, 0], [500.003, 8246210, 19359900]),
    "re32": ([0.0102055, 0.00043904, 0], [37.7832, 17561.6, 425063000]),
    "re33": ([-0.721525, 1.13907, 0], [5.3067, 3.12833, 25]),
    "re34": ([1661.71, 6.1428, 0.0394], [1695.2, 10.7454, 0.264]),
    "re35": ([2352.35, 694.234, 0], [6634.56, 1695.96, 397.359]),
    "re36": ([7.89474e-05, 12, 0], [5.931, 56, 0.355721]),
    "re37": ([0.00889341, 0.00488, -0.4315], [0.989491, 0.956588, 0.987531]),
    "re41": ([15.576, 3.58525, 10.6106, 0], [39.2905, 4.42725, 13.0914, 9.49402]),
    "re42": ([-2756.26, 3962.56, 1947.88, 0], None),
    "re61": ([63840.3, 30, 285347, 183750, 7.22222, 0], None),
}


def random_designs(problem, count):
    return problem.lower + np.random.default_rng(0).random((count, problem.variables)) * (
        problem.upper - problem.lower
    )


def test_the_values_are_those_of_other_implementations():
    assert {name for name, *_ in VALUES} == {*uf.FACTORIES, *maf.FACTORIES, *real_world.FACTORIES}
    for name, variables, *means in VALUES:
        problem = paretod.problem(name, objectives=len(means))
        assert problem.variables == int(variables), name
        f, _ = problem.evaluate(random_designs(problem, 200))
        np.testing.assert_allclose(np.arcsinh(f).mean(axis=0), np.array(means, float), 1e-9, 1e-20, err_msg=name)


@pytest.mark.parametrize("name", CORNERS)
def test_an_re_front_spans_the_published_points(name):
    (ideal, nadir), problem = CORNERS[name], paretod.problem(name)
    front = problem.front(1000)
    extent = np.ptp(front, axis=0)
    assert (abs(front.min(axis=0) - ideal) < 0.001 * extent).all()
    if nadir:  # with more than two objectives it depends on the search
        assert (abs(front.max(axis=0) - nadir) < (0.001 if len(nadir) == 2 else 0.15) * extent).all()
    f, _ = problem.evaluate(random_designs(problem, 2000))
    within = f[(f <= front.max(axis=0)).all(axis=1)]
    assert moocore.epsilon_additive(front / extent, ref=within / extent) < (0.002 if len(ideal) == 2 else 0.06)


def optimal_designs(name, problem, position):
    """From the papers' Pareto sets."""
    position = position ** {"maf5": 0.01, "uf7": 5}.get(name, 1)
    n, m, first = problem.variables, position.shape[1] + 1, position[:, :1]
    j = np.arange(m, n + 1)
    phase = 6 * np.pi * first + j * np.pi / n
    if name == "uf2":
        radius = 0.3 * first**2 * np.cos(24 * np.pi * first + 4 * j * np.pi / n) + 0.6 * first
        rest = radius * np.where(j % 2, np.cos(phase), np.sin(phase))
    elif name == "uf3":
        rest = first ** (0.5 * (1 + 3 * (j - 2) / (n - 2)))
    elif name in ("uf8", "uf9", "uf10", "maf13"):
        rest = 2 * position[:, 1:] * np.sin(2 * np.pi * first + j * np.pi / n)
    elif name.startswith("uf"):
        rest = np.sin(phase)
    elif name == "maf14":  # of 9 variables, those from the fourth are Rosenbrock's, whose optimum is 1
        rest = (10 * first + (j > 3)) / (1 + j / n)
    elif name == "maf15":
        rest = 10 * first / (1 + np.cos(j / n * np.pi / 2))
    else:
        rest = np.full((len(first), len(j)), 0.5)
    return np.hstack((position, rest))


@pytest.mark.parametrize("name", [*uf.FACTORIES, *(f"maf{number}" for number in (1, 2, 3, 4, 5, 6, 13, 14, 15))])
def test_a_front_is_what_the_optimal_designs_give(name):
    problem = paretod.problem(name, **({"objectives": 2, "variables": 9} if name == "maf14" else {}))
    steps = np.linspace(0, 1, 4001 if problem.objectives == 2 else 81)
    position = np.reshape(np.meshgrid(*[steps] * (problem.objectives - 1)), (problem.objectives - 1, -1)).T
    reached = moocore.filter_dominated(problem.evaluate(optimal_designs(name, problem, position))[0].round(9))
    front = problem.front(500)
    front, reached = front / front.max(axis=0), reached / front.max(axis=0)
    assert max(igd(front, reached), igd(reached, front)) < (0.002 if problem.objectives == 2 else 0.025)
    assert moocore.is_nondominated(np.vstack((front - 1e-6, reached)))[: len(front)].all()


def corners_of(m):
    angles = np.pi / 2 - 2 * np.pi * np.arange(1, m + 1) / m
    return np.column_stack((np.cos(angles), np.sin(angles)))


@pytest.mark.parametrize("m", [3, 10])
@pytest.mark.parametrize("name", ["maf8", "maf9"])
def test_a_polygon_is_the_pareto_set(name, m):
    problem, x = paretod.problem(name, objectives=m), np.random.default_rng(0).uniform(-1, 1, (4000, 2))
    (f, g), front = problem.evaluate(x[Polygon(corners_of(m)).contains_points(x)]), problem.front(500)
    assert (g <= 0).all()
    assert len(front) > 400
    assert max(igd(front, f), igd(f, front)) < 0.03 * m**0.5


@pytest.mark.parametrize("m", [5, 6, 10])
def test_maf9_forbids_the_papers_regions(m):
    x, corners = np.random.default_rng(0).uniform(-6, 6, (5000, 2)), corners_of(m)
    forbidden = np.zeros(len(x), bool)
    for first in range(m):
        for enclosed in range(1, int(np.ceil(m / 2 - 2)) + 1):
            before, *chain, after = corners[np.arange(first - 1, first + enclosed + 2) % m]
            ways = np.column_stack((chain[0] - before, after - chain[-1]))
            meeting = chain[0] + ways[:, 0] * np.linalg.solve(ways, chain[-1] - chain[0])[0]
            forbidden |= Polygon(np.vstack((chain, 2 * meeting - chain))).contains_points(x)
    assert forbidden.sum() > 50
    assert ((paretod.problem("maf9", objectives=m).evaluate(x)[1][:, 0] > 0) == forbidden).all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("uf8", {"variables": 4}, "variables: got 4, expected at least 5"),
        ("uf1", {"objectives": 3}, "objectives: got 3, expected 2"),
        ("maf8", {"objectives": 2}, "objectives: got 2, expected at least 3"),
        ("maf11", {"variables": 5}, "variables: got 5, expected .* an even number"),
        ("maf14", {"variables": 8}, "variables: got 8, expected at least 12"),
        ("maf15", {"objectives": 10, "variables": 2}, "variables: got 2, expected at least"),
    ],
)
def test_a_size_that_does_not_fit_is_refused(name, options, message):
    with pytest.raises(paretod.InvalidInput, match=message):
        paretod.problem(name, **options)
