"""A front's quality, as each paper measures it."""

import numpy as np

from paretod import indicators


def hypervolume(problem, f):
    """AbYSS's: with each objective scaled by the true front's range."""
    return indicators.hypervolume(indicators.normalise(f, problem.front()), [1, 1])


def igd(problem, f):
    return indicators.igd(f, problem.front(10_000))


def distance_from_sphere(_, f):
    return np.mean(np.linalg.norm(f, axis=1) - 1)


def wfg_hypervolume(problem, f):
    """As a share of the box up to 1.1 (nadir + 1), which is how the evolution-path paper's tables read."""
    reference = 1.1 * (2 * np.arange(1, problem.objectives + 1) + 1)
    return indicators.hypervolume(f, reference) / reference.prod()
