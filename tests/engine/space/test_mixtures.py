from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from paretod_common.errors import InvalidInput
from tests.searching import effort
from tests.spaces import mixture, space_of
from tests.studies import finish, front_of, new_study


def blend(size=3, **more):
    return space_of(m=mixture(size, **more)).variables["m"]


@effort(200)
@given(
    st.lists(st.floats(0, 1), min_size=2, max_size=9),
    st.sampled_from([1, 100, 0.003, 7.5e8]),
    st.floats(0, 0.99),
    st.floats(1.01, 9),
)
def test_any_genes_give_a_mixture_that_is_written_exactly(genes, total, low, high):
    low, high = (share * total / len(genes) for share in (low, high))
    space = space_of(m=mixture(len(genes), total=total, low=low, high=high))
    [params] = space.decode(np.array([genes]))
    assert sum(Decimal(repr(part)) for part in params["m"]) == Decimal(repr(total))
    assert low <= min(params["m"]) <= max(params["m"]) <= high
    assert space.decode(row := space.encode_all([params])) == [params] == [space.check(params)]
    assert space.encoding.contains(row).all()
    assert space.locate(params).tobytes() == row.tobytes()


@pytest.mark.parametrize(("size", "low", "high"), [(2, 0, 1), (3, 0, 1), (3, 0.05, 0.8), (5, 0, 0.3), (12, 0, 1)])
def test_random_mixtures_are_uniform(size, low, high):
    generator, space = np.random.default_rng(1), space_of(m=mixture(size, low=low, high=high))
    ours = np.array([params["m"] for params in space.decode(space.encoding.sample(1500, generator))])
    uniform = generator.dirichlet(np.ones(size), 50_000)
    uniform = uniform[((low <= uniform) & (uniform <= high)).all(axis=1)]
    for view in (lambda x: x[:, 0], lambda x: x[:, -1], lambda x: x.max(axis=1), lambda x: x.min(axis=1)):
        assert ks_2samp(view(ours), view(uniform), method="asymp").pvalue > 1e-4


@pytest.mark.parametrize(("algorithm", "budget"), [({"name": "nsga2", "population": 20}, 800), ("auto", 40)])
@pytest.mark.parametrize("best", [[0, 1, 0, 0], [0.3, 0, 0.7, 0]])
def test_a_search_reaches_corners_and_edges(algorithm, budget, best):
    fields = {"variables": {"m": mixture(4)}, "objectives": {"f": "min"}, "algorithm": algorithm}
    study = new_study(fields, budget=budget, seed=1)
    finish(
        study,
        lambda params: {"f": np.square(np.subtract(params["m"], best) + 0.1 * np.equal(best, 0)).sum().item()},
    )
    assert front_of(study)[0].params["m"] == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"low": 0.4}, "low"),
        ({"high": 0.3}, "high"),
        ({"low": -1}, "low"),
        ({"total": 0}, "total"),
        ({"size": 1}, "size"),
    ],
)
def test_an_impossible_mixture_is_refused(fields, path):
    with pytest.raises(InvalidInput, match=rf"variables\.m\.{path}: "):
        blend(**fields)


@pytest.mark.parametrize("fields", [{"size": 4, "low": 0.25}, {"size": 3, "high": 1 / 3}])
def test_a_mixture_with_no_room_is_a_constant(fields):
    space = space_of(m=mixture(**fields))
    only = {"m": [1 / fields["size"]] * fields["size"]}
    assert [*space.enumerate()] == space.decode(space.encoding.sample(1, np.random.default_rng(1))) == [only]
    assert space.check({}) == space.check(only) == only


@pytest.mark.parametrize(
    ("written", "read", "high"),
    [
        ([0.333, 0.333, 0.333], [0.334, 0.333, 0.333], 1),
        ([0.33, 0.33, 0.33, 0], [0.34, 0.33, 0.33, 0], 1),
        ([0.912, 0.0123, 0.0753], [0.9124, 0.0123, 0.0753], 1),
        ([0.667, 0.333], [0.6666, 0.3334], 0.6666),
        ([0.1 + 0.2, 0.7], [0.3, 0.7], 1),
    ],
)
def test_rounded_parts_are_accepted(written, read, high):
    assert blend(len(written), high=high).check(written) == read


@pytest.mark.parametrize(
    "written",
    [
        [0.3, 0.3, 0.3],
        [0.5, 0.251, 0.26],
        [20, 30, 50],
        [0.801, 0.1, 0.099],
        [0.5, 0.5],
        [0.5, 0.5, "0"],
        [1e308] * 3,
    ],
)
def test_other_parts_are_refused(written):
    with pytest.raises(InvalidInput):
        blend(high=0.8).check(written)


def test_a_mixture_beyond_its_bounds_is_located_unless_its_total_differs():
    variable = blend(low=0.1, high=0.6)
    assert variable.locate([0.7, 0.3, 0]) == pytest.approx([1.2, 0.4, -0.2])
    assert variable.locate([0.2, 0.2, 0.2]) is None


def test_a_mixture_narrows_one_that_has_all_its_values():
    wider = blend(low=0.1, high=0.8)
    assert blend(low=0.2).narrows(wider)  # no part can pass 0.6
    assert not any(each.narrows(wider) for each in (blend(high=0.8), blend(4, low=0.2), blend(low=0.2, total=0.9)))
