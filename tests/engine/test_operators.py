import numpy as np
import pytest
from scipy import stats

from paretod.algorithms.abyss.diversification import diversify
from paretod.algorithms.base import Variation
from paretod.operators.crossover import order_crossover, sbx
from paretod.operators.mutation import polynomial
from paretod.rng import normal, randint, rng_state_of, shuffle, uniform
from paretod.space.encoding import Encoding
from paretod.study.spec import StudySpec


def breeder(encoding, **options):
    return Variation(**options).breeder(encoding, np.random.default_rng(0))


def encoding_of(**variables):
    return StudySpec.parse({"name": "s", "variables": variables}).space.encoding


@pytest.mark.parametrize(("u", "spread"), [(0.125, 0.5), (0.5, 1), (0.875, 2)])
def test_sbx_far_from_its_bounds_is_the_unbounded_formula(u, spread):
    assert sbx(2.0, 4.0, -1e9, 1e9, 1.0, u) == pytest.approx((3 - spread, 3 + spread))


def test_bounded_operators_just_reach_their_bounds():
    assert sbx(2.0, 4.0, 1.0, 9.0, 2.0, 1.0) == pytest.approx((1, 9))
    assert [polynomial(3.0, 1.0, 9.0, 20.0, u) for u in (0.0, 0.5, 1.0)] == pytest.approx([1, 3, 9])


def test_polynomial_mutation_by_hand():
    assert polynomial(0.5, 0.0, 1.0, 1.0, 0.25) == pytest.approx(0.5 + (0.5 + 0.5 * 0.25) ** 0.5 - 1)


def test_a_value_on_its_bound_is_not_blended_with_one_next_to_it():
    parents = np.array([[0.0] * 50, [1e-20] * 50])
    encoding = Encoding.of_reals(np.zeros(50), np.ones(50))
    assert (breeder(encoding).cross(parents) == parents).all()


def test_order_crossover_by_hand():
    child = np.arange(9.0)
    order_crossover(child, np.array([3.0, 4, 1, 0, 7, 6, 5, 8, 2]), 3, 7)
    assert child.tolist() == [1, 0, 7, 3, 4, 5, 6, 8, 2]


def test_one_free_gene_in_n_mutates():
    encoding = Encoding.of_reals(np.zeros(20), np.repeat([1.0, 0.0], 10))
    x = np.tile(encoding.upper / 2, (5000, 1))
    changed = breeder(encoding).mutate(x) != x
    assert changed[:, :10].mean() == pytest.approx(0.1, abs=0.005)
    assert not changed[:, 10:].any()


@pytest.mark.parametrize(
    "variable",
    [
        {"type": "int", "low": 0, "high": 2},
        {"type": "choice", "values": [1, 2, 3]},
        {"type": "permutation", "size": 3},
    ],
)
def test_a_discrete_mutation_always_changes_the_design(variable):
    encoding, generator = encoding_of(v=variable), np.random.default_rng(0)
    x = encoding.sample(500, generator)
    assert (breeder(encoding, mutation_probability=1.0).mutate(x) != x).any(axis=1).all()


def test_choices_are_swapped_and_never_blended():
    encoding = encoding_of(v={"type": "choice", "values": list("abcde"), "size": 200})
    parents = np.array([[0.0] * 200, [4.0] * 200])
    children = breeder(encoding).cross(parents)
    assert set(children[0]) == {0, 4}
    assert (children.sum(axis=0) == 4).all()


def test_diversification_favours_what_was_drawn_least():
    frequency = np.tile([99, 99, 0, 99], (500, 1))
    x = diversify(1, frequency, Encoding.of_reals(np.zeros(500), np.full(500, 4.0)), np.random.default_rng(0))
    assert (x // 1 == 2).mean() == pytest.approx(1 / 1.03, abs=0.03)
    assert frequency[:, 2].sum() == (x // 1 == 2).sum()


def test_half_the_genes_are_crossed_and_either_child_may_get_the_greater():
    parents = np.tile([[0.4], [0.6]], (2000, 5))
    first = breeder(Encoding.of_reals(np.zeros(5), np.ones(5))).cross(parents)[::2]
    assert [(first != 0.4).mean(), (first > 0.5).mean()] == pytest.approx([0.5, 0.25], abs=0.02)


def test_a_stream_is_splitmix64():
    stream = np.array([1234567], np.uint64)
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [uniform(stream) for _ in published] == [(word >> 11) / 2**53 for word in published]


def test_a_streams_draws_have_their_distributions():
    stream, items, samples = rng_state_of(np.random.default_rng(0)), np.arange(4), []
    assert stats.kstest([normal(stream) for _ in range(5000)], "norm").pvalue > 0.01
    assert stats.chisquare(np.bincount([randint(7, stream) for _ in range(5000)], minlength=7)).pvalue > 0.01
    for _ in range(5000):
        items.sort()
        shuffle(items, 2, stream)
        samples.append(4 * items[0] + items[1])
    pairs, counts = np.unique(samples, return_counts=True)
    assert len(pairs) == 12
    assert stats.chisquare(counts).pvalue > 0.01
