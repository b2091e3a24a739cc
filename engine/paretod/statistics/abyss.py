"""The procedure of the AbYSS paper (Nebro and others, 2008, Fig. 7), which picks a test to suit the samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats

from paretod.arrays import FloatArray
from paretod.statistics.pairwise import Difference, vargha_delaney
from paretod.statistics.summaries import is_constant, present, unit_of

_MIN_RUNS_FOR_NORMALITY = 4
_MAX_SIMULATED_RUNS = 100


@dataclass(frozen=True, slots=True)
class Omnibus:
    """A test of whether any of several samples differ."""

    method: str
    p_value: float


def omnibus(samples: Sequence[FloatArray], alpha: float) -> Omnibus | None:
    """ANOVA for normal samples of equal variance, Welch's test for other normal ones, and otherwise Kruskal-Wallis.

    Empty samples are left out. None if fewer than two remain.
    """
    groups = [values for values in map(present, samples) if len(values)]
    if len(groups) < 2:
        return None
    if not all(normality(values) >= alpha for values in groups):
        identical = is_constant(np.concatenate(groups))
        return Omnibus("kruskal-wallis", 1.0 if identical else _p_value(stats.kruskal(*groups).pvalue))
    unit = unit_of(*groups)
    groups = [values / unit for values in groups]
    with np.errstate(all="ignore"):  # Levene's ratio is 0/0 if every value is equally far from its mean
        equal_variances = _p_value(stats.levene(*groups, center="mean").pvalue) >= alpha
        p_value = _p_value(stats.f_oneway(*groups, equal_var=equal_variances).pvalue)
    return Omnibus("anova" if equal_variances else "welch", p_value)


def _p_value(computed: float | FloatArray) -> float:
    """1 in place of NaN: a statistic of 0/0, or one that rounding took below 0, is no evidence of a difference."""
    return 1.0 if math.isnan(computed) else float(computed)


def abyss_test(first: FloatArray, second: FloatArray, alpha: float) -> Difference | None:
    """The same procedure for two samples, with the direction of their difference."""
    x, y = present(first), present(second)
    result, effect = omnibus([x, y], alpha), vargha_delaney(x, y)
    if result is None or effect is None:
        return None
    if result.method == "kruskal-wallis":
        lead = effect - 0.5
    else:
        unit = unit_of(x, y)
        lead = float((x / unit).mean() - (y / unit).mean())
    return Difference(result.method, result.p_value, int(np.sign(lead)))


def normality(values: FloatArray) -> float:
    """The p-value of the Kolmogorov-Smirnov test against the normal distribution that fits best.

    A fitted distribution lies closer than the true one, so the distance is judged by Lilliefors's distribution and
    not Kolmogorov's. The answer is 0 for what cannot be taken as normal: under 4 runs, a constant or an infinity.
    """
    if len(values) < _MIN_RUNS_FOR_NORMALITY or np.isinf(values).any() or is_constant(values):
        return 0.0
    scaled = values / unit_of(values)
    distance = _ks_distances(scaled[np.newaxis])[0]
    null = _null_distribution(min(len(values), _MAX_SIMULATED_RUNS))
    return float((null >= distance).mean())


@cache
def _null_distribution(size: int) -> FloatArray:
    """Lilliefors's distribution, simulated. The seed is fixed, so that the same runs give the same report."""
    return _ks_distances(np.random.default_rng(0).standard_normal((10_000, size)))


def _ks_distances(rows: FloatArray) -> FloatArray:
    """Each row's distance D, times Stephens's factor, after which the row's length hardly matters."""
    n = rows.shape[1]
    standard = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, ddof=1, keepdims=True)
    excess = stats.norm.cdf(np.sort(standard)) - np.arange(n) / n
    distances: FloatArray = np.maximum(excess, 1 / n - excess).max(axis=1)
    return distances * (math.sqrt(n) - 0.01 + 0.85 / math.sqrt(n))
