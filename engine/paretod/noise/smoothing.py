"""Estimates that borrow from a design's neighbours, by a Gaussian process for each result."""

import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray
from paretod.noise.samples import Means
from paretod.surrogate.gp import GaussianProcess, distances_to, fit_hyperparameters, one_thread, prior_mean

_MAX_POINTS, _MAX_ANCHORS = 300, 100
_OUTLIER = 1000  # times the median distance from the median
_LEAST_MISFIT = 0.02  # as a share of the noise's, so that many samples of a design outweigh any model


def neighbourhood(points: FloatArray, anchors: IntArray) -> IntArray:
    """The rows to model: those nearest to the first anchors. Rows picked by their results would flatter."""
    if len(points) <= _MAX_POINTS:
        return np.arange(len(points))
    columns = np.ascontiguousarray(points[anchors[:_MAX_ANCHORS]].T)
    distances = distances_to(points, columns, np.ones(len(columns))).min(axis=1)
    return np.sort(distances.argsort(kind="stable")[:_MAX_POINTS])


def fit(points: FloatArray, means: Means, k: int) -> FloatArray:
    """The hyperparameters for one result."""
    hyperparameters = prior_mean(points.shape[1], noisy=True)
    rows = _ordinary(means.values[:, k])
    y = means.values[rows, k] / _unit(means.values[rows, k])
    with one_thread(), np.errstate(all="ignore"):
        for _ in range(2):
            hyperparameters = fit_hyperparameters(hyperparameters, points[rows], y, means.counts[rows], noisy=True)
    return hyperparameters


def shrink(hyperparameters: FloatArray, points: FloatArray, means: Means, k: int) -> tuple[FloatArray, FloatArray]:
    """Each design's estimate of one result, and the weight of its own samples in that.

    What the other designs predict for it is its prior. That is as wide as the process says, and wider by as much
    as such predictions miss by more than noise explains. So a model that fits badly is given little weight.
    """
    values, weights = means.values[:, k].copy(), np.ones(len(points))
    rows, least = _ordinary(values), _LEAST_MISFIT * means.noise[k]
    y, own = values[rows], np.nan_to_num(means.variances[rows, k], nan=means.noise[k])
    with one_thread(), np.errstate(all="ignore"):
        gp = GaussianProcess(points[rows], hyperparameters, means.counts[rows])
        posterior = gp.condition(y / (unit := _unit(y)))
        residuals, spread = unit * gp.loo_residuals(posterior), unit**2 * gp.loo_variances(posterior)
        precisions = (least / (spread + own + least)) ** 2
        prior = spread + np.maximum((residuals**2 - spread - own) @ precisions / precisions.sum(), least)
        shrunk = y - own / (prior + own) * residuals
    if np.isfinite(shrunk).all():  # a study must stay readable, whatever it was told
        values[rows], weights[rows] = shrunk, prior / (prior + own)
    return values, weights


def _unit(y: FloatArray) -> float:
    return float(np.ptp(y)) or 1.0


def _ordinary(y: FloatArray) -> BoolArray:
    """All but penalties and the like, which would be all that a model sees."""
    distances = np.abs(y - np.median(y))
    return np.asarray(distances <= (_OUTLIER * np.median(distances) or np.inf))
