import numpy as np
import pytest

import paretod
from paretod.algorithms import AlgorithmConfig
from paretod.algorithms.abyss.improvement import MutationSearch
from paretod.algorithms.abyss.reference_set import ReferenceSet
from paretod.population import Population, Solution
from paretod.search import ProblemInfo, Task
from paretod.selection.crowding_archive import CrowdingArchive
from paretod.space.encoding import Encoding
from tests.measures import hypervolume

LINE = Encoding.of_reals(np.zeros(1), np.full(1, 10.0))


PUBLISHED = {"zdt1": 0.6614, "zdt2": 0.3281, "zdt3": 0.5158, "zdt4": 0.6553, "zdt6": 0.4004}


def in_order(problem, seed):
    return hypervolume(problem, paretod.minimize(problem, "abyss", evaluations=25_000, seed=seed).f)


def shuffled(problem, seed, workers=64):
    """Keeps `workers` designs out, and returns one of them at random at each step."""
    algorithm = AlgorithmConfig.resolve("abyss", {}, ProblemInfo()).start(Task(problem._encoding, 2), seed)
    order = np.random.default_rng([seed, workers])
    out = [algorithm.propose(1) for _ in range(workers)]
    for _ in range(25_000):
        place = order.integers(workers)
        algorithm.observe(out[place].tickets, problem.evaluate(out[place].x)[0], np.zeros(1))
        out[place] = algorithm.propose(1)
    return hypervolume(problem, algorithm.result().f)


@pytest.mark.parametrize(
    ("name", "run", "tolerance"),
    [*((f"zdt{n}", in_order, 0.01) for n in (1, 2, 3, 6)), ("zdt3", shuffled, 0.02), ("zdt6", shuffled, 0.02)],
)
def test_it_reaches_the_papers_hypervolume(name, run, tolerance):
    median = np.median([run(paretod.problem(name), seed) for seed in range(3)])
    assert median == pytest.approx(PUBLISHED[name], rel=tolerance)


def solution(x, *f):
    return Solution(np.array([x], float), np.array(f, float), 0.0)


@pytest.mark.parametrize(
    ("mutant", "winner", "archived"),
    [
        ((4, 4), "mutant", []),
        ((6, 6), "original", []),
        ((4, 6), "mutant", [[5, 5]]),
        ((2, 9), "original", []),  # no worse than the original, but the archive dominates it
        (None, "original", []),
    ],
)
def test_improvement_follows_figure_2(mutant, winner, archived):
    archive = CrowdingArchive(10, Population.of(solution(0, 1, 8)))
    improvement = MutationSearch(1, LINE, lambda x: x + 1)
    improvement.start(np.array([[3.0]]))
    first, second = improvement.take(2)
    assert improvement.settle(second, mutant and np.array(mutant, float), 0.0, archive) is None
    improved = improvement.settle(first, np.array([5.0, 5.0]), 0.0, archive)
    assert improved.x == {"original": 3, "mutant": 4}[winner]
    assert archive.members().f.tolist() == [[1, 8], *archived]


@pytest.fixture
def reference_set():
    rows = [(0, 1, 2), (1, 2, 1), (2, 5, 5), (5, 6, 6), (9, 7, 7), (8.5, 8, 8)]
    initial = sum((Population.of(solution(*row)) for row in rows), Population.empty(1, 2))
    return ReferenceSet.build(initial, 2, 2, LINE)


def members(tier):
    return sorted(tier.members.x[:, 0])


def test_the_reference_set_takes_the_best_and_then_the_farthest(reference_set):
    assert members(reference_set.best) == [0, 1]
    assert members(reference_set.diverse) == [5, 9]


def test_reference_set_update_follows_figure_4(reference_set):
    reference_set.update(solution(3, 0, 9))  # not dominated, but RefSet1 is full
    reference_set.update(solution(4, 9, 9))  # dominated, and too near to RefSet2
    assert (members(reference_set.best), members(reference_set.diverse)) == ([0, 1], [5, 9])
    reference_set.update(solution(4.5, 0.5, 1.5))  # dominates one member
    reference_set.update(solution(7, 9, 9))  # 2 from its nearest, while the member at 5 is now 0.5 from its own
    assert (members(reference_set.best), members(reference_set.diverse)) == ([1, 4.5], [7, 9])


def test_subsets_stay_within_each_half_and_are_not_repeated(reference_set):
    assert [sorted(pair) for pair in reference_set.new_subsets().reshape(-1, 2)] == [[0, 1], [5, 9]]
    assert len(reference_set.new_subsets()) == 0
    reference_set.update(solution(4.5, 0.5, 1.5))
    assert reference_set.new_subsets().ravel().tolist() == [1, 4.5]
