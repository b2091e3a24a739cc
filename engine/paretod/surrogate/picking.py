"""One step of Bayesian optimisation: fit the models, set a trust region, and maximise the acquisition in it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.preferences import Preferences, excess
from paretod.search import Observations, Task
from paretod.selection.subset import well_spread
from paretod.surrogate.acquisition import LogConstrainedEHVI, TrustRegion
from paretod.surrogate.gp import one_thread
from paretod.surrogate.model import MAX_POINTS, Distance, SurrogateFitter, distance_from
from paretod.surrogate.observations import TrainingData
from paretod.surrogate.optimise_acquisition import AcquisitionOptimiser
from paretod.surrogate.tactics import draw_tactics

_KEPT = 1000  # of the latest results, and of the front, from which a model's are chosen
_LEAST_LOCAL_RADIUS = 0.02  # in the unit cube
_N_ANCHORS = 30  # spread over the front, so that a crowded part of it gets no more picks than another
_N_NEAREST_TO_PREFERRED = 3
_P_UNSTEERED = 0.5  # of a pick, until a result lies in the preferred region
_LEAST_SHARE, _SHARE_PER_R2 = 0.2, 2  # of the picks that are the model's, by its leave-one-out R²
_N_CANDIDATES, _ROUNDS, _POLISH_EVALUATIONS = 32, 2, 15

Offspring = Callable[[int], FloatArray]
"""Gives so many candidates of an evolutionary algorithm."""


class Picker:
    FEWEST_RESULTS = 4

    def __init__(self, task: Task, generator: np.random.Generator) -> None:
        self._task, self._generator = task, generator
        self.fitter = SurrogateFitter(task.encoding)
        self._is_kept = np.zeros(0, np.bool_)

    def pick(
        self, observations: Observations, pending: FloatArray, offspring: Offspring, *, noisy: bool
    ) -> FloatArray | None:
        """A new design, or None to leave the choice to evolution, which is the more likely the worse the model.

        Of many results, a model learns from those around one member of the front, as in MORBO.
        """
        task, generator = self._task, self._generator
        data = self._training_data(observations)
        admitted = data[task.admits(data.x)]
        if np.count_nonzero(~admitted.failed) < self.FEWEST_RESULTS:
            return None
        tactics = draw_tactics(admitted, generator, noisy=noisy, has_catalogue=task.has_catalogue)
        if self._is_far_from_preferred(admitted) and generator.random() < _P_UNSTEERED:
            task = replace(task, preferences=None)
        is_local = len(data) > MAX_POINTS and tactics.radius < np.inf
        to_anchor = self._to_an_anchor(admitted, task.preferences) if is_local else None
        distances = to_anchor(data.x) if to_anchor else None
        near = data.subsample(MAX_POINTS, distances)
        with one_thread():
            self.fitter.refit(near, len(observations), noisy=noisy)
            models = self.fitter.models(near, pending, noisy=noisy)
            skill = np.mean([each.loo_r2 for each in models.objectives])
            if noisy:  # the front of the results is that of the luckiest, and no model could predict them
                admitted = models.denoised(admitted)
            elif generator.random() > _LEAST_SHARE + _SHARE_PER_R2 * skill:
                return None
            region = TrustRegion(admitted.x[_centres(admitted, task.preferences)], tactics.radius)
            if to_anchor and distances is not None:
                region = _narrowed(region, to_anchor, np.partition(distances, MAX_POINTS // 2)[MAX_POINTS // 2])
            acquisition = LogConstrainedEHVI(task, models, admitted, pending, region, tactics, generator)
            candidates = self._maximise(acquisition, region, offspring)
        known = np.concatenate((data.x, pending))
        designs = (task.snap(each[None])[0] for each in candidates)
        return next((each for each in designs if not (known == each).all(axis=1).any()), None)

    def _maximise(self, acquisition: LogConstrainedEHVI, region: TrustRegion, offspring: Offspring) -> FloatArray:
        """Candidates, the best first."""
        pool = AcquisitionOptimiser(self._task, acquisition, self._generator)
        anywhere = self._task.encoding.sample(_N_CANDIDATES, self._generator)
        nearby = pool.neighbours(region.centres, 4 * _N_CANDIDATES), pool.jumps(region.centres, 2 * _N_CANDIDATES)
        pool.add(np.concatenate((offspring(_N_CANDIDATES), *nearby, anywhere)))
        for _ in range(_ROUNDS):
            pool.refine()
        pool.polish(_POLISH_EVALUATIONS)
        return np.concatenate((pool.off_bounds(), pool.x))

    def _is_far_from_preferred(self, admitted: TrainingData) -> bool:
        """Whether the preferred region has no result yet. The way there may then not start at the nearest."""
        preferences, front = self._task.preferences, admitted.f[admitted.front]
        return preferences is not None and len(front) > 0 and excess(front, preferences.corner(front)).min() > 0

    def _to_an_anchor(self, admitted: TrainingData, preferences: Preferences | None) -> Distance:
        rows = _centres(admitted, preferences)
        anchor = self._generator.choice(rows[well_spread(admitted.f[rows], _N_ANCHORS)])
        return distance_from(admitted.x[anchor, None], self._task.encoding)

    def _training_data(self, observations: Observations) -> TrainingData:
        if (settled := len(observations) // _KEPT * _KEPT) > _KEPT:
            if len(self._is_kept) != settled:  # it takes a while, and so is done only now and then
                self._is_kept = observations[:settled].latest_and_best(_KEPT)
            observations = observations[np.append(self._is_kept, np.ones(len(observations) - settled, np.bool_))]
        data = TrainingData(observations.x, observations.f, observations.g)
        return data[self._task.encoding.is_near(data.x)].without_superseded()


def _centres(admitted: TrainingData, preferences: Preferences | None) -> IntArray:
    """The rows of the front, or of its part that is in the preferred region or nearest to it."""
    rows = admitted.best
    if not preferences or not len(admitted.front):
        return rows
    beyond = excess(admitted.f[rows], preferences.corner(admitted.f[rows]))
    return rows.compress(beyond <= np.sort(beyond)[:_N_NEAREST_TO_PREFERRED][-1])


def _narrowed(region: TrustRegion, to_anchor: Distance, reach: float) -> TrustRegion:
    """The part within which the model has every result. Elsewhere it would take known designs for unexplored."""
    distances = to_anchor(region.centres)
    centres = region.centres[distances <= max(reach, distances.min())]
    return TrustRegion(centres, min(region.radius, max(reach, _LEAST_LOCAL_RADIUS)))
