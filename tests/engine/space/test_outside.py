"""Past designs that lie outside of today's space."""

import numpy as np
import pytest

from paretod.algorithms import AlgorithmConfig
from paretod.algorithms.base.adapter import AlgorithmAdapter
from paretod.search import Observations, ProblemInfo, Task
from tests.spaces import space_of
from tests.studies import EVOLUTIONARY

SPACE = space_of(
    x={"type": "float", "low": 2, "high": 6},
    rate={"type": "float", "low": 1, "high": 100, "log": True},
    n={"type": "int", "low": 0, "high": 8, "step": 2},
    steel={"type": "choice", "values": ["a", "b"]},
)
INSIDE = {"x": 3.3, "rate": 7.0, "n": 4, "steel": "b"}


def test_a_design_of_the_space_is_located_at_its_own_genes():
    assert SPACE.locate(INSIDE | {"gone": 1}).tobytes() == SPACE.encode(INSIDE).tobytes()


def test_numbers_are_extrapolated():
    assert SPACE.locate({"x": 1, "rate": 1000, "n": 3, "steel": "a"}) == pytest.approx([-0.25, 1.5, 1.5, 0])


@pytest.mark.parametrize("change", [{"steel": "c"}, {"rate": 0}, {"x": "wide"}, {"x": [3]}, {"n": None}])
def test_some_designs_have_no_place(change):
    assert SPACE.locate(INSIDE | change) is None
    assert SPACE.locate({name: value for name, value in INSIDE.items() if name not in change}) is None


def search_of(algorithm, task, seed, **options):
    config = AlgorithmConfig.resolve(algorithm, options, ProblemInfo(task.objectives))
    return config.start(task, seed) if options else AlgorithmAdapter(config.start(task, seed))


@pytest.mark.parametrize("algorithm", EVOLUTIONARY)
def test_no_algorithm_adopts_a_design_from_outside(algorithm):
    task = Task(SPACE.encoding, 2, allows=lambda x: x[:, 0] < 0.9)
    x = np.array([[1.5, 0.5, 1, 0], [0.5, 0.5, 1.5, 0], [0.95, 0.5, 1, 0], [0.5, 0.5, 1, 0]])
    f = np.array([[0.0, 2], [1, 1], [2, 0], [3, 3]])
    search = search_of(algorithm, task, 1)
    proposed = search.suggest(Observations(x, f, np.empty((4, 0))), x[:0], 30)
    assert SPACE.encoding.contains(proposed).all()
    assert search.algorithm.result().x.tolist() == x[3:].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_model_learns_from_designs_beyond_the_bounds(seed):
    """Those inside are all in one corner, so only the others show where the bowl's bottom is."""
    task = Task(space_of(x={"type": "float", "low": 0, "high": 1, "size": 2}).encoding, 1)
    generator = np.random.default_rng(seed)
    around = generator.uniform(-0.8, 1.8, (80, 2))
    x = np.concatenate((around[~task.admits(around)], generator.uniform(0.4, 0.41, (4, 2)), [[1e9, 0]]))
    f = np.square(x - [0.47, 0.33]).sum(axis=1, keepdims=True)
    search = search_of("nsga2", task, seed, screening=True)
    proposed = search.suggest(Observations(x, f, np.empty((len(x), 0))), np.array([[5.0, 5.0]]), 1)
    assert proposed[0] == pytest.approx([0.47, 0.33], abs=0.04)
    assert task.admits(search._base.algorithm.result().x).all()
