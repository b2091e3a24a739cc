"""Results that were made before a study, or outside of it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from paretod.columns import choices_written
from paretod.errors import InvalidInput, invalid, suggest, within
from paretod.space import Params
from paretod.spec import StudySpec
from paretod.study.results import read_outcome
from paretod.study.trials import Values
from paretod.variables import Choice, Variable

MAX_IMPORTED = 200_000


class Earlier(NamedTuple):
    params: Params
    values: Values | None
    error: str | None
    outside: str | None
    """Why the study could not hand out this design. It is kept, but neither steers nor joins the front."""


def read_earlier(
    given: Mapping[str, object], values: dict[str, Any] | None, error: str | None, spec: StudySpec
) -> Earlier:
    with within("params"):
        params, outside = _read_design(given, spec)
    return Earlier(params, *read_outcome(values, error, lambda: params, spec), outside)


def _read_design(given: Mapping[str, object], spec: StudySpec) -> tuple[Params, str | None]:
    """Any design is taken that wider bounds, finer steps, more choices or fewer rules would allow."""
    for name in given:
        if name not in spec.variables:
            raise invalid(f"unknown variable; {suggest(name, spec.variables)}", name)
    params: Params = {}
    strays = list[str]()
    for name, variable in spec.variables.items():
        if name not in given and variable.count != 1:
            raise invalid("missing, and a design needs a value for every variable", name)
        try:
            with within(name):
                params[name] = (
                    variable.check(_as_spelled(given[name], variable)) if name in given else variable.nth(0)
                )
        except InvalidInput as refusal:
            if (stray := variable.beyond(_as_spelled(given[name], variable))) is None:
                raise
            params[name] = stray[0]
            strays.append(str(refusal))
    if strays:
        return params, strays[0]
    broken = spec.parsed_rules.broken_by(params)
    return params, f"breaks {broken}" if broken else None


def _as_spelled(value: object, variable: Variable) -> object:
    """Text that is one of a choice's values but for spaces or letter case is that value."""
    if not isinstance(variable, Choice):
        return value
    if isinstance(value, list) and variable.size:
        return [each if isinstance(each, list) else _as_spelled(each, variable) for each in value]
    if isinstance(value, str) and math.isnan(variable.place_of(value)):
        return next(iter(choices_written(value, variable.values)), value)
    return value
