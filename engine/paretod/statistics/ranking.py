"""Algorithms ranked over many problems: Friedman's test, and Holm's and Nemenyi's after it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from paretod.arrays import FloatArray
from paretod.statistics.pairwise import holm


@dataclass(frozen=True, slots=True)
class Ranking:
    mean_ranks: Mapping[int, float]
    """By the algorithm's column. The best on a problem has rank 1, and equal scores share their mean rank."""
    problems: int
    """How many were ranked."""
    statistic: float | None = None
    """Friedman's chi-squared, corrected for ties. One problem gives no test, and so none of these three."""
    p_value: float | None = None
    critical_difference: float | None = None

    def against(self, control: int) -> dict[int, float]:
        """For each other algorithm, the p-value of its mean rank against the control's, with Holm's correction."""
        if self.p_value is None or control not in self.mean_ranks:
            return {}
        rivals = [each for each in self.mean_ranks if each != control]
        gaps = np.array([abs(self.mean_ranks[each] - self.mean_ranks[control]) for each in rivals])
        z = gaps / _standard_error(len(self.mean_ranks), self.problems)
        return dict(zip(rivals, holm((2 * stats.norm.sf(z)).tolist()), strict=True))


def friedman(scores: FloatArray, alpha: float) -> Ranking | None:
    """Rank a row of scores for each problem and a column for each algorithm. Less is better, and NaN is no score.

    Algorithms without any score are left out, and then the problems on which another has none. The answer is None
    unless two algorithms and a problem remain.
    """
    columns = np.flatnonzero(~np.isnan(scores).all(axis=0))
    complete = scores[:, columns][~np.isnan(scores[:, columns]).any(axis=1)]
    n, k = complete.shape
    if n < 1 or k < 2:
        return None
    ranks = stats.rankdata(complete, axis=1)
    mean_ranks = dict(zip(columns.tolist(), ranks.mean(axis=0).tolist(), strict=True))
    if n == 1:
        return Ranking(mean_ranks, n)
    # SciPy's `friedmanchisquare` refuses two algorithms, and divides by 0 if all tie.
    centred = ranks - (k + 1) / 2
    between, total = (centred.sum(axis=0) ** 2).sum(), (centred**2).sum()
    statistic = float((k - 1) * between / total) if total else 0.0
    p_value = float(stats.chi2.sf(statistic, k - 1))
    return Ranking(mean_ranks, n, statistic, p_value, critical_difference(k, n, alpha))


def critical_difference(algorithms: int, problems: int, alpha: float) -> float:
    """How far apart two mean ranks must be to differ by Nemenyi's test."""
    q = float(stats.studentized_range.ppf(1 - alpha, algorithms, math.inf)) / math.sqrt(2)
    return q * _standard_error(algorithms, problems)


def _standard_error(algorithms: int, problems: int) -> float:
    """The standard error of the difference between two mean ranks."""
    return math.sqrt(algorithms * (algorithms + 1) / (6 * problems))


def cliques(mean_ranks: FloatArray, difference: float) -> list[tuple[float, float]]:
    """The first and last rank of each largest group of two or more that lie less than `difference` apart.

    >>> cliques(np.array([1.0, 1.5, 2.2, 4.0]), 1.0)
    [(1.0, 1.5), (1.5, 2.2)]
    """
    ordered = np.sort(mean_ranks)
    lasts = np.searchsorted(ordered, ordered + difference) - 1
    ends, firsts = np.unique(lasts, return_index=True)
    return [(float(ordered[i]), float(ordered[j])) for i, j in zip(firsts, ends, strict=True) if j > i]
