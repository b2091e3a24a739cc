"""How a study's front has grown."""

import math
import sys
from typing import NamedTuple

import moocore
import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.indicators.sampled_volume import sampled_shares
from paretod.indicators.volume import is_affordable
from paretod.population.penalties import penalised
from paretod.population.scaling import extent
from paretod.study.spec import StudySpec
from paretod.validation import LARGEST_BOUND

_COST_MARGIN = 20  # a history measures many fronts, and is asked for often
_MAX_FILTERED = 10_000  # advances, beyond three objectives, where finding a front compares all pairs
_SAMPLES = 4096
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
    standard_errors: list[float]


class Volumes(NamedTuple):
    shares: FloatArray
    """Of the box between the best values and the reference."""
    standard_errors: FloatArray | None
    """None if the shares are exact."""
    sides: FloatArray
    reference: FloatArray


def history(
    spec: StudySpec, completions: IntArray, f: FloatArray, on_front: IntArray, ended: int, points: int
) -> History:
    """The hypervolume after evenly spaced numbers of trials. `on_front` are the rows of `f` that still are."""
    trials = np.unique(np.linspace(0, ended, points + 1).round().astype(np.int64))[1:]
    zeros = [0.0] * len(trials)
    if not len(f):
        return History(trials.tolist(), zeros, None, True, zeros)
    shares, errors, sides, reference = volumes(spec, completions, f, on_front, trials)
    named = {name: sign * value for (name, sign), value in zip(spec.signs.items(), reference.tolist(), strict=True)}
    scaled = zeros if errors is None else [_volume(error, sides) for error in errors.tolist()]
    return History(
        trials.tolist(), [_volume(each, sides) for each in shares.tolist()], named, errors is None, scaled
    )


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
    if (shares := _exact(depths, stops)) is not None:
        return Volumes(shares, None, sides, reference)
    return Volumes(*sampled_shares(depths, stops, _SAMPLES), sides, reference)


def _reference(spec: StudySpec, f: FloatArray, front: FloatArray) -> FloatArray:
    """A tenth past the front. Where that is one value, past the worst advance; and `worst` wherever it is given."""
    best, worst = extent(front)
    worst = np.where(worst > best, worst, extent(f)[1])
    reference = worst + _MARGIN * np.where(worst > best, worst - best, np.maximum(np.abs(worst), 1))
    for k, objective in enumerate(spec.objectives.values()):
        if objective.worst is not None:
            reference[k] = np.clip(objective.sign * objective.worst, -LARGEST_BOUND, LARGEST_BOUND)
    return reference


def _exact(depths: FloatArray, stops: IntArray) -> FloatArray | None:
    """None if a front is too large for that."""
    front, measured, start = -depths[:0], np.zeros(len(stops)), 0
    if depths.shape[1] > 3 and len(depths) > _MAX_FILTERED:
        return None
    for index, stop in enumerate(stops):
        if stop == start:
            measured[index] = measured[index - 1]
            continue
        front, start = moocore.filter_dominated(np.concatenate((front, -depths[start:stop]))), stop
        if not is_affordable(front, _COST_MARGIN):
            return None
        measured[index] = moocore.hypervolume(front, ref=0) if front.shape[1] > 1 else -front.min()
    return measured
