"""Gaussian-process regression (Rasmussen and Williams 2006, chapters 2, 4 and 5).

The kernel is a Matérn 5/2 over all genes, plus a Cauchy kernel in each gene alone. That additive part learns a
variable's own ripples or steep ends from all the points, however far apart they are in the other variables.

The constant mean and the signal variance follow from the hyperparameters in closed form. Points are designs with
each number scaled to [0, 1]. Labels stay whole numbers, and a difference counts for 1 at most, so that any two are
equally far apart.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy  # whose parts load at their first use, so that neither a server nor a first ask waits for them
from threadpoolctl import ThreadpoolController

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.space.encoding import Encoding

_MAX_EVALUATIONS = 20  # of the likelihood in one fit
_JITTER = 1e-10  # of the additive part's variance, which may be far above 1
_JOINED_COUNT = 100  # samples that a joined point stands for: all but exact, yet safe to factorise


@cache
def _thread_pools() -> ThreadpoolController:
    _ = scipy.linalg  # it brings a BLAS of its own, and only those that are loaded are found
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """On such small matrices threads only wait for each other, and their number changes the rounding."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit


def unit_points(x: FloatArray, encoding: Encoding) -> FloatArray:
    return np.where(encoding.numeric, (x - encoding.lower) / encoding.scales, x)


def hyperparameters_of(
    width: int, lengthscales: FloatArray | float, shares: FloatArray | float, ripple: float, noise: float
) -> FloatArray:
    """The vector that is fitted: the logarithms of these.

    The Matérn part has a lengthscale for each gene, and a variance of 1. The additive part has a variance for each
    gene, `shares`, and one lengthscale, `ripple`. `noise` is a variance too.
    """
    return np.log(np.concatenate((np.full(width, lengthscales), np.full(width, shares), [ripple, noise])))


def prior_mean(width: int, *, noisy: bool = False, ripple: float | None = None) -> FloatArray:
    """The hyperparameters' prior mean. Lengthscales grow as the root of the dimension (Hvarfner et al. 2024).

    Under noise it is smoother, since few samples cannot tell a detail from chance.
    """
    lengthscale, usual_ripple, noise = (1, 1, 0.03) if noisy else (0.5, 0.3, 1e-4)
    return hyperparameters_of(width, lengthscale * np.sqrt(width), 0.1 / width, ripple or usual_ripple, noise)


def _prior_std(width: int, noisy: bool) -> FloatArray:
    """Of the logarithms. Noisy results say less about lengthscales, and their noise is known to be there."""
    lengthscale, noise = (1.2, 2) if noisy else (1.7, 5)
    return np.repeat([lengthscale, 2, 1.2, noise], [width, width, 1, 1])


class Posterior(NamedTuple):
    """What conditioning on y adds to a process: its constant mean, its signal variance and L^-1 (y - mean)."""

    mean: float
    variance: float
    whitened: FloatArray


