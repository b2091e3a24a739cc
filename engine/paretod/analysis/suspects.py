"""Results on the front that are more likely a simulator's failure or luck than a design's merit.

This runs whenever a study's status is read, so it judges by samples of a bounded size.
"""

from functools import lru_cache

import numpy as np
import orjson

from paretod.arrays import FloatArray, IntArray
from paretod.noise import detection
from paretod.population.penalties import Ordinary
from paretod.population.scaling import extent
from paretod.space import Space
from paretod.study.results import objectives_of_all
from paretod.study.state import StudyState
from paretod.study.trials import Trial, TrialState
from paretod_common.errors import quote

_ADVANCES, _FIRST_TRIALS, _LATEST_TRIALS = 200, 30, 100  # the sizes of the samples
_FAR = 10  # times the step from a middling first result to the next best
_FEWEST_RIVALS, _FEWEST_FOR_A_SCALE = 3, 10
_MAX_TWINNED_GENES = 100
_EFFECTS = {1: "", -1: " with the wrong sign"}


def warnings_of(state: StudyState) -> list[str]:
    """Of values that look like penalties, or else of a design that dominates all others by far; and of noise."""
    if not state.front:
        return []
    advances = state.front_log.so_far()[2]
    latest = state.trials[max(_FIRST_TRIALS, len(state.trials) - _LATEST_TRIALS) :]
    first, latest_f = (
        objectives_of_all([trial for trial in trials if _counts(trial)], state.spec)
        for trials in (state.trials[:_FIRST_TRIALS], latest)
    )
    sample = np.concatenate((first, latest_f, advances[-_ADVANCES:], advances[:: len(advances) // _ADVANCES + 1]))
    return (_penalties(state, sample) or _lone_design(state, sample)) + _noise(state)


def _counts(trial: Trial) -> bool:
    return trial.state is TrialState.COMPLETE and bool(trial.feasible)


def _penalties(state: StudyState, sample: FloatArray) -> list[str]:
    numbers, _, advances = state.front_log.so_far()
    extremes, warnings = np.array(extent(advances)), []
    for side, effect in _EFFECTS.items():
        ordinary = Ordinary.of(side * np.concatenate((sample, extremes)))
        for k in np.flatnonzero(ordinary.penalties(side * extremes).any(axis=0)):
            on_front = np.zeros(len(state.trials), np.bool_)
            on_front[state.front.numbers()] = True
            rows = np.flatnonzero(side * advances[:, k] > ordinary.worst[k] + ordinary.round_gap[k])
            if len(rows := rows[on_front[numbers[rows]]]):
                name, sign = list(state.spec.signs.items())[k]
                others = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
                warnings.append(
                    f"{quote(name)} is {sign * advances[rows[0], k]:g} in trial {numbers[rows[0]]}{others} on the "
                    f"front, which looks like a penalty{effect}. If it is, exclude such trials, and report a "
                    "failure or NaN in its place."
                )
    return warnings


def _noise(state: StudyState) -> list[str]:
    spec = state.spec
    if spec.noisy or spec.space.encoding.width > _MAX_TWINNED_GENES:
        return []
    first = state.trials[: detection.FIRST_TRIALS]
    trials = [each for each in first if each.state is TrialState.COMPLETE and each.violation is not None]
    trials = [each for each in trials if not each.outside and each.evaluator == trials[-1].evaluator]
    if not len(pairs := _twins(spec.space, tuple(each.design for each in trials))):
        return []
    results = np.array([[(each.values or {})[name] for name in spec.results] for each in trials], np.float64)
    return [
        f"The results look noisy: trials {trials[a].number} and {trials[b].number} have all but the same design, "
        f"yet {quote(spec.results[k])} is {results[a, k]:g} and {results[b, k]:g}. The front holds the luckiest "
        "results until the study is revised to have noisy = true."
        for pair, k in np.argwhere(detection.disagreements(results, pairs))[:1]
        for a, b in [pairs[pair]]
    ]


@lru_cache(maxsize=32)
def _twins(space: Space, designs: tuple[str, ...]) -> IntArray:
    return detection.twins(space.encode_all(map(orjson.loads, designs)), space.encoding)


def _lone_design(state: StudyState, sample: FloatArray) -> list[str]:
    best = state.front_log.so_far()[2][-1]  # the latest advance is on the front
    others = sample[(sample != best).any(axis=1)]
    if len(others) < _FEWEST_RIVALS or (others <= best).any():
        return []
    next_best = others.min(axis=0)
    lead, step = next_best - best, np.median(others[:_FIRST_TRIALS], axis=0) - next_best
    has_scale = len(others) >= _FEWEST_FOR_A_SCALE and (step > 0).all()
    # A single objective often has 0 as its true optimum, which a search comes to in steps.
    is_blank = not best.any() and (len(best) > 1 or (has_scale and (lead > step / 2).all()))
    is_far = has_scale and (lead > np.maximum(_FAR * step, np.abs(next_best) / 2)).all()  # not just off a plateau
    if not (is_blank or is_far):
        return []
    numbers, front = state.front.members()
    if (front != best).any():
        return []
    signed = zip(state.spec.signs.items(), best.tolist(), strict=True)
    values = ", ".join(f"{quote(name)} = {sign * value + 0.0:g}" for (name, sign), value in signed)
    return [
        f"Trial {numbers[0]} dominates all others by far, with {values}. "
        "Check that its simulation worked, and exclude it if not."
    ]
