"""What `auto` picks, and why. docs/small-budgets.md has the measurements behind each threshold."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from paretod.algorithms.base import MAX_INITIAL_DESIGNS, MAX_SCREENED_PENDING, MAX_SCREENED_VARIABLES
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.bayes import evolutionary_method, population_for
from paretod.search import ProblemInfo

AutoOptions = PopulationOptions
"""Every method that `auto` may pick takes these, so a program that sets them works whatever a release picks."""

_MAX_MODELLED_BUDGET = 3000
_REASONS = {
    "sms-emoa": "Selecting by hypervolume does best with so few objectives.",
    "grea": "A grid copes with {objectives} objectives, on any shape of front.",
}


class Pick(NamedTuple):
    name: str
    options: dict[str, Any]
    why: str


def pick(setting: ProblemInfo, given: Mapping[str, object]) -> Pick:
    """Choose an algorithm and its options. Those that the user has `given` are kept."""
    AutoOptions.parse(dict(given))
    obstacle = _against_a_model(setting)
    if "screening" in given or obstacle:
        name, options, reasons = _evolutionary(setting, given)
        if "screening" not in given:
            reasons.append(f"No model picks the designs, since {obstacle}.")
    else:
        name, options, reasons = (
            "bayes",
            {},
            [f"A model picks the designs, since each counts on {_budget(setting)}."],
        )
    if setting.workers > MAX_INITIAL_DESIGNS and given.get("screening", not obstacle):
        options["initial_designs"] = first = min(setting.workers, MAX_SCREENED_PENDING)  # they are planned as one
        reasons += [f"The first {first} spread the workers out."] * ("initial_designs" not in given)
    stated = [f"Given, and not picked: {', '.join(given)}."] if given else []
    return Pick(name, options | dict(given), " ".join(reasons + stated))


def _evolutionary(setting: ProblemInfo, given: Mapping[str, object]) -> tuple[str, dict[str, Any], list[str]]:
    (name, _, options), size = evolutionary_method(setting.objectives), population_for(setting.budget)
    reasons = [_REASONS[name].format(objectives=setting.objectives)]
    if "population" not in given:
        reasons.append(f"A population of {size} suits {_budget(setting)}.")
    return name, options | {"space_filling": True, "population": size}, reasons


def _budget(setting: ProblemInfo) -> str:
    return "an open budget" if setting.budget is None else f"a budget of {setting.budget}"


def _against_a_model(setting: ProblemInfo) -> str | None:
    if setting.variables > MAX_SCREENED_VARIABLES:
        return f"{setting.variables} variables are too many for one"
    if setting.designs is not None and setting.designs <= (setting.budget or 0):
        return f"the budget covers all {setting.designs} of them"
    if setting.budget is not None and setting.budget > _MAX_MODELLED_BUDGET:
        return "evolution all but catches up with it on such a budget"
    return None
