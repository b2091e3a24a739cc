import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paretod.analysis.mcdm import choose
from paretod.analysis.recommend import recommend_from
from paretod.analysis.thinning import sample, thin_front
from paretod.analysis.trial_table import TrialTable
from paretod.population.reference_vectors import reference_vectors
from tests.searching import effort
from tests.studies import new_study, tell

STEPS = np.linspace(0, 1, 101)
LINE = np.column_stack((STEPS, 1 - STEPS))
CIRCLE = np.column_stack((np.sin(STEPS * np.pi / 2), np.cos(STEPS * np.pi / 2)))
ROOT = np.column_stack((STEPS, 1 - np.sqrt(STEPS)))
PLANE = reference_vectors(3, 91)
SPHERE = PLANE / np.linalg.norm(PLANE, axis=1, keepdims=True)
STRAGGLERS = np.concatenate((SPHERE, 1.6 * np.eye(3) - 1e-6))
CORNER = np.array([[0, 10], [1, 6], [2, 2], [6, 1], [10, 0]], float)


def preferred(f, weights, target=None):
    return choose(f, weights, target, f, f).row


def knee(f):
    return preferred(f, np.ones(f.shape[1]))


def neighbours(f, row):
    return choose(f, np.ones(f.shape[1]), f[row], f, f).neighbours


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


def random_front(generator):
    """Convex, flat or concave; smooth, ragged or on a grid, which makes ties; and in any units."""
    width, count = generator.integers(2, 6), generator.choice([6, 12, 60])
    f = generator.dirichlet(np.ones(width), count) ** generator.choice([0.3, 0.5, 1, 2, 3])
    f = f * (1 + generator.choice([0, 0.3]) * generator.random(f.shape))
    f = moocore.filter_dominated(f.round(generator.choice([1, 12])))
    return (f + generator.choice([0, -1, 3], width)) * 10.0 ** generator.integers(-4, 5, width)


def study_of(f):
    names = [f"f{k}" for k in range(f.shape[1])]
    study = new_study(objectives=dict.fromkeys(names, "min"), algorithm="random", seed=1)
    for trial, row in zip(study.ask(0, len(f)), f.tolist(), strict=True):
        tell(study, trial, dict(zip(names, row, strict=True)))
    return study


def recommended(study, weights=(), target=(), among=slice(None)):
    table = TrialTable.of(study.state)
    allowed = np.zeros(len(table), bool)
    allowed[among] = True
    pairs = ([f"f{k}={value}" for k, value in enumerate(values)] for values in (weights, target))
    return recommend_from(table, table.front_among(allowed), *pairs).trial.number


@pytest.mark.generated
@effort(60)
@given(st.integers(0, 2**32))
def test_one_rule_for_recommending(seed):
    generator = np.random.default_rng(seed)
    f = random_front(generator)
    count, width = f.shape
    study, k = study_of(f), generator.integers(width)
    some = generator.permutation(count)[: generator.integers(1, count + 1)]
    weights = generator.choice([0, 0.25, 1, 5, 5, 7.5], width) + np.eye(width)[k - 1]

    for among in (slice(None), some):
        assert recommended(study, among=among) == recommended(study, [5] * width, among=among)
        for target in ((), generator.uniform(f.min(axis=0), f.max(axis=0))):
            raised = [
                np.where(np.arange(width) == k, weight, weights) for weight in (0, 0.1, 1, 5, 5.25, 6, 10, 1e6)
            ]
            values = [f[recommended(study, each, target, among), k] for each in raised]
            assert values == sorted(values, reverse=True)

    # Narrowed to a design and a twin that is worse by a fifth of one range, to gain 1e-5 of the others.
    spans, original = np.ptp(f, axis=0), generator.integers(count)
    if spans.all():
        twin = f[original] + np.where(np.arange(width) == k, 0.2, -1e-5) * spans
        assert recommended(study_of(np.vstack((twin, f))), among=[0, original + 1]) == original + 1

    if len(np.unique(f[:, k])) > 1:
        penalised = np.where(
            np.arange(width) == k, generator.choice([1e12, 1e20, 3.4e38, 1e308]), f.min(axis=0) - spans
        )
        assert recommended(study_of(np.vstack((penalised, f))), weights) == recommended(study, weights) + 1


@pytest.mark.parametrize("penalty", [999, 1e6 + 0.37, 1e20, -1e20])
def test_a_penalty_does_not_move_the_knee(penalty):
    first = 0.1 if penalty > 0 else 1
    assert recommended(study_of(np.array([[first, penalty], [0.2, 0.9], [0.5, 0.3], [0.9, 0.2]]))) == 2


def test_a_penalised_design_is_recommended_only_for_want_of_another():
    study = study_of(np.array([[0.1, 1e20], [0.2, 0.9]]))
    assert (recommended(study), recommended(study, among=[0])) == (1, 0)


def test_weights_lead_away_from_the_knee_in_small_steps():
    firsts = [ROOT[preferred(ROOT, np.array([weight, 5])), 0] for weight in (4.5, 5, 5.25, 6, 7)]
    assert firsts == pytest.approx([0.28, 0.25, 0.24, 0.21, 0.17], abs=0.011)


def test_thinning_keeps_every_extreme_and_most_of_a_sample_as_the_study_grows():
    f = np.random.default_rng(1).dirichlet(np.ones(8), 100_000)
    kept = thin_front(np.arange(len(f)), f, 300)
    assert 300 <= len(kept) <= 316
    assert {*f.argmin(axis=0), *f.argmax(axis=0)} <= set(kept)
    assert len(np.intersect1d(sample(np.arange(100_000), 300), sample(np.arange(101_000), 300))) > 290
