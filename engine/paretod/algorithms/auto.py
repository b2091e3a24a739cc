"""What `auto` picks, and why. docs/small-budgets.md has the measurements behind each threshold."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from paretod.algorithms.base import MAX_INITIAL_DESIGNS, MAX_SCREENED_PENDING, MAX_SCREENED_VARIABLES
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.search import ProblemInfo

AutoOptions = PopulationOptions
"""Every method that `auto` may pick takes these, so a program that sets them works whatever a release picks."""

_MAX_EXACT_OBJECTIVES = 3
_REFERENCE = 1.25
_POPULATION_RANGE = 20, 100
_GENERATIONS = 100
_OPEN_BUDGET_POPULATION = 50
_MAX_SCREENED_BUDGET = 3000
_UNSCREENED = "No model screens the designs, since"


class Pick(NamedTuple):
    name: str
    options: dict[str, Any]
    why: str


class _Part(NamedTuple):
    options: dict[str, Any]
    why: str


def pick(setting: ProblemInfo, given: Mapping[str, object]) -> Pick:
    """Choose an algorithm and its options. Those that the user has `given` are kept."""
    AutoOptions.parse(dict(given))
    name, method = _method(setting)
    parts = {"name": method, "population": _population(setting), "screening": _screening(setting)}
    options = {key: value for part in parts.values() for key, value in part.options.items()}
    reasons = [part.why for about, part in parts.items() if about not in given]
    stated = [f"Given, and not picked: {', '.join(given)}."] if given else []
    return Pick(name, {"space_filling": True} | options | dict(given), " ".join(reasons + stated))


def _method(setting: ProblemInfo) -> tuple[str, _Part]:
    if setting.objectives <= _MAX_EXACT_OBJECTIVES:
        why = f"Selecting by hypervolume does best with up to {_MAX_EXACT_OBJECTIVES} objectives."
        return "sms-emoa", _Part({"reference": _REFERENCE}, why)
    return "grea", _Part({}, f"A grid copes with {setting.objectives} objectives, on any shape of front.")


def _population(setting: ProblemInfo) -> _Part:
    """A size from the budget alone: a small population does better even with five times as many trials pending."""
    smallest, largest = _POPULATION_RANGE
    if setting.budget is None:
        size, cause = _OPEN_BUDGET_POPULATION, "an open budget"
    else:
        size, cause = min(max(setting.budget // _GENERATIONS, smallest), largest), f"a budget of {setting.budget}"
    return _Part({"population": size}, f"A population of {size} suits {cause}.")


def _screening(setting: ProblemInfo) -> _Part:
    if setting.variables > MAX_SCREENED_VARIABLES:
        return _Part({}, f"{_UNSCREENED} {setting.variables} variables are too many for one.")
    if setting.designs is not None and setting.designs <= (setting.budget or 0):
        return _Part({}, f"{_UNSCREENED} the budget covers all {setting.designs} of them.")
    if setting.budget is not None and setting.budget > _MAX_SCREENED_BUDGET:
        return _Part({}, f"{_UNSCREENED} the method all but catches up with it on such a budget.")
    why = "A model screens the designs, since each counts on such a budget"
    if setting.workers <= MAX_INITIAL_DESIGNS:
        return _Part({"screening": True}, f"{why}.")
    first = min(setting.workers, MAX_SCREENED_PENDING)  # they go out at once, and are planned as one
    return _Part({"screening": True, "initial_designs": first}, f"{why}. The first {first} spread the workers out.")
