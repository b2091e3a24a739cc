"""The bounds that a front presses on, beyond which better designs may lie.

This runs whenever a study's status is read, so it judges a large front by a sample.
"""

import math
from typing import Any, Literal

import numpy as np
from typing_extensions import TypedDict

from paretod.problems import PROBLEMS
from paretod.space.variables import Number
from paretod.study.state import StudyState
from paretod.study.versions import LENGTH
from paretod_common.errors import quote

_FEWEST_DESIGNS, _MOST_DESIGNS, _MOST_VALUES = 8, 200, 10_000
_NEAR = 0.02  # of the range, on the variable's own scale
_NAMED = 3
_TEST_PROBLEMS = {name[:LENGTH] for name in PROBLEMS}  # as versions


class PressedBound(TypedDict):
    variable: str
    end: Literal["low", "high"]
    bound: float
    share: float
    """Of the front's designs that have the variable. For a list, it is that of the element that presses most."""
    advice: str


def pressed_bounds(state: StudyState) -> list[PressedBound]:
    """The hardest pressed first. A test problem's bounds are part of it, so it has none."""
    if len(state.front) < _FEWEST_DESIGNS or state.versions.latest in _TEST_PROBLEMS:
        return []
    variables = state.spec.variables
    size = min(_MOST_DESIGNS, max(_FEWEST_DESIGNS, _MOST_VALUES // sum(each.width for each in variables.values())))
    front = np.sort(state.front.numbers())
    sample = front[np.linspace(0, len(front) - 1, min(size, len(front)), dtype=int)]
    designs = [state.trials[number].params for number in sample.tolist()]
    found = []
    for name, variable in variables.items():
        if isinstance(variable, Number) and (variable.levels or math.inf) > 2:  # else every value is a bound
            values = [design[name] for design in designs if name in design]
            found += _pressed(name, variable, values, is_sample=len(sample) < len(front))
    return sorted(found, key=lambda each: -each["share"])


def _pressed(name: str, variable: Number, values: list[Any], *, is_sample: bool) -> list[PressedBound]:
    if len(values) < _FEWEST_DESIGNS:
        return []
    last = variable.low + (variable.levels - 1) * variable.step if variable.levels and variable.step else None
    scale = np.log if variable.log else np.asarray
    low, high = scale([variable.low, variable.high if last is None else last])
    places = (scale(np.array(values, float).reshape(len(values), -1)) - low) / (high - low)
    by_chance = 1 / (variable.levels or math.inf)
    found: list[PressedBound] = []
    ends: dict[Literal["low", "high"], Any] = {"low": places <= _NEAR, "high": places >= 1 - _NEAR}
    for end, is_near in ends.items():
        counts = is_near.sum(axis=0)
        if elements := np.flatnonzero(counts >= len(values) * (1 + by_chance) / 2).tolist():
            count, bound = int(counts.max()), getattr(variable, end)
            subject = _named(name, elements) if variable.size else quote(name)
            advice = (
                f"{count} of {len(values)} designs {'sampled from' if is_sample else 'on'} the front have "
                f"{subject} at or near its {end} bound, {bound:g}. "
                f"Better ones may lie beyond: if you can, {'lower' if end == 'low' else 'raise'} "
                f"variables.{name}.{end}."
            )
            found.append(
                PressedBound(variable=name, end=end, bound=bound, share=count / len(values), advice=advice)
            )
    return found


def _named(name: str, elements: list[int]) -> str:
    named = " or ".join(quote(f"{name}[{place}]") for place in elements[:_NAMED])
    return named + (f" or one of {len(elements) - _NAMED} more" if len(elements) > _NAMED else "")
