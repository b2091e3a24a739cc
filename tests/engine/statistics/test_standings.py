"""Whole tables, from samples that lie so far apart that the answers can be counted by hand."""

from math import comb, nan

import numpy as np
import pytest

from paretod.statistics.comparison import compare, compare_all_pairs
from paretod.statistics.options import Comparison

LEVELS = [[1, 0, 2], [1, 1, 2], [0, 1, 2]]  # by problem and algorithm
APART = 2 / comb(14, 7)  # the rank-sum test's p-value for two samples of 7 that do not overlap


def runs_at(levels):
    return 100 * np.array(levels, float)[..., np.newaxis] + np.arange(7)


def standings(values, control=0, more_is_better=False, **options):
    return compare(values, Comparison(**options), control=control, more_is_better=more_is_better)


@pytest.mark.parametrize("test", ["rank-sum", "signed-rank", "t-test", "abyss"])
@pytest.mark.parametrize("sign", [1, -1])
def test_wins_places_and_ranks_follow_the_indicators_sense(test, sign):
    result = standings(sign * runs_at(LEVELS), more_is_better=sign < 0, test=test)
    assert [result.tally(each) for each in range(3)] == [(0, 0, 0), (1, 1, 1), (0, 0, 3)]
    assert [[cell.place for cell in row] for row in result.cells] == [[2, 1, None], [1, 1, None], [1, 2, None]]
    assert [row[1].verdict.effect for row in result.cells] == [1, 0.5, 0]
    assert result.ranking.mean_ranks == {0: 1.5, 1: 1.5, 2: 3}
    assert any(result.omnibus) == (test == "abyss")


def test_any_algorithm_can_be_the_control():
    result = standings(runs_at(LEVELS), control=2)
    assert [result.tally(each) for each in range(3)] == [(3, 0, 0), (3, 0, 0), (0, 0, 0)]


@pytest.mark.parametrize(("correction", "factor", "outcome"), [("holm", 2, "tie"), ("none", 1, "win")])
def test_the_correction_covers_one_problems_comparisons(correction, factor, outcome):
    verdict = standings(runs_at(LEVELS), correction=correction, alpha=1.5 * APART).cells[0][1].verdict
    assert (verdict.p_value, verdict.adjusted_p_value) == pytest.approx((APART, factor * APART))
    assert verdict.outcome == outcome


def test_the_summary_decides_who_is_best():
    values = np.array([[[1, 1, 10], [2, 2, 2]]], float)
    assert [(cell.centre, cell.place) for cell in standings(values).cells[0]] == [(1, 1), (2, None)]
    assert [(cell.centre, cell.place) for cell in standings(values, summary="mean").cells[0]] == [(4, None), (2, 1)]


def test_an_algorithm_whose_runs_all_failed_is_not_compared():
    _, failed, other = standings(runs_at([[1, nan, 2]])).cells[0]
    assert (failed.runs, failed.centre, failed.place, failed.verdict) == (0, None, None, None)
    assert other.verdict.adjusted_p_value == pytest.approx(APART)
    assert standings(runs_at([[nan, 1, 2]])).tally(1) == (0, 0, 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_all_pairs_are_one_family_and_read_both_ways(sign):
    tournament = compare_all_pairs(sign * runs_at(LEVELS), Comparison(), more_is_better=sign < 0)
    assert [tournament.tally(*pair) for pair in [(0, 1), (1, 2), (2, 1)]] == [(1, 1, 1), (3, 0, 0), (0, 0, 3)]
    assert tournament.verdicts[0][0, 1].adjusted_p_value == pytest.approx(3 * APART)
