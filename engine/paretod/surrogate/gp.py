"""Gaussian-process regression with a Matérn 5/2 kernel (Rasmussen and Williams 2006, chapters 2, 4 and 5).

Its parameters are the logarithms of a length for each gene, and last of the noise as a share of the signal. The
mean and the signal's size follow from those in closed form. Points are designs with each number scaled to [0, 1].
Labels stay whole numbers, and no gap counts for more than 1, so that any two are equally far apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from paretod.arrays import FloatArray
from paretod.jit import jit

_LENGTHS, _NOISES = (np.log(0.02), np.log(300.0)), (np.log(1e-8), np.log(10.0))
_LENGTH_DOUBT, _NOISE_DOUBT = 1.7, 5.0  # the priors' deviations
_EVALUATIONS = 15  # of the likelihood in one tuning, which goes on from the last


def usual_parameters(width: int) -> FloatArray:
    """Lengths grow with the root of the dimension, as distances do (Hvarfner et al. 2024)."""
    return np.append(np.full(width, np.log(0.5 * np.sqrt(width))), np.log(1e-4))


class Fit(NamedTuple):
    mean: float
    variance: float
    whitened: FloatArray


class Process:
    """The first rows of `points` have values. Any further ones only lessen the doubt around them."""

    def __init__(self, points: FloatArray, parameters: FloatArray) -> None:
        self._columns = np.ascontiguousarray(points.T)
        self._weights = 5 * np.exp(-2 * parameters[:-1])
        self.noise = float(np.exp(parameters[-1]))
        self._distances = self._distances_from(points)
        covariance = _matern(self._distances)
        covariance[np.diag_indices_from(covariance)] += self.noise
        factor, _ = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        self._whitener: FloatArray = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]

    def fit(self, y: FloatArray) -> Fit:
        whitener = self._whitener[: len(y), : len(y)]
        ones, whitened = whitener.sum(axis=1), whitener @ y
        mean = float(ones @ whitened / (ones @ ones))
        whitened -= mean * ones
        return Fit(mean, max(float(whitened @ whitened) / len(y), 1e-30), whitened)

    def predict(self, fit: Fit, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance, without the noise."""
        projected = _matern(self._distances_from(points)) @ self._whitener.T
        left = np.maximum(1 - np.einsum("ij,ij->i", projected, projected), 1e-12)
        return fit.mean + projected[:, : len(fit.whitened)] @ fit.whitened, fit.variance * left

    def errors(self, fit: Fit) -> FloatArray:
        """By how much each value would be missed if it were left out (equation 5.12)."""
        whitener = self._whitener[: len(fit.whitened), : len(fit.whitened)]
        errors: FloatArray = fit.whitened @ whitener / np.einsum("ij,ij->j", whitener, whitener)
        return errors

    def surprise(self, y: FloatArray) -> tuple[float, FloatArray]:
        """The negative log likelihood, up to a constant, and its gradient (equations 5.8 and 5.9)."""
        fit = self.fit(y)
        weights = fit.whitened @ self._whitener
        pull = self._whitener.T @ self._whitener - np.outer(weights, weights / fit.variance)
        by_noise = self.noise * np.trace(pull)
        pull *= (1 + self._distances) * np.exp(-self._distances)
        by_lengths = _gaps_by_gene(self._columns, pull) * self._weights / 3
        value = len(y) * np.log(fit.variance) / 2 - np.log(self._whitener.diagonal()).sum()
        return float(value), np.append(by_lengths, by_noise) / 2

    def _distances_from(self, points: FloatArray) -> FloatArray:
        return distances_to(np.ascontiguousarray(points), self._columns, self._weights)


def tuned(parameters: FloatArray, points: FloatArray, y: FloatArray) -> FloatArray:
    """Parameters that explain the values better."""
    width = points.shape[1]
    usual = usual_parameters(width)
    doubt = np.append(np.full(width, _LENGTH_DOUBT), _NOISE_DOUBT)

    def cost(tried: FloatArray) -> tuple[float, FloatArray]:
        value, slope = Process(points, tried).surprise(y)
        oddity = (tried - usual) / doubt
        # For each point, so that the first step, which is as long as the gradient, stays short.
        return (value + float(oddity @ oddity) / 2) / len(y), (slope + oddity / doubt) / len(y)

    bounds = [_LENGTHS] * width + [_NOISES]
    found = minimize(cost, parameters, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": _EVALUATIONS})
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
    """From each point to each column."""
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
def _gaps_by_gene(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """For each gene, the weighted sum of the squared gaps between all pairs."""
    sums = np.empty(len(columns))
    for gene in range(len(columns)):
        values, totals = columns[gene], np.zeros(len(weights))
        for row in range(len(values)):
            own, row_weights = values[row], weights[row]
            for other in range(row):
                totals[other] += row_weights[other] * min((own - values[other]) ** 2, 1.0)
        sums[gene] = 2 * totals.sum()
    return sums
