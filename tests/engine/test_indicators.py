"""The indicators against brute force and pymoo. Points lie on a small grid, so ties and duplicates are common."""

import copy
import doctest
import math
from itertools import product
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus

import paretod
from paretod import indicators
from paretod.indicators import attainment_surfaces, hypervolume, hypervolume_estimate

LEVELS = range(-1, 4)
DISTANCES = [
    getattr(indicators, name) for name in ("gd", "igd", "igd_plus", "averaged_hausdorff", "additive_epsilon")
]

repeatable = settings(derandomize=True, deadline=None, database=None)


def sets(objectives, least=1, most=8):
    return st.lists(st.tuples(*[st.sampled_from(LEVELS)] * objectives), min_size=least, max_size=most)


pairs = st.integers(1, 5).flatmap(lambda m: st.tuples(sets(m), sets(m)))


def attains(points, goal):
    return any(all(a <= b for a, b in zip(point, goal, strict=True)) for point in points)


def nearest(these, those):
    return [min(math.dist(a, b) for b in those) for a in these]


@repeatable
@given(st.integers(1, 6).flatmap(lambda m: sets(m, most=20)))
def test_hypervolume_counts_the_dominated_cells(f):
    m = len(f[0])
    volume = hypervolume(f, [2] * m)  # some points lie on the reference, and some beyond it
    assert volume == pytest.approx(sum(attains(f, cell) for cell in product((-1, 0, 1), repeat=m)))
    assert volume.exact


def test_a_costly_hypervolume_is_estimated_in_any_units():
    # The points with five ones and five zeros dominate the unit cells that have at least five ones.
    f = np.array([cell for cell in product((0, 1), repeat=10) if sum(cell) == 5])
    cells = sum(math.comb(10, ones) for ones in range(5, 11))
    units = 10.0 ** np.arange(-4, 6)
    volume = hypervolume(f * units + 7, 2 * units + 7)
    assert not volume.exact
    assert volume == pytest.approx(cells * units.prod(), rel=0.01)
    assert not copy.deepcopy(volume).exact


def test_the_estimate_on_dtlz5s_front_is_within_three_standard_errors():
    f = paretod.problem("dtlz5", objectives=15).front(40)
    corner = 1.1 * f.max(axis=0)
    # The first 14 objectives rise together, so the boxes make a staircase.
    depths = corner - f[np.argsort(-f[:, -1])]
    exact = depths[:, :-1].prod(axis=1) @ np.diff(depths[:, -1], prepend=0)
    value, error = hypervolume_estimate(f, corner)
    assert (len(f), value.exact) == (40, False)
    assert abs(value - exact) < 3 * error < 0.005 * exact
    assert hypervolume_estimate(f, corner, exact=True) == (pytest.approx(exact), 0)


@pytest.mark.parametrize("objectives", [2, 8, 15, 30])
def test_an_estimate_never_exceeds_its_box(objectives):
    corner = np.ones(objectives)
    assert hypervolume_estimate(np.zeros((1, objectives)), corner, exact=False) == (1, 0)
    assert 1 - 1e-6 < hypervolume(1e-9 * np.eye(objectives), corner, exact=False) <= 1


@pytest.mark.parametrize("inverted", [False, True], ids=["a large share", "a share of a millionth"])
def test_estimates_scatter_around_the_exact_value_as_their_standard_errors_say(inverted):
    f = abs(np.random.default_rng(0).normal(size=(12, 10)))
    f /= np.linalg.norm(f, axis=1, keepdims=True)
    f, corner = 1 - f if inverted else f, np.ones(10)
    values, errors = np.transpose([hypervolume_estimate(f, corner, exact=False, seed=seed) for seed in range(12)])
    assert abs(values.mean() - hypervolume(f, corner, exact=True)) < 3 * errors.mean() / math.sqrt(12)
    assert 0.5 < values.std(ddof=1) / errors.mean() < 2
    assert errors.max() < 0.002 * values.mean()
    assert hypervolume(f[::-1], corner, exact=False) == values[0]


def test_the_caller_may_choose_how_hypervolume_is_found():
    estimate = hypervolume([[1, 2], [2, 1]], [3, 3], exact=False)
    assert (estimate, estimate.exact) == (pytest.approx(3, rel=1e-3), False)
    f = 1 - np.eye(16)[:13]
    assert not hypervolume(f, [2] * 16).exact
    volume = hypervolume(f, [2] * 16, exact=True)
    assert (volume, volume.exact) == (pytest.approx(14), True)


def test_points_that_add_nothing_do_not_force_an_estimate():
    volume = hypervolume(np.repeat(np.arange(300.0)[:, None], 10, axis=1), [2] * 10)
    assert (volume, volume.exact) == (1024, True)


@repeatable
@given(pairs, st.integers(1, 3))
def test_distances_agree_with_brute_force(pair, p):
    f, front = pair
    out, back = nearest(f, front), nearest(front, f)
    assert indicators.gd(f, front) == pytest.approx(math.hypot(*out) / len(f))
    assert indicators.igd(f, front) == pytest.approx(fmean(back))
    means = [fmean(d**p for d in distances) ** (1 / p) for distances in (out, back)]
    assert indicators.averaged_hausdorff(f, front, p) == pytest.approx(max(means))
    shift = next(e for e in range(-5, 6) if all(attains(f, np.add(goal, e)) for goal in front))
    assert indicators.additive_epsilon(f, front) == shift


