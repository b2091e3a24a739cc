"""How a study's front has grown."""

import math
import sys
from typing import NamedTuple

import moocore
import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.jit import jit
from paretod.population.penalties import penalised
from paretod.population.scaling import extent
from paretod.study.spec import StudySpec
from paretod.validation import LARGEST_BOUND

_MOST_EXACT_OBJECTIVES = 3
_DIRECTIONS = 4096
_MARGIN = 0.1


class FrontLog:
    """Each point that was on the front when it came: its trial's number, how many trials had ended, and itself."""

    def __init__(self, marks: IntArray, f: FloatArray) -> None:
        self._marks, self._f, self._size = marks, f, len(marks)

    def add(self, number: int, index: int, f: FloatArray) -> None:
        if self._size == len(self._marks):
            rows = self._size * 3 // 2 + 16
            self._marks, self._f = np.resize(self._marks, (rows, 2)), np.resize(self._f, (rows, len(f)))
        self._marks[self._size], self._f[self._size] = (number, index), f
        self._size += 1

    def so_far(self) -> tuple[IntArray, IntArray, FloatArray]:
        """The numbers, the places and the points. Later advances leave these arrays as they are."""
        return self._marks[: self._size, 0], self._marks[: self._size, 1], self._f[: self._size]


class History(NamedTuple):
    trials: list[int]
    hypervolumes: list[float]
    reference: dict[str, float] | None
    """In the user's signs."""
    exact: bool


class Volumes(NamedTuple):
    shares: FloatArray
    """Of the box between the best values and the reference."""
    sides: FloatArray
    reference: FloatArray


def history(
    spec: StudySpec, completions: IntArray, f: FloatArray, on_front: IntArray, ended: int, points: int
) -> History:
    """The hypervolume after evenly spaced numbers of trials. `on_front` are the rows of `f` that still are."""
    trials = np.unique(np.linspace(0, ended, points + 1).round().astype(np.int64))[1:]
    exact = f.shape[1] <= _MOST_EXACT_OBJECTIVES
    if not len(f):
        return History(trials.tolist(), [0.0] * len(trials), None, exact)
    shares, sides, reference = volumes(spec, completions, f, on_front, trials)
    named = {name: sign * value for (name, sign), value in zip(spec.signs.items(), reference.tolist(), strict=True)}
    return History(trials.tolist(), [_volume(share, sides) for share in shares.tolist()], named, exact)


def _volume(share: float, sides: FloatArray) -> float:
    """A share of a box, or the largest float if it is more than that."""
    if 0 < (box := math.prod(sides.tolist())) < math.inf:
        return min(share * box, sys.float_info.max)
    with np.errstate(over="ignore", divide="ignore"):
        return min(float(np.exp(np.log(share) + np.log(sides).sum())), sys.float_info.max)


def volumes(spec: StudySpec, completions: IntArray, f: FloatArray, on_front: IntArray, trials: IntArray) -> Volumes:
    """After each of these numbers of trials, of which the last is now."""
    sound = ~(penalised(f) | penalised(-f))
    if not sound[on_front].any():
        sound[on_front] = True
    reference = _reference(spec, f[sound], f[on_front[sound[on_front]]])
    sides = np.maximum(reference - extent(f[sound])[0], np.finfo(float).tiny)
    with np.errstate(over="ignore"):
        depths = ((reference - f) / sides).clip(0)  # in a unit box, with the reference at the origin
    depths[~sound] = 0
    stops = np.maximum.accumulate(completions).searchsorted(trials, "right")
    stops[-1:] = len(f)  # a trial that is being tried again no longer counts as ended
    shares = _exact(depths, stops) if f.shape[1] <= _MOST_EXACT_OBJECTIVES else _estimated(depths, stops)
    return Volumes(shares, sides, reference)


def _reference(spec: StudySpec, f: FloatArray, front: FloatArray) -> FloatArray:
    """A tenth past the front. Where that is one value, past the worst advance; and `worst` wherever it is given."""
    best, worst = extent(front)
    worst = np.where(worst > best, worst, extent(f)[1])
    reference = worst + _MARGIN * np.where(worst > best, worst - best, np.maximum(np.abs(worst), 1))
    for k, objective in enumerate(spec.objectives.values()):
        if objective.worst is not None:
            reference[k] = np.clip(objective.sign * objective.worst, -LARGEST_BOUND, LARGEST_BOUND)
    return reference


def _exact(depths: FloatArray, stops: IntArray) -> FloatArray:
    front, measured, start = -depths[:0], np.zeros(len(stops)), 0
    for index, stop in enumerate(stops):
        if stop == start:
            measured[index] = measured[index - 1]
            continue
        front, start = moocore.filter_dominated(np.concatenate((front, -depths[start:stop]))), stop
        measured[index] = moocore.hypervolume(front, ref=0) if front.shape[1] > 1 else -front.min()
    return measured


def _estimated(depths: FloatArray, stops: IntArray) -> FloatArray:
    """By how far the dominated region reaches in fixed directions (Deng and Zhang 2019), which needs one pass."""
    objectives = depths.shape[1]
    # Rays towards uniform points of the unit box's far sides, each of which stands for an equal part of the box.
    directions = 1 - np.random.default_rng(0).random((objectives, _DIRECTIONS))
    return _mean_reach(depths, directions.max(axis=0) / directions, stops)


@jit
def _mean_reach(depths: FloatArray, inverses: FloatArray, stops: IntArray) -> FloatArray:
    objectives, count = inverses.shape
    farthest, reach, means, start = np.zeros(count), np.empty(count), np.zeros(len(stops)), 0
    for index, stop in enumerate(stops):
        for point in depths[start:stop]:
            reach.fill(1)
            for k in range(objectives):
                depth, inverse = point[k], inverses[k]
                for ray in range(count):
                    reach[ray] = min(reach[ray], depth * inverse[ray])
            for ray in range(count):
                farthest[ray] = max(farthest[ray], reach[ray])
        for ray in range(count):
            means[index] += farthest[ray] ** objectives / count
        start = stop
    return means
