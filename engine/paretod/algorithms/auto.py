"""What `auto` picks, and why. docs/small-budgets.md has the measurements behind each threshold."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from paretod.algorithms.base import MOST_SCREENED_VARIABLES, Setting
from paretod.algorithms.evolutionary import PopulationOptions

AutoOptions = PopulationOptions
"""Every method that `auto` may pick takes these, so a program that sets them works whatever a release picks."""

_MOST_EXACT_OBJECTIVES = 3
_REFERENCE = 1.25
_POPULATIONS = 20, 100
_GENERATIONS = 50
_UNSTATED_POPULATION = 50
_MOST_WORKERS = 1000
_SMALL_BUDGET, _MIDDLING_BUDGET = 1000, 3000
_HEAD_START = 300


class Pick(NamedTuple):
    name: str
    options: dict[str, Any]
    why: str


class _Part(NamedTuple):
    options: dict[str, Any]
    why: str


def pick(setting: Setting, given: Mapping[str, object]) -> Pick:
    """What the user has given stands."""
    AutoOptions.parse(dict(given))
    name, method = _method(setting)
    parts = [method, _population(setting), _screening(setting)]
    options = {"space_filling": True} | {key: value for part in parts for key, value in part.options.items()}
    if setting.workers > _POPULATIONS[0]:  # or most of the first wave would be drawn without a plan
        options["initial_designs"] = setting.workers
    stated = [f"Set by hand, whatever else is said here: {', '.join(given)}."] if given else []
    return Pick(name, options | dict(given), " ".join([*(part.why for part in parts), *stated]))


def _method(setting: Setting) -> tuple[str, _Part]:
    if setting.objectives <= _MOST_EXACT_OBJECTIVES:
        why = f"sms-emoa does best with up to {_MOST_EXACT_OBJECTIVES} objectives."
        return "sms-emoa", _Part({"reference": _REFERENCE}, why)
    return "grea", _Part(
        {}, f"grea tells designs apart with {setting.objectives} objectives, on any shape of front."
    )


def _population(setting: Setting) -> _Part:
    least, most = _POPULATIONS
    if setting.budget is None:
        size, cause = _UNSTATED_POPULATION, "an open budget"
    else:
        size, cause = min(max(setting.budget // _GENERATIONS, least), most), f"a budget of {setting.budget}"
    if setting.workers > size:
        size, cause = min(setting.workers, _MOST_WORKERS), f"{setting.workers} workers"
    return _Part({"population": size}, f"A population of {size} suits {cause}.")


def _screening(setting: Setting) -> _Part:
    if setting.variables > MOST_SCREENED_VARIABLES:
        return _Part({}, f"No model screens the designs, since {setting.variables} variables are too many for one.")
    if 2 * setting.permuted > setting.variables:
        return _Part({}, "No model screens the designs, since one learns little about an order.")
    if setting.budget is not None and setting.budget > _MIDDLING_BUDGET:
        return _Part({}, "No model screens the designs, since the method catches up with it on such a budget.")
    is_small = setting.budget is not None and setting.budget <= _SMALL_BUDGET
    trials = _SMALL_BUDGET if is_small else _HEAD_START
    why = "every design, since the budget is small" if is_small else f"the first {trials} designs, for a head start"
    return _Part({"screening": True, "screened_trials": trials}, f"A model screens {why}.")
