"""An Optuna study, with its space and its trials, as a study of ours."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from paretod.integrations.optuna.spaces import Declared, value_of, widest, with_conditions
from paretod.space import Params, design_of
from paretod.space.variables.base import is_scalar
from paretod.study.spec import LONGEST_NAME
from paretod_common.errors import invalid, quote

_TRIALS_AT_ONCE = 20_000
_ERRORS = {TrialState.PRUNED: "pruned in Optuna", TrialState.FAIL: "failed in Optuna"}


def import_study(client: Any, study: Study, name: str | None = None, **fields: Any) -> Any:
    """Create a study from an Optuna one on a `Client`, add the trials that have ended, and return it.

    `fields` are those of a study file, and take the place of what is inferred. Doing it again adds new trials.
    """
    ended = study.get_trials(False, [TrialState.COMPLETE, *_ERRORS])
    if not (complete := [trial for trial in ended if trial.state is TrialState.COMPLETE]):
        raise invalid(f"the Optuna study {quote(study.study_name)} has no complete trial, so its space is unknown")
    reader = _Reader(study, complete)
    created = client.create_study(name or study.study_name, **reader.spec(complete, fields))
    for start in range(0, len(ended), _TRIALS_AT_ONCE):
        created.import_results([*map(reader.record, ended[start : start + _TRIALS_AT_ONCE])])
    return created


class _Reader:
    def __init__(self, study: Study, complete: list[FrozenTrial]) -> None:
        self._taken = set[str]()
        self._variables = self._named(name for trial in complete for name in trial.params)
        count = len(study.directions)
        metrics = study.metric_names or (["value"] if count == 1 else [f"values_{place}" for place in range(count)])
        goals = (direction.name.lower() for direction in study.directions)
        self._objectives = dict(zip(map(self._new_name, metrics), goals, strict=True))
        self._constraints = self._named((key for trial in complete for key in trial.constraints), "constraint_")
        self._extras = self._named(key for trial in complete for key in trial.user_attrs)

    def spec(self, complete: list[FrozenTrial], given: dict[str, Any]) -> dict[str, Any]:
        results = defaultdict[str, set[tuple[float, ...]]](set)
        for trial in complete:
            results[design_of(dict(sorted(self._design(trial).items())))].add(tuple(trial.values))
        inferred = {
            "variables": given.get("variables") or self._space(complete),
            "objectives": self._objectives,
            "constraints": {name: {"max": 0} for name in self._constraints.values()},
            "repeats": any(len(each) > 1 for each in results.values()),  # or only the first would be kept
        }
        return inferred | given

    def record(self, trial: FrozenTrial) -> dict[str, Any]:
        if trial.state in _ERRORS:
            return {"params": self._design(trial), "state": "failed", "error": _ERRORS[trial.state]}
        values = dict(zip(self._objectives, trial.values, strict=True))
        values |= {name: trial.constraints.get(key, math.nan) for key, name in self._constraints.items()}
        values |= {self._extras[key]: value for key, value in trial.user_attrs.items() if is_scalar(value)}
        return {"params": self._design(trial), "values": values}

    def _space(self, complete: list[FrozenTrial]) -> dict[str, Declared]:
        variables = {
            name: _variable([trial.distributions[key] for trial in complete if key in trial.params])
            for key, name in self._variables.items()
        }
        designs = [*map(self._design, complete)]
        variables = with_conditions(variables, designs)
        for name, variable in variables.items():
            if "when" not in variable and not all(name in design for design in designs):
                why = "is in only some of the trials, and the parameters before it do not tell in which"
                raise invalid(f"{why}; give the variables, with a `when` for this one", "variables", name)
        return variables

    def _design(self, trial: FrozenTrial) -> Params:
        known = ((key, trial.distributions[key]) for key in trial.params if key in self._variables)
        return {self._variables[key]: _plain(trial.params[key], distribution) for key, distribution in known}

    def _named(self, keys: Iterable[str], prefix: str = "") -> dict[str, str]:
        return {key: self._new_name(prefix + key if key.isdecimal() else key) for key in dict.fromkeys(keys)}

    def _new_name(self, key: str) -> str:
        """The nearest name that a study allows, and that it has not got yet."""
        name = re.sub(r"\[(\d+)\]$", r"_\1", "".join(filter(str.isprintable, key)).strip())
        name = _unused(re.sub(r"(?<=^trial)\.|[{}`]", "_", name)[: LONGEST_NAME - 10].strip() or "_", self._taken)
        self._taken.add(name)
        return name


def _unused(name: str, taken: Collection[str]) -> str:
    return next(each for each in (name, *(f"{name}_{at}" for at in range(2, len(taken) + 2))) if each not in taken)


def _variable(used: list[BaseDistribution]) -> Declared:
    if isinstance(last := used[-1], CategoricalDistribution):
        values = (_plain(each, last) for each in last.choices)
        return {"type": "choice", "values": [*{(type(each) is bool, each): each for each in values}.values()]}
    return widest(used)


def _plain(value: Any, distribution: BaseDistribution) -> Any:
    """A choice that JSON cannot hold becomes its text."""
    if not isinstance(distribution, CategoricalDistribution):
        return value_of(value, distribution)
    return value if is_scalar(value) else str(value)
