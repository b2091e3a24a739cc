import doctest

import numpy as np
import pytest

from paretod.statistics import targets


def test_default_targets_lie_between_the_first_finite_median_and_the_best():
    curves = np.array([[np.inf, 13, 1], [np.inf, 9, 5], [np.inf, np.inf, 7]])
    assert targets.default_targets(curves)[[0, -1]] == pytest.approx([1 + 10 * 0.5, 1 + 10 * 0.001], abs=0.02)


def test_runs_that_are_never_feasible_set_no_target_and_take_for_ever():
    never = np.full((2, 3), np.inf)
    assert not len(targets.default_targets(never))
    assert targets.expected_running_time(targets.run_lengths(never, [1, 2, 3], np.ones(1))[0], 3) == np.inf


def test_the_docstrings_examples_run():
    failed, attempted = doctest.testmod(targets)
    assert attempted > failed == 0