class GaussianProcess:
    """A GP over `points`. Those beyond `len(y)` are pending: they reduce the variance and leave the mean alone."""

    def __init__(self, points: FloatArray, hyperparameters: FloatArray, counts: FloatArray | float = 1) -> None:
        """`counts` says how many samples each point's value is the mean of."""
        self.hyperparameters, self._counts, width = hyperparameters, counts, points.shape[1]
        self._columns = np.ascontiguousarray(points.T)
        self._weights = 5 * np.exp(-2 * hyperparameters[:width])
        self._shares, self._sharpness = np.exp(hyperparameters[width:-2]), float(np.exp(-2 * hyperparameters[-2]))
        self._prior_variance = 1 + float(self._shares.sum())
        self.noise = float(np.exp(hyperparameters[-1]))
        covariance, self._slopes = self._covariances(points, is_lower_half=True)
        covariance[np.diag_indices_from(covariance)] += self.noise / counts + _JITTER * self._shares.sum()
        cholesky, _ = scipy.linalg.lapack.dpotrf(covariance, lower=True, overwrite_a=True)
        self._l_inv: FloatArray = scipy.linalg.lapack.dtrtri(cholesky, lower=True, overwrite_c=True)[0]

    def _covariances(self, points: FloatArray, *, is_lower_half: bool = False) -> tuple[FloatArray, FloatArray]:
        shape = self._weights, self._shares, self._sharpness
        return _kernel(np.ascontiguousarray(points), self._columns, *shape, is_lower_half)

    def joined(self, known: int, points: FloatArray) -> "GaussianProcess":
        """Over the first `known` points, and `points` in place of those pending, for `sample` to draw jointly."""
        counts = np.repeat([1, _JOINED_COUNT], [known, len(points)])
        return GaussianProcess(np.concatenate((self._columns.T[:known], points)), self.hyperparameters, counts)

    def condition(self, y: FloatArray) -> Posterior:
        l_inv = self._l_inv[: len(y), : len(y)]
        ones, whitened = l_inv.sum(axis=1), l_inv @ y
        mean = float(ones @ whitened / (ones @ ones))
        whitened -= mean * ones
        return Posterior(mean, max(float(whitened @ whitened) / len(y), 1e-30), whitened)

    def predict(self, posterior: Posterior, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The posterior mean and variance at `points`, without the noise."""
        return self._predict(posterior, points)[:2]

    def sample(self, posterior: Posterior, points: FloatArray, normals: FloatArray) -> FloatArray:
        """For each point, a sample for each column of standard normals.

        Their first row is the point's own. Each further row is for one of the `joined` points.
        """
        mean, variance, v = self._predict(posterior, points)
        shared = np.sqrt(posterior.variance) * v[:, len(self._l_inv) + 1 - len(normals) :] @ normals[1:]
        return np.asarray(mean[:, None] + np.outer(np.sqrt(variance), normals[0]) + shared)

    def _predict(self, posterior: Posterior, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean, variance, whitened = posterior
        v = scipy.linalg.blas.dtrmm(1, self._l_inv, self._covariances(points)[0].T, lower=True, overwrite_b=True).T
        unexplained = np.maximum(self._prior_variance - np.einsum("ij,ij->i", v, v), 1e-12)
        return mean + v[:, : len(whitened)] @ whitened, variance * unexplained, v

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
        w = np.ascontiguousarray(scipy.linalg.lapack.dlauum(self._l_inv, lower=True)[0]) - np.outer(
            alpha, alpha / variance
        )
        squares, ripples, widenings = _pair_sums(self._columns, w, self._slopes, self._sharpness)
        d_lengthscales, d_shares = squares * self._weights / 3, self._shares * (ripples + w.trace() / 2)
        d_rest = 2 * self._shares @ widenings, self.noise * (w.diagonal() / self._counts).sum() / 2
        value = len(y) * np.log(variance) / 2 - np.log(self._l_inv.diagonal()).sum()
        return float(value), np.concatenate((d_lengthscales, d_shares, d_rest))


def fit_hyperparameters(
    start: FloatArray, points: FloatArray, y: FloatArray, counts: FloatArray | float = 1, *, noisy: bool = False
) -> FloatArray:
    """A few steps from `start` towards the maximum a posteriori estimate."""
    width = points.shape[1]
    lower, upper = hyperparameters_of(width, 0.02, 1e-9, 0.005, 1e-8), hyperparameters_of(width, 300, 30, 3, 10)

    def loss(hyperparameters: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = neg_log_posterior(hyperparameters, points, y, counts, noisy=noisy)
        return value / len(y), gradient / len(y)  # so that the first step, as long as the gradient, stays short

    options: Any = {"maxfun": _MAX_EVALUATIONS}
    found = scipy.optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=scipy.optimize.Bounds(lower, upper), options=options
    )
    return np.asarray(found.x, np.float64)


def neg_log_posterior(
    hyperparameters: FloatArray, points: FloatArray, y: FloatArray, counts: FloatArray | float = 1, *, noisy: bool
) -> tuple[float, FloatArray]:
    """Up to a constant, with its gradient."""
    value, gradient = GaussianProcess(points, hyperparameters, counts).neg_log_likelihood(y)
    std = _prior_std(points.shape[1], noisy)
    z = (hyperparameters - prior_mean(points.shape[1], noisy=noisy)) / std
    return value + float(z @ z) / 2, gradient + z / std


@jit
def _kernel(
    points: FloatArray,
    columns: FloatArray,
    weights: FloatArray,
    shares: FloatArray,
    sharpness: float,
    is_lower_half: bool,
) -> tuple[FloatArray, FloatArray]:
    """The covariance of each row of `points` with each column, and the factor that the Matérn's gradient needs."""
    covariances = np.zeros((len(points), columns.shape[1]))
    slopes = np.zeros((len(points), columns.shape[1]))
    for row in range(len(points)):
        count = row + 1 if is_lower_half else columns.shape[1]
        sums, squares = covariances[row], slopes[row]
        for gene in range(len(columns)):
            own, others, weight, share = points[row, gene], columns[gene], weights[gene], shares[gene]
            for other in range(count):
                square = min((own - others[other]) ** 2, 1.0)
                squares[other] += weight * square
                sums[other] += share / (1 + sharpness * square)
        for other in range(count):
            r = np.sqrt(squares[other])
            decay = np.exp(-r)
            sums[other] += (1 + r + squares[other] / 3) * decay
            squares[other] = (1 + r) * decay
    return covariances, slopes


@jit
def _pair_sums(columns: FloatArray, w: FloatArray, slopes: FloatArray, sharpness: float) -> FloatArray:
    """For each gene, the three sums over pairs, weighted by `w`, that the likelihood's gradient needs."""
    sums = np.empty((3, len(columns)))
    for gene in range(len(columns)):
        values, squares, ripples, widenings = columns[gene], np.zeros(len(w)), np.zeros(len(w)), np.zeros(len(w))
        for row in range(len(values)):
            own, weights, row_slopes = values[row], w[row], slopes[row]
            for other in range(row):
                square = min((own - values[other]) ** 2, 1.0)
                cauchy = 1 / (1 + sharpness * square)
                squares[other] += weights[other] * row_slopes[other] * square
                ripples[other] += weights[other] * cauchy
                widenings[other] += weights[other] * cauchy * (1 - cauchy)
        sums[0, gene], sums[1, gene], sums[2, gene] = squares.sum(), ripples.sum(), widenings.sum()
    return sums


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
