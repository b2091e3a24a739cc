import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paretod.analysis.mcdm import knee, neighbours, preferred
from paretod.analysis.thinning import sample, thin_front
from paretod.population.reference_vectors import reference_vectors

STEPS = np.linspace(0, 1, 101)
LINE = np.column_stack((STEPS, 1 - STEPS))
CIRCLE = np.column_stack((np.sin(STEPS * np.pi / 2), np.cos(STEPS * np.pi / 2)))
ROOT = np.column_stack((STEPS, 1 - np.sqrt(STEPS)))
PLANE = reference_vectors(3, 91)
SPHERE = PLANE / np.linalg.norm(PLANE, axis=1, keepdims=True)
STRAGGLERS = np.concatenate((SPHERE, 1.6 * np.eye(3) - 1e-6))
CORNER = np.array([[0, 10], [1, 6], [2, 2], [6, 1], [10, 0]], float)


@pytest.mark.parametrize(
    ("front", "expected"),
    [
        (CORNER, [2, 2]),
        (ROOT, [0.25, 0.5]),  # where its slope is that of the line between its ends
        (np.column_stack((ROOT, np.full(101, 7))), [0.25, 0.5, 7]),
        (1 - SPHERE, [1 - 3**-0.5] * 3),
        # These bulge nowhere, so the middle it is.
        (LINE, [0.5, 0.5]),
        (CIRCLE, [0.5**0.5] * 2),
        (PLANE, [1 / 3] * 3),
        (SPHERE, [3**-0.5] * 3),
        (STRAGGLERS, [3**-0.5] * 3),
        (np.array([[3.0, 4]]), [3, 4]),
        (np.array([[3.0], [3.0]]), [3]),
    ],
)
def test_the_knee(front, expected):
    assert front[knee(front)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("front", "weights", "target", "expected"),
    [
        (LINE, [3, 1], None, [0.25, 0.75]),  # 3 f1 = f2
        (LINE, [1, 0], None, [0, 1]),
        (LINE, [0, 1e-300], None, [1, 0]),
        (CIRCLE, [1, 1], None, [0.5**0.5] * 2),  # which no weighted sum would pick
        (PLANE, [1, 2, 2], None, [0.5, 0.25, 0.25]),
        (CORNER, [1, 1], [1, 6], [1, 6]),
        (LINE, [1, 1], [0.1, 0.5], [0.3, 0.7]),  # out of reach: missed by as much in both
        (LINE, [1, 1], [0.9, 0.5], [0.7, 0.3]),  # within reach: passed by as much in both
        (np.column_stack((LINE, np.ones(101))), [1, 1, 1], [0.9, 0.5, 0], [0.7, 0.3, 1]),
    ],
)
def test_weights_and_targets(front, weights, target, expected):
    assert front[preferred(front, np.array(weights, float), target and np.array(target))] == pytest.approx(expected)


def test_neighbours_are_a_real_step_away_on_each_side():
    assert neighbours(LINE, 50).tolist() == [45, 55]
    assert neighbours(LINE, 0).tolist() == [5]
    assert neighbours(np.array([[0, 1], [0.01, 0.01], [1, 0]]), 1).tolist() == [0, 2]
    assert neighbours(np.ones((3, 2)), 0).tolist() == []


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from([LINE, CIRCLE, ROOT, PLANE, SPHERE, CORNER]), st.integers(0, 2**32))
def test_units_change_no_choice(front, seed):
    generator, width = np.random.default_rng(seed), front.shape[1]
    factors = 10 ** generator.uniform(-30, 30, width)
    shifts, weights, target = generator.uniform(-100, 100, width), *generator.random((2, width))
    converted = (front + shifts) * factors
    assert knee(converted) == knee(front)
    assert preferred(converted, weights) == preferred(front, weights)
    assert preferred(converted, weights, (target + shifts) * factors) == preferred(front, weights, target)
    assert neighbours(converted, 2).tolist() == neighbours(front, 2).tolist()


def test_thinning_keeps_every_extreme_and_most_of_a_sample_as_the_study_grows():
    f = np.random.default_rng(1).dirichlet(np.ones(8), 100_000)
    kept = thin_front(np.arange(len(f)), f, 300)
    assert 300 <= len(kept) <= 316
    assert {*f.argmin(axis=0), *f.argmax(axis=0)} <= set(kept)
    assert len(np.intersect1d(sample(np.arange(100_000), 300), sample(np.arange(101_000), 300))) > 290
