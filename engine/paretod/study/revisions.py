"""Changing a study's spec, and reading its past trials under the new one."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from paretod.space import Params, design_of
from paretod.space.variables import Choice, Permutation, Value, Variable
from paretod.study.imports import read_design
from paretod.study.spec import StudySpec
from paretod.study.trials import Trial, TrialState
from paretod_common.errors import InvalidInput, invalid, quote, within


class Revision(NamedTuple):
    """A change of the spec, or of the evaluator."""

    at: float
    trials: int
    """How many had ended."""
    changes: list[str]


def with_changes(spec: StudySpec, changes: Mapping[str, Any], admit: Callable[[StudySpec], StudySpec]) -> StudySpec:
    """Each change replaces a whole field. Those of the old `start` designs that no longer fit are dropped."""
    revised = admit(_replaced(spec, changes))
    if "start" not in changes:
        revised = _replaced(revised, {"start": [design for design in spec.start if _fits(design, revised)]})
    revised.check()
    return revised


def _replaced(spec: StudySpec, fields: Mapping[str, Any]) -> StudySpec:
    """Unlike a copy, it keeps nothing that was worked out from the old fields."""
    return StudySpec.model_construct(**{name: getattr(spec, name) for name in StudySpec.model_fields} | {**fields})


def _fits(design: Mapping[str, object], spec: StudySpec) -> bool:
    try:
        return bool(spec.parsed_rules.check(design))
    except InvalidInput:
        return False


def implied_values(specs: Sequence[StudySpec], new: StudySpec, implied: Params, trials: Sequence[Trial]) -> Params:
    """The value that each variable has in the trials that were run without it. `specs` are those so far."""
    current, implied, unstated = specs[-1].variables, dict(implied), list[str]()
    with within("variables"):
        for name, variable in new.variables.items():
            with within(name):
                earlier = [spec.variables[name] for spec in specs if name in spec.variables]
                if trials and not all(_can_read(variable, each) for each in earlier):
                    raise invalid("got a type or size that past trials' values do not have; give it another name")
                was_absent = len(earlier) < len(specs) or any(each.when for each in earlier)
                if "was" in variable.model_fields_set and was_absent:
                    implied[name] = _read_was(variable)
                elif not earlier:
                    unstated.append(name)
        for name in current.keys() - new.variables.keys() - implied.keys():
            if current[name].count == 1:
                implied[name] = current[name].nth(0)
            elif trials and current[name].when is None:  # the trials that lack a conditional one still fit
                remedy = "keep it, and fix it with equal low and high or a single choice"
                raise invalid(f"missing, though past trials differ in it; {remedy}", name)
        for name in unstated if trials else ():
            if new.variables[name].when is None or any(_lacks(trial, name, new, implied) for trial in trials):
                why = "missing, and a new variable must give the value that it had in past trials"
                raise invalid(why, name, "was")
    return implied


def _lacks(trial: Trial, name: str, spec: StudySpec, implied: Params) -> bool:
    """Whether this variable, which the trial has no value for, is active in its design."""
    given = implied | orjson.loads(trial.as_run or trial.design)
    try:
        read_design({each: given[each] for each in spec.variables if each in given}, spec)
    except InvalidInput as refusal:
        return refusal.faults[0].path[0] == name
    return False


def _can_read(variable: Variable, earlier: Variable) -> bool:
    has_text = isinstance(earlier, Choice) and any(type(each) not in (int, float) for each in earlier.values)
    is_alike = variable.size == earlier.size and isinstance(variable, Permutation) == isinstance(
        earlier, Permutation
    )
    return is_alike and (isinstance(variable, Choice) or not has_text)


def _read_was(variable: Variable) -> Value:
    """It may lie outside of the variable's range."""
    with within("was"):
        try:
            return variable.check(variable.was)
        except InvalidInput:
            if (stray := variable.out_of_range(variable.was)) is None:
                raise
            return stray[0]


def reread(trial: Trial, spec: StudySpec, implied: Params) -> None:
    """Write a trial's design as this spec would, and say why if the spec could not have handed it out."""
    as_run = trial.as_run or trial.design
    given = implied | orjson.loads(as_run)
    params = {name: given[name] for name in spec.variables if name in given}
    try:
        params, trial.outside = read_design(params, spec)
    except InvalidInput as refusal:
        trial.outside = str(refusal.faults[0]._replace(path=refusal.faults[0].path[-1:]))
    for name in given.keys() - spec.variables.keys():
        if name not in implied or given[name] != implied[name]:
            params[name] = given[name]
            trial.outside = f"{name}: got {quote(given[name])}, and the study has no such variable now"
    trial.design = design_of(params)
    trial.as_run = None if trial.design == as_run else as_run


def hold_back_doubles(trials: Sequence[Trial]) -> None:
    """A variable that has become inactive can make a queued trial the same design as another."""
    first: dict[str, Trial] = {}
    for trial in sorted(trials, key=lambda trial: trial.state is TrialState.QUEUED):
        if first.setdefault(trial.design, trial) is not trial and trial.state is TrialState.QUEUED:
            trial.outside = trial.outside or f"is the same design as trial {first[trial.design].number}"
