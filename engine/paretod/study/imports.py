"""Results that were made before a study, or outside of it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from paretod.space import Params
from paretod.space.variables import Choice, Value, Variable
from paretod.study.columns import choices_written
from paretod.study.results import read_outcome
from paretod.study.spec import StudySpec
from paretod.study.trials import Values
from paretod_common.errors import Fault, InvalidInput, within

MAX_IMPORTED = 200_000


class ImportedResult(NamedTuple):
    params: Params
    values: Values | None
    error: str | None
    outside: str | None
    """Why the study could not hand out this design. It is kept, but neither steers nor joins the front."""


def read_imported(
    given: Mapping[str, object], values: dict[str, Any] | None, error: str | None, spec: StudySpec
) -> ImportedResult:
    with within("params"):
        params, outside = read_design(given, spec)
    if values and not values.keys().isdisjoint(given):  # an echo of the design need not be in the study's form
        values = {name: value for name, value in values.items() if name not in given or value != given[name]}
    return ImportedResult(params, *read_outcome(values, error, lambda: params, spec), outside)


def read_design(given: Mapping[str, object], spec: StudySpec) -> tuple[Params, str | None]:
    """Any design is taken that wider bounds, finer steps, more choices or fewer rules would allow."""
    strays = list[str]()

    def read(name: str, variable: Variable, value: object) -> Value:
        value = _as_spelled(value, variable)
        try:
            return variable.check(value)
        except InvalidInput as refusal:
            if (stray := variable.out_of_range(value)) is None:
                raise
            strays.extend(str(Fault((name, *fault.path), fault.message)) for fault in refusal.faults)
            return stray[0]

    params = spec.space.check(given, read)
    if strays:
        return params, strays[0]
    broken = spec.parsed_rules.broken_by(params)
    return params, f"breaks {broken}" if broken else None


def is_partial(given: Mapping[str, object], spec: StudySpec) -> bool:
    """Whether a design cannot be read for lack of a variable, as where a trial failed while it was being made."""
    try:
        read_design(given, spec)
    except InvalidInput as refusal:
        return all(fault.path[0] not in given for fault in refusal.faults)
    return False


def _as_spelled(value: object, variable: Variable) -> object:
    """Text that is one of a choice's values but for spaces or letter case is that value."""
    if not isinstance(variable, Choice):
        return value
    if isinstance(value, list) and variable.size:
        return [each if isinstance(each, list) else _as_spelled(each, variable) for each in value]
    if isinstance(value, str) and math.isnan(variable.index_of(value)):
        return next(iter(choices_written(value, variable.values)), value)
    return value
