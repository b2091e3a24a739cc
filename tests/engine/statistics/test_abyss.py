"""Each branch of the AbYSS paper's procedure, against statsmodels 0.15 or a worked example."""

from math import erfc, inf, nan, sqrt

import numpy as np
import pytest

from paretod.statistics.abyss import Omnibus, abyss_test, normality, omnibus
from tests.engine.statistics.plants import CONTROL, STUNTED, TREATED

WIDE = np.array([1.2, 9.4, 6.1, 3.3, 12.0, 7.7, 4.9, 8.2, 10.5])
SKEWED = np.array([1.0, 1, 2, 2, 2, 3, 3, 4, 6, 9, 15, 16])


@pytest.mark.parametrize(
    ("sample", "expected"), [(CONTROL, 0.532), (STUNTED, 0.424), (WIDE, 0.925), (SKEWED, 0.020)]
)
def test_normality_matches_lilliefors_in_statsmodels(sample, expected):
    assert normality(sample) == pytest.approx(expected, rel=0.1)  # both sides are simulated


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_normal_samples_of_equal_variance_get_anova(scale):
    samples = [scale * each for each in (CONTROL, STUNTED, TREATED)]
    assert omnibus(samples, 0.05) == Omnibus("anova", pytest.approx(0.0159099583))


def test_normal_samples_of_unequal_variance_get_welch():
    assert omnibus([CONTROL, STUNTED, WIDE], 0.05) == Omnibus("welch", pytest.approx(0.1400328992))


def test_the_choice_turns_at_levenes_p_value():
    """statsmodels gives 0.30619."""
    assert omnibus([CONTROL, STUNTED, TREATED], 0.306).method == "anova"
    assert omnibus([CONTROL, STUNTED, TREATED], 0.307) == Omnibus("welch", pytest.approx(0.0173928215))


def test_other_samples_get_kruskal_wallis():
    """Hollander and Wolfe's dust clearance, with the largest value made infinite, which keeps its rank."""
    samples = [[2.9, 3.0, 2.5, 2.6, 3.2], [3.8, 2.7, inf, 2.4], [2.8, 3.4, 3.7, 2.2, 2.0]]
    assert omnibus(list(map(np.array, samples)), 0.05) == Omnibus("kruskal-wallis", pytest.approx(0.6799647736))
    assert omnibus([CONTROL, SKEWED], 0.05).method == "kruskal-wallis"
    assert omnibus([CONTROL, np.arange(200.0) ** 20], 1e-6).method == "kruskal-wallis"


def test_kruskal_wallis_is_corrected_for_ties():
    """The ranks are 1.5, 1.5, 3.5 and 3.5, 5.5, 5.5: H is 5 * (32/3) / 16, with one degree of freedom."""
    result = omnibus([np.array([1.0, 1, 2]), np.array([2.0, 3, 3])], 0.05)
    assert result.p_value == pytest.approx(erfc(sqrt(10 / 3 / 2)))


@pytest.mark.parametrize("sample", [CONTROL, SKEWED, np.ones(9), np.full(9, inf), np.array([0.0, 0, 1, 1])])
def test_identical_samples_do_not_differ(sample):
    difference = abyss_test(sample, sample, 0.05)
    assert (difference.p_value, difference.direction) == (pytest.approx(1), 0)


def test_failed_runs_are_left_out():
    failed = np.full(10, nan)
    assert omnibus([np.append(CONTROL, nan), failed, TREATED], 0.05) == omnibus([CONTROL, TREATED], 0.05)
    assert abyss_test(CONTROL, failed, 0.05) is None


def test_the_direction_is_that_of_the_test_used():
    assert abyss_test(CONTROL, TREATED, 0.05).direction == -1
    assert abyss_test(np.append(CONTROL - 3, 1e6), TREATED, 0.05).direction == -1  # by rank, despite the mean
