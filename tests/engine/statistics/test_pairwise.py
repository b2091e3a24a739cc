"""Tests of two samples against worked examples, statsmodels 0.15 and counting."""

import doctest
from itertools import combinations, product
from math import inf, nan, sqrt
from statistics import NormalDist

import numpy as np
import pytest

from paretod.statistics import pairwise
from paretod.statistics.pairwise import holm, rank_sum, signed_rank, t_test, vargha_delaney
from tests.engine.statistics.plants import CONTROL, TREATED

every_test = pytest.mark.parametrize("test", [rank_sum, signed_rank, t_test])


def tied_samples(seed, *sizes):
    generator = np.random.default_rng(seed)
    return [generator.integers(shift, 6 + shift, size).astype(float) for shift, size in enumerate(sizes)]


def wins(x, y):
    return sum((a > b) + (a == b) / 2 for a in x for b in y)


def two_tails(observed, by_chance):
    by_chance = np.array(by_chance)
    return min(1, 2 * min((by_chance <= observed).mean(), (by_chance >= observed).mean()))


def signed_ranks(x, y):
    gaps = [gap for gap in x - y if gap]
    return np.array([np.sign(gap) * (wins([abs(gap)], np.abs(gaps)) + 0.5) for gap in gaps])


@pytest.mark.parametrize("seed", range(6))
def test_the_rank_sum_of_few_tied_runs_is_exact(seed):
    x, y = tied_samples(seed, 4, 6)
    pooled = np.concatenate((x, y))
    splits = [wins(pooled[chosen], np.delete(pooled, chosen)) for chosen in map(list, combinations(range(10), 4))]
    assert rank_sum(x, y).p_value == pytest.approx(two_tails(wins(x, y), splits))


def test_two_of_the_252_splits_of_ten_runs_separate_them():
    difference = rank_sum(np.arange(5.0), np.arange(5.0) + 5)
    assert (difference.p_value, difference.direction) == (pytest.approx(2 / 252), -1)


def test_the_rank_sum_of_many_runs_is_corrected_for_ties_and_continuity():
    x, y = tied_samples(1, 30, 25)
    _, ties = np.unique(np.concatenate((x, y)), return_counts=True)
    variance = 30 * 25 / 12 * (56 - (ties**3 - ties).sum() / (55 * 54))
    z = (abs(wins(x, y) - 30 * 25 / 2) - 0.5) / sqrt(variance)
    assert rank_sum(x, y).p_value == pytest.approx(2 * NormalDist().cdf(-z))


def test_the_signed_rank_of_hollander_and_wolfes_depression_scores():
    """The negative ranks sum to 5, and 10 of the 512 choices of signs give no more."""
    before = np.array([1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30])
    after = np.array([0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29])
    difference = signed_rank(before, after)
    assert (difference.p_value, difference.direction) == (pytest.approx(2 * 10 / 512), 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_signed_rank_is_exact_with_ties_and_equal_pairs(seed):
    x, y = tied_samples(seed, 11, 11)
    ranks = signed_ranks(x, y)
    flipped = np.array(list(product((-1, 1), repeat=len(ranks)))) @ ranks
    assert signed_rank(x, y).p_value == pytest.approx(two_tails(ranks.sum(), flipped))


def test_the_signed_rank_of_many_pairs_is_corrected_for_ties():
    x, y = tied_samples(2, 90, 90)
    ranks = signed_ranks(x, y)
    z = abs(ranks.sum()) / sqrt((ranks**2).sum())
    assert signed_rank(x, y).p_value == pytest.approx(2 * NormalDist().cdf(-z))


def test_a_failed_run_takes_only_its_own_partner_out():
    x = np.array([nan, 10, 20, 30, 40, 50])
    y = np.array([99, 11, 22, nan, 43, 54])
    assert signed_rank(x, y).p_value == 2 / 2**4


def test_two_infeasible_runs_are_an_equal_pair():
    assert signed_rank(np.array([inf, inf, 2, 3]), np.array([inf, 1, 1, 1])).p_value == 2 / 2**3


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_welchs_t_matches_statsmodels(scale):
    difference = t_test(scale * CONTROL, scale * TREATED)
    assert (difference.p_value, difference.direction) == (pytest.approx(0.0478992556), -1)
    assert t_test(scale * CONTROL, np.full(3, 5.0 * scale)).p_value == pytest.approx(0.8660632606)


@pytest.mark.parametrize(("x", "y"), [([1], [2, 3]), ([1, 2], [3, inf]), ([1, 1], [2, 2])])
def test_the_rank_sum_stands_in_where_t_is_undefined(x, y):
    difference = t_test(np.array(x, float), np.array(y, float))
    assert (difference.method, difference.direction) == ("rank-sum", -1)


@every_test
@pytest.mark.parametrize("sample", [[1], [2] * 30, [inf] * 5, range(30)])
def test_identical_samples_do_not_differ(test, sample):
    difference = test(np.array(sample, float), np.array(sample, float))
    assert (difference.p_value, difference.direction) == (1, 0)


@every_test
def test_failed_runs_are_left_out(test):
    assert test(np.append(CONTROL, nan), np.append(TREATED, nan)) == test(CONTROL, TREATED)
    assert test(np.full(10, nan), TREATED) is None


def test_the_effect_is_the_share_of_pairs_won():
    x, y = tied_samples(3, 12, 9)
    assert vargha_delaney(np.append(x, nan), y) == pytest.approx(wins(x, y) / (12 * 9))
    assert vargha_delaney(x, x) == 0.5
    assert vargha_delaney(x, np.array([nan])) is None


def test_holms_correction_matches_statsmodels():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.03, 0.6, 0.7]) == pytest.approx([0.06, 0.15, 0.15, 0.035, 0.15, 1, 1])
    assert holm([]) == []


def test_the_docstrings_examples_run():
    failed, attempted = doctest.testmod(pairwise)
    assert attempted > failed == 0