@repeatable
@given(pairs)
def test_igd_and_igd_plus_agree_with_pymoo(pair):
    f, front = (np.array(points, float) for points in pair)
    assert indicators.igd(f, front) == pytest.approx(IGD(front)(f))
    assert indicators.igd_plus(f, front) == pytest.approx(IGDPlus(front)(f))


@repeatable
@given(pairs)
def test_spread_agrees_with_brute_force(pair):
    f, front = pair
    expected = 1
    if len(set(f)) > 1:
        ends = sum(nearest([max(sorted(front), key=lambda point: point[i]) for i in range(len(f[0]))], f))
        gaps = [min(math.dist(a, b) for b in f if b != a) for a in f]
        expected = (ends + sum(abs(gap - fmean(gaps)) for gap in gaps)) / (ends + len(f) * fmean(gaps))
    assert indicators.spread(f, front) == pytest.approx(expected)


def test_spread_by_hand():
    front = [[0, 4], [2, 2], [4, 0]]
    assert indicators.spread(front, front) == 0
    assert indicators.spread([[1, 3], [2, 2]], front) == pytest.approx((1 + 2) / (1 + 2 + 2))


@repeatable
@given(st.integers(2, 3).flatmap(lambda m: st.tuples(st.just(m), st.lists(sets(m, 0), min_size=1, max_size=7))))
def test_attainment_surfaces_agree_with_brute_force(drawn):
    m, runs = drawn
    counts = {goal: sum(attains(run, goal) for run in runs) for goal in product(LEVELS, repeat=m)}
    needed = {100 * k / len(runs): max(k, 1) for k in range(len(runs) + 1)} | {50: (len(runs) + 1) // 2}
    surfaces = attainment_surfaces(runs, list(needed))
    for share, k in needed.items():
        region = {goal for goal, count in counts.items() if count >= k}
        corners = [list(goal) for goal in sorted(region) if not attains(region - {goal}, goal)]
        assert surfaces[share].tolist() == corners


def test_zdt1s_whole_front_has_the_area_under_a_root():
    front = paretod.problem("zdt1").front(10_000) * [3, 50] + 1
    assert hypervolume(indicators.normalise(front, front), [1, 1]) == pytest.approx(2 / 3, abs=1e-4)


def test_a_constant_objective_is_only_shifted():
    assert indicators.normalise([[1, 7]], [[0, 5], [2, 5]]).tolist() == [[0.5, 2]]


@pytest.mark.parametrize("empty", [[], np.empty((0, 2))])
def test_an_empty_set_scores_worst(empty):
    assert hypervolume(empty, [1, 1]) == 0
    for indicator in (*DISTANCES, indicators.spread):
        assert indicator(empty, [[0, 1]]) == math.inf


@pytest.mark.parametrize("indicator", [*DISTANCES, indicators.spread, indicators.normalise])
@pytest.mark.parametrize(
    ("f", "front", "message"),
    [
        ([[0, 1], [np.nan, 0]], [[0, 0]], r"f\[1\]\[0\]: got NaN, expected a finite number"),
        ([[0, 1]], [[0, -np.inf]], r"front\[0\]\[1\]: got -Infinity"),
        ([[0, 1]], [], "front: got no points"),
        ([[0, 1]], None, "front: got null"),
        ([[0, 1, 2]], [[0, 0]], r"f: got the shape \(1, 3\), expected rows of 2"),
        ([0, 1], [[0, 0]], r"f: got the shape \(2,\)"),
        ([[0, 1], [2]], [[0, 0]], "rows of equal length"),
    ],
)
def test_unsound_sets_are_refused(indicator, f, front, message):
    with pytest.raises(paretod.InvalidInput, match=message):
        indicator(f, front)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: hypervolume([[0, -np.inf, 0]], [1, 1, 1]), r"f\[0\]\[1\]: got -Infinity"),
        (lambda: hypervolume([[0, 0]], [1, np.inf]), r"reference\[1\]: got Infinity"),
        (lambda: hypervolume([[0, 0]], 1), "reference: .* one number for each objective"),
        (lambda: hypervolume_estimate([[0, 0]], [1, 1], seed=-1), "seed: got -1"),
        (lambda: hypervolume([[0, 0]], [1, 1], exact="no"), 'exact: got "no"'),
        (lambda: indicators.averaged_hausdorff([[0]], [[0]], p=0), "p: got 0, expected at least 1"),
        (lambda: attainment_surfaces([]), "runs: got"),
        (lambda: attainment_surfaces([[[0, 0, 0, 0]]]), "runs: got 4 objectives, expected 2 or 3"),
        (lambda: attainment_surfaces([[[0, 0]], [[0, 0, 0]]]), r"runs\[1\]: got the shape"),
        (lambda: attainment_surfaces([[[0, np.nan]]]), r"runs\[0\]\[0\]\[1\]: got NaN"),
        (lambda: attainment_surfaces([[[0, 0]]], [101]), "percentiles: got"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(paretod.InvalidInput, match=message):
        mistake()


@pytest.mark.parametrize("module", ["attainment", "distances", "points", "volume"])
def test_the_docstrings_examples_run(module):
    failed, attempted = doctest.testmod(getattr(indicators, module))
    assert attempted > failed == 0
