"""Two-sided tests of two samples, the size of their difference, and the correction for making several."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import stats

from paretod.arrays import FloatArray
from paretod.statistics.summaries import is_constant, present, unit_of

_MAX_EXACT_RUNS = 8  # up to here the normal approximation to the rank sum is poor
_MAX_EXACT_PAIRS = 50


@dataclass(frozen=True, slots=True)
class Difference:
    method: str
    """The test that gave the p-value, which may have stood in for the one asked for."""
    p_value: float
    direction: int
    """1 if the first sample is the larger by that test's own measure, -1 if the second is, and otherwise 0."""


def rank_sum(first: FloatArray, second: FloatArray) -> Difference | None:
    """The Wilcoxon-Mann-Whitney test, or None if a sample is empty.

    Exact if neither sample has more than 8 runs. Beyond that it is the normal approximation, corrected for ties and
    continuity.
    """
    x, y = present(first), present(second)
    if (effect := vargha_delaney(x, y)) is None:
        return None
    p_value = 1.0 if effect == 0.5 else _rank_sum_p_value(x, y)
    return Difference("rank-sum", p_value, int(np.sign(effect - 0.5)))


def _rank_sum_p_value(x: FloatArray, y: FloatArray) -> float:
    if max(len(x), len(y)) > _MAX_EXACT_RUNS:
        return float(stats.mannwhitneyu(x, y, method="asymptotic").pvalue)
    pooled = np.sort(np.concatenate((x, y)))
    return _exact_rank_sum(*(tuple(np.searchsorted(pooled, np.sort(each)).tolist()) for each in (x, y)))


@lru_cache(maxsize=2**14)
def _exact_rank_sum(x: tuple[int, ...], y: tuple[int, ...]) -> float:
    """The exact p-value from pooled ranks. Few runs fall in few orders, which a large campaign meets many times."""
    if len({*x, *y}) == len(x) + len(y):
        return float(stats.mannwhitneyu(x, y, method="exact").pvalue)
    # SciPy's exact distribution assumes that there are no ties.
    ranks = stats.rankdata(x + y)
    sums = np.array([sum(chosen) for chosen in combinations(ranks.tolist(), len(x))])
    observed = ranks[: len(x)].sum()
    return min(1.0, 2 * float(min((sums <= observed).mean(), (sums >= observed).mean())))


def signed_rank(first: FloatArray, second: FloatArray) -> Difference | None:
    """Wilcoxon's test of the run numbers that both samples have, or None if there are none.

    Equal pairs are dropped. Exact for up to 50 others; beyond that it is the normal approximation, corrected for
    ties.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        differences = present(np.where(first == second, 0.0, first - second))  # equal infinities are 0 apart
    if not len(differences):
        return None
    differences = differences[differences != 0]
    ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
    if not (direction := int(np.sign(ranks.sum()))):
        p_value = 1.0
    elif len(ranks) > _MAX_EXACT_PAIRS:
        p_value = float(stats.wilcoxon(ranks).pvalue)
    else:
        p_value = _exact_signed_rank(ranks)
    return Difference("signed-rank", p_value, direction)


def _exact_signed_rank(ranks: FloatArray) -> float:
    """The exact p-value, by convolution. With ties SciPy tries all signs, which takes a second for 13 pairs."""
    halves = (2 * np.abs(ranks)).astype(int)  # a shared rank can end in a half
    probabilities = np.zeros(halves.sum() + 1)  # of each sum of the positive ranks
    probabilities[0] = 1
    for step in halves:
        probabilities = (probabilities + np.roll(probabilities, step)) / 2
    lesser_sum = min(halves[ranks > 0].sum(), halves[ranks < 0].sum())
    return min(1.0, 2 * float(probabilities[: lesser_sum + 1].sum()))


def t_test(first: FloatArray, second: FloatArray) -> Difference | None:
    """Welch's t-test, which does not assume equal variances.

    The rank-sum test stands in where t is undefined: for a single run, an infinity, or two constant samples.
    """
    x, y = present(first), present(second)
    if min(len(x), len(y)) < 2 or np.isinf(x).any() or np.isinf(y).any() or (is_constant(x) and is_constant(y)):
        return rank_sum(x, y)
    unit = unit_of(x, y)
    x, y = x / unit, y / unit
    # From the moments, since `ttest_ind` warns of a constant sample, which does no harm here.
    result = stats.ttest_ind_from_stats(
        x.mean(), x.std(ddof=1), len(x), y.mean(), y.std(ddof=1), len(y), equal_var=False
    )
    return Difference("t-test", float(result.pvalue), int(np.sign(x.mean() - y.mean())))


def vargha_delaney(first: FloatArray, second: FloatArray) -> float | None:
    """A12: the probability that a run of `first` is larger than a run of `second`, with a tie counting half.

    >>> vargha_delaney(np.array([2.0, 3.0]), np.array([1.0, 2.0]))
    0.875
    """
    x, y = present(first), np.sort(present(second))
    if not len(x) or not len(y):
        return None
    below, not_above = np.searchsorted(y, x, "left"), np.searchsorted(y, x, "right")
    return float((below + not_above).sum() / (2 * len(x) * len(y)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, after which each p-value is held against alpha itself.

    >>> holm([0.04, 0.01, 0.03])
    [0.06, 0.03, 0.06]
    """
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(float(p_value), 1.0) for p_value in adjusted]
