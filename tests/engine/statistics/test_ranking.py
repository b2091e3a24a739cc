"""Friedman ranks against Zar's worked example, SciPy and Demšar's table of critical values."""

import doctest
from math import inf, nan, sqrt

import numpy as np
import pytest
from scipy import stats

from paretod.statistics import ranking
from paretod.statistics.ranking import Ranking, cliques, critical_difference, friedman

ZAR = np.array(
    [[7.0, 9.9, 8.5, 5.1, 10.3], [5.3, 5.7, 4.7, 3.5, 7.7], [4.9, 7.6, 5.5, 2.8, 8.4], [8.8, 8.9, 8.1, 3.3, 9.1]]
).T


def test_zars_example():
    result = friedman(ZAR, 0.05)
    assert result.statistic == pytest.approx(10.68)
    assert result.mean_ranks == pytest.approx({0: 3.8, 1: 1.6, 2: 1.6, 3: 3.0})


def test_ties_are_corrected_for():
    scores = np.random.default_rng(0).choice([1, 2, inf], (12, 5))
    result = friedman(scores, 0.05)
    assert (result.statistic, result.p_value) == pytest.approx(tuple(stats.friedmanchisquare(*scores.T)))


def test_two_algorithms_give_the_sign_tests_statistic():
    assert friedman(np.array([[1.0, 2]] * 7 + [[2, 1]] * 2), 0.05).statistic == pytest.approx((7 - 2) ** 2 / 9)


def test_identical_algorithms_share_a_rank():
    result = friedman(np.ones((4, 3)), 0.05)
    assert (result.mean_ranks, result.p_value) == ({0: 2, 1: 2, 2: 2}, 1)


def test_an_algorithm_without_scores_and_then_a_problem_with_a_gap_are_left_out():
    scores = np.insert(np.vstack((ZAR, [1, nan, 2, 3])), 1, nan, axis=1)
    result = friedman(scores, 0.05)
    assert (result.problems, list(result.mean_ranks), result.statistic) == (5, [0, 2, 3, 4], pytest.approx(10.68))


def test_one_problem_gives_no_test_and_one_algorithm_no_ranks():
    assert friedman(ZAR[:1], 0.05).p_value is None
    assert friedman(ZAR[:, :1], 0.05) is None


@pytest.mark.parametrize(("k", "alpha", "q"), [(2, 0.05, 1.960), (4, 0.05, 2.569), (10, 0.1, 2.920)])
def test_the_critical_difference_matches_the_published_table(k, alpha, q):
    assert critical_difference(k, 14, alpha) == pytest.approx(q * sqrt(k * (k + 1) / (6 * 14)), rel=1e-3)


def test_holms_test_of_the_ranks_matches_demsars_example():
    """Four classifiers on 14 data sets, whose p-values against the first are 0.019, 0.607 and 0.016."""
    result = Ranking({0: 3.143, 1: 2.000, 2: 2.893, 3: 1.964}, 14, 9.28, 0.026)
    assert result.against(0) == pytest.approx({1: 3 * 0.016, 2: 0.607, 3: 3 * 0.016}, abs=0.002)
    assert result.against(9) == friedman(ZAR[:1], 0.05).against(0) == {}
    assert friedman(np.ones((4, 3)), 0.05).against(1) == {0: 1, 2: 1}


def test_a_clique_is_not_part_of_another_and_ends_short_of_the_critical_difference():
    assert cliques(np.array([3.0, 1, 1.2, 1.4, 2.3]), 1.0) == [(1, 1.4), (1.4, 2.3), (2.3, 3)]
    assert cliques(np.array([1.0, 2]), 1.0) == []


def test_the_docstrings_examples_run():
    failed, attempted = doctest.testmod(ranking)
    assert attempted > failed == 0
