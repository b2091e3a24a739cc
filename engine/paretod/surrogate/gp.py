"""Gaussian-process regression with a Matérn 5/2 kernel (Rasmussen and Williams 2006, chapters 2, 4 and 5).

The hyperparameters are a log lengthscale for each gene and, last, the log ratio of noise to signal variance. The
constant mean and the signal variance follow from those in closed form. Points are designs with each number scaled
to [0, 1]. Labels stay whole numbers, and a difference counts for 1 at most, so that any two are equally far apart.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.space.encoding import Encoding

_LOG_LENGTHSCALE_BOUNDS, _LOG_NOISE_BOUNDS = (np.log(0.02), np.log(300.0)), (np.log(1e-8), np.log(10.0))
_LENGTHSCALE_PRIOR_STD, _NOISE_PRIOR_STD = 1.7, 5.0
_MAX_EVALUATIONS = 15  # of the likelihood in one fit, which starts from the last


_thread_pools = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """On such small matrices threads only wait for each other, and their number changes the rounding."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit


def unit_points(x: FloatArray, encoding: Encoding) -> FloatArray:
    return np.where(encoding.numeric, (x - encoding.lower) / encoding.scales, x)


def prior_mean(width: int) -> FloatArray:
    """The hyperparameters' prior mean. Lengthscales grow as the root of the dimension (Hvarfner et al. 2024)."""
    return np.append(np.full(width, np.log(0.5 * np.sqrt(width))), np.log(1e-4))


class Posterior(NamedTuple):
    """What conditioning on y adds to a process: its constant mean, its signal variance and L^-1 (y - mean)."""

    mean: float
    variance: float
    whitened: FloatArray


class GaussianProcess:
    """A GP over `points`. Those beyond `len(y)` are pending: they reduce the variance and leave the mean alone."""

    def __init__(self, points: FloatArray, hyperparameters: FloatArray, counts: FloatArray | float = 1) -> None:
        """`counts` says how many samples each point's value is the mean of."""
        self._counts = counts
        self._columns = np.ascontiguousarray(points.T)
        self._weights = 5 * np.exp(-2 * hyperparameters[:-1])
        self.noise = float(np.exp(hyperparameters[-1]))
        self._distances = distances_to(np.ascontiguousarray(points), self._columns, self._weights)
        covariance = _matern(self._distances)
        covariance[np.diag_indices_from(covariance)] += self.noise / counts
        cholesky, _ = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        self._l_inv: FloatArray = lapack.dtrtri(cholesky, lower=True, overwrite_c=True)[0]

    def condition(self, y: FloatArray) -> Posterior:
        l_inv = self._l_inv[: len(y), : len(y)]
        ones, whitened = l_inv.sum(axis=1), l_inv @ y
        mean = float(ones @ whitened / (ones @ ones))
        whitened -= mean * ones
        return Posterior(mean, max(float(whitened @ whitened) / len(y), 1e-30), whitened)

    def predict(self, posterior: Posterior, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The posterior mean and variance at `points`, without the noise."""
        mean, variance, whitened = posterior
        v = _matern(distances_to(np.ascontiguousarray(points), self._columns, self._weights)) @ self._l_inv.T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", v, v), 1e-12)
        return mean + v[:, : len(whitened)] @ whitened, variance * unexplained

    def loo_residuals(self, posterior: Posterior) -> FloatArray:
        """Leave-one-out residuals (equation 5.12)."""
        l_inv = self._l_inv[: len(posterior.whitened), : len(posterior.whitened)]
        return np.asarray(posterior.whitened @ l_inv / np.einsum("ij,ij->j", l_inv, l_inv))

    def loo_variances(self, posterior: Posterior) -> FloatArray:
        """Those of the leave-one-out predictions, without the noise. No point may be pending."""
        with_noise = 1 / np.einsum("ij,ij->j", self._l_inv, self._l_inv)
        return np.asarray(posterior.variance * (with_noise - self.noise / self._counts).clip(0))

    def neg_log_likelihood(self, y: FloatArray) -> tuple[float, FloatArray]:
        """The negative log marginal likelihood, up to a constant, and its gradient (equations 5.8 and 5.9)."""
        _, variance, whitened = self.condition(y)
        alpha = whitened @ self._l_inv
        w = self._l_inv.T @ self._l_inv - np.outer(alpha, alpha / variance)
        d_noise = self.noise * (w.diagonal() / self._counts).sum()
        w *= (1 + self._distances) * np.exp(-self._distances)
        d_lengthscales = _weighted_squares(self._columns, w) * self._weights / 3
        value = len(y) * np.log(variance) / 2 - np.log(self._l_inv.diagonal()).sum()
        return float(value), np.append(d_lengthscales, d_noise) / 2


def fit_hyperparameters(
    start: FloatArray, points: FloatArray, y: FloatArray, counts: FloatArray | float = 1
) -> FloatArray:
    """A few steps from `start` towards the maximum a posteriori estimate."""
    width = points.shape[1]
    mean, std = prior_mean(width), np.append(np.full(width, _LENGTHSCALE_PRIOR_STD), _NOISE_PRIOR_STD)

    def loss(hyperparameters: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = GaussianProcess(points, hyperparameters, counts).neg_log_likelihood(y)
        z = (hyperparameters - mean) / std
        # Per point, so that the first step, which is as long as the gradient, stays short.
        return (value + float(z @ z) / 2) / len(y), (gradient + z / std) / len(y)

    bounds = [_LOG_LENGTHSCALE_BOUNDS] * width + [_LOG_NOISE_BOUNDS]
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": _MAX_EVALUATIONS})
    return np.asarray(found.x, np.float64)


def _matern(distances: FloatArray) -> FloatArray:
    covariance = distances / 3
    covariance += 1
    covariance *= distances
    covariance += 1
    covariance *= np.exp(-distances)
    return covariance


@jit
def distances_to(points: FloatArray, columns: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted Euclidean distance from each row of `points` to each column of `columns`."""
    distances = np.zeros((len(points), columns.shape[1]))
    for row in range(len(points)):
        squares = distances[row]
        for gene in range(len(columns)):
            own, others, weight = points[row, gene], columns[gene], weights[gene]
            for other in range(len(others)):
                squares[other] += weight * min((own - others[other]) ** 2, 1.0)
        for other in range(len(squares)):
            squares[other] = np.sqrt(squares[other])
    return distances


@jit
def _weighted_squares(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """For each gene, the weighted sum of the squared differences between all pairs."""
    sums = np.empty(len(columns))
    for gene in range(len(columns)):
        values, totals = columns[gene], np.zeros(len(weights))
        for row in range(len(values)):
            own, row_weights = values[row], weights[row]
            for other in range(row):
                totals[other] += row_weights[other] * min((own - values[other]) ** 2, 1.0)
        sums[gene] = 2 * totals.sum()
    return sums
