"""Summaries against the standard library's."""

import doctest
import statistics
from math import inf, nan

import numpy as np
import pytest

from paretod.statistics import summaries
from paretod.statistics.summaries import summarise


@pytest.mark.parametrize("size", [2, 3, 4, 5, 30])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_a_summary_matches_the_standard_library_and_leaves_failed_runs_out(size, scale):
    values = (np.random.default_rng(size).integers(1, 9, size) * float(scale)).tolist()
    summary = summarise(np.array([nan, *values, nan]))
    lower, median, upper = statistics.quantiles(values, method="inclusive")
    expected = (statistics.mean(values), statistics.stdev(values), median, upper - lower, min(values), max(values))
    actual = (summary.mean, summary.std, summary.median, summary.iqr, summary.minimum, summary.maximum)
    assert actual == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("value", [0.1, inf])
def test_identical_runs_have_no_spread(value):
    summary = summarise(np.full(7, value))
    assert (summary.mean, summary.median, summary.std, summary.iqr) == (value, value, 0, 0)


def test_one_run_has_an_unknown_spread_and_none_has_no_summary():
    summary = summarise(np.array([3.0]))
    assert (summary.mean, summary.median, summary.std, summary.iqr) == (3, 3, None, None)
    assert summarise(np.array([nan])) is None


def test_infeasible_runs_count_as_the_worst():
    assert summarise(np.array([1, 2, inf])).median == 2
    assert summarise(np.array([1, 2, inf])).iqr == inf
    assert summarise(np.array([1, inf])).median == inf


def test_the_docstrings_examples_run():
    failed, attempted = doctest.testmod(summaries)
    assert attempted > failed == 0
