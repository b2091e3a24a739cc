"""Results as users tell them, and their translation into the engine's terms."""

import json
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from operator import itemgetter
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from paretod.arrays import FloatArray
from paretod.space import Params
from paretod.space.variables import Scalar
from paretod.study.spec import StudySpec, check_name
from paretod.study.trials import Trial, Values
from paretod.validation import LARGEST_BOUND, LARGEST_WHOLE, Model
from paretod_common.errors import invalid, quote, suggest, unexpected, within

MAX_EXTRAS = 1000
MAX_CURVES = 20
LONGEST_TEXT = 8000
SEM_PREFIX = "sem."
"""A result's standard error is kept as an extra value, under its name with this in front."""

_NOT_NUMBERS = {"nan", "inf", "infinity", "null", "none"}

_Sem = Annotated[Annotated[float, Field(ge=0)] | None, BeforeValidator(lambda sem: None if sem != sem else sem)]
"""NaN, as the standard error of a single sample is, means that it is unknown."""


class Report(Model):
    """What became of one trial: its values, or an error."""

    id: str
    values: dict[str, Any] | None = Field(
        None, description="Objectives, constraints and any extras, in your own signs and units."
    )
    sem: dict[str, _Sem] | None = Field(
        None,
        description="The standard error of any of the values, for a noisy study.",
        exclude_if=lambda sem: sem is None,
    )
    error: str | None = Field(None, description="Why the trial failed. The middle of a very long text is cut.")
    retry: bool = Field(False, description="The error is passing, so offer the trial again.")
    node: str | None = Field(None, max_length=300, description="The machine that ran it.")
    folder: str | None = Field(None, max_length=4096, description="The folder that it ran in.")
    evaluator: str | None = Field(
        None,
        max_length=100,
        description="The version of the simulator and its files. A study warns if its results come from several.",
        exclude_if=lambda version: version is None,
    )

    @model_validator(mode="after")
    def _check_outcome(self) -> Self:
        if self.values is None and self.error is None:
            raise invalid('got neither "values" nor "error", expected one of them')
        if self.retry and self.error is None:
            raise invalid('got it without "error", expected the reason beside it', "retry")
        return self

    def all_values(self) -> dict[str, Any] | None:
        """With each standard error among them."""
        if not self.sem or self.values is None:
            return self.values
        for name in self.sem:
            if name not in self.values and name.partition(".")[0] not in self.values:
                raise invalid(f"got the standard error of no value; {suggest(name, self.values)}", "sem", name)
        return self.values | {SEM_PREFIX + name: sem for name, sem in self.sem.items()}


def read_outcome(
    given: dict[str, Any] | None,
    error: str | None,
    design: Callable[[], Params],
    spec: StudySpec,
    earlier: Sequence[StudySpec] = (),
) -> tuple[Values | None, str | None]:
    """The values to record, and the error that fails the trial, if any.

    They need only be complete by one of the `earlier` specs, with which their worker may have joined.
    """
    if given is None:
        return None, _shorten(error or "failed with no message")
    with within("values"):
        given = _flattened(given, spec)
        if spec.variable_results:
            given = variable_values(design(), spec) | given
        is_excused = error or any(_is_complete(given, each) for each in earlier)
        values = _read_values(given, design, spec, needed=[] if is_excused else spec.results)
    if error:
        return values, _shorten(error)
    unusable = [f"{name} is {quote(given[name])}" for name in spec.results if values.get(name, 0) is None]
    return values, _shorten(f"not a finite number: {', '.join(unusable)}") if unusable else None


def _is_complete(given: dict[str, Any], spec: StudySpec) -> bool:
    return all(name in given or name in spec.variables for name in spec.results)


def variable_values(params: Params, spec: StudySpec) -> dict[str, Any]:
    return {name: params.get(name) for name in spec.variable_results}


def _flattened(given: dict[str, Any], spec: StudySpec) -> dict[str, Any]:
    """A nested value is named by its path, with dots; or with slashes, if that names one of the study's results."""
    if not any(isinstance(value, dict) for value in given.values()):
        return given
    flat: dict[str, Any] = {}

    def add(path: tuple[str, ...], value: object) -> None:
        name = next((each for each in ("/".join(path), ".".join(path)) if each in spec.results), ".".join(path))
        if isinstance(value, dict) and name not in spec.results and name not in spec.variables:
            for key, inner in value.items():
                add((*path, str(key)), inner)
        elif name in flat and flat[name] != value:
            raise invalid(
                f"got both {quote(flat[name])} and {quote(value)}, one of them nested; expected one", name
            )
        else:
            flat[name] = value

    for name, value in given.items():
        add((name,), value)
    return flat


def _read_values(given: dict[str, Any], design: Callable[[], Params], spec: StudySpec, needed: list[str]) -> Values:
    for name in needed:
        if name not in given:
            extras = [other for other in given if other not in spec.results]
            nested = [other for other in extras if other.endswith(f".{name}")]
            near = f"did you mean {quote(nested[0])}, moved to the top?" if nested else suggest(name, extras)
            hint = near if near.endswith("?") else f"got {quote(list(given))}"
            raise invalid(f"missing, expected a number for every objective and constraint; {hint}", name)
    if len(given) > len(spec.results) + MAX_EXTRAS:
        raise invalid(f"got {len(given)} values, expected at most {MAX_EXTRAS} extra ones")
    values: Values = {}
    for name, value in given.items():
        if name in spec.variables and value != design().get(name, value):  # an echo of the design does no harm
            raise invalid(f"got {quote(value)} under a variable's name, expected a name of its own", name)
        if name in spec.objectives or name in spec.constraints:
            values[name] = _read_number(name, value, spec)
        elif name not in spec.variables:
            values[name] = _read_extra(name, value)
    return values


def read_progress(given: Mapping[str, object], so_far: Collection[str]) -> dict[str, float | None]:
    """Intermediate values. An infinity becomes a very large number, so that a rule can still compare it."""
    if len({*given, *so_far}) > MAX_CURVES:
        raise invalid(f"got {len({*given, *so_far})} names for one trial, expected at most {MAX_CURVES}")
    numbers: dict[str, float | None] = {}
    for name, value in given.items():
        with within(name):
            check_name(name)
            if isinstance(value, str) and (word := value.strip().lower()).lstrip("+-") in _NOT_NUMBERS:
                value = None if "inf" not in word else -math.inf if word[0] == "-" else math.inf
            if isinstance(value, bool) or not isinstance(value, int | float | None):
                raise unexpected(value, "a number")
        numbers[name] = (
            None if value is None or value != value else float(min(max(value, -LARGEST_BOUND), LARGEST_BOUND))
        )
    return numbers


def _read_number(name: str, value: object, spec: StudySpec) -> float | None:
    while isinstance(value, list) and len(value) == 1:  # as an array of one number is written
        value = value[0]
    if type(value) is float:
        return value if math.isfinite(value) else None
    if isinstance(value, bool) and name in spec.constraints:
        raise invalid(
            f"got {quote(value)}, expected a number. Tell the measured quantity, and the study compares it with "
            "the limit. For a pass or fail check, tell 0 for pass and 1 for fail, under the constraint max = 0",
            name,
        )
    if value is None or (isinstance(value, str) and value.strip().lower().lstrip("+-") in _NOT_NUMBERS):
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise unexpected(value, "a number", name)
    return _finite(value)


def _read_extra(name: str, value: object) -> Scalar:
    check_name(name)
    if not isinstance(value, Scalar):  # no result is to be lost for the sake of an extra
        value = json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, str):
        return _shorten(value)
    return None if value is None else _finite(value)


def _finite(number: float) -> float | None:
    if isinstance(number, int) and abs(number) <= LARGEST_WHOLE:
        return number
    try:
        return float(number) if math.isfinite(number) else None
    except OverflowError:
        return None


def _shorten(text: str) -> str:
    half = LONGEST_TEXT // 2
    return text if len(text) <= LONGEST_TEXT else f"{text[:half]}\n...\n{text[-half:]}"


def objectives_of(trial: Trial, spec: StudySpec) -> FloatArray:
    """A complete trial's objectives, all to be minimised, and small enough to subtract."""
    values: Any = trial.values
    signed = [sign * values[name] for name, sign in spec.signs.items()]
    if max(signed) > LARGEST_BOUND or min(signed) < -LARGEST_BOUND:
        return np.clip(np.array(signed, np.float64), -LARGEST_BOUND, LARGEST_BOUND)
    return np.array(signed, np.float64)


def objectives_of_all(trials: Sequence[Trial], spec: StudySpec) -> FloatArray:
    """A row of `objectives_of` for each."""
    read, told = itemgetter(*spec.signs), cast(list[Values], [trial.values for trial in trials])
    signed = np.array([*map(read, told)], np.float64).reshape(-1, len(spec.signs)) * [*spec.signs.values()]
    return np.minimum(np.maximum(signed, -LARGEST_BOUND), LARGEST_BOUND)


def objectives_and_constraints(results: FloatArray, spec: StudySpec) -> tuple[FloatArray, FloatArray]:
    """From rows of the spec's results. Each constraint's value is a fraction of its limit, so that units cancel."""
    g = np.empty((len(results), len(spec.thresholds)))
    with np.errstate(over="ignore"):
        for index, (column, sign, limit) in enumerate(spec.thresholds):
            g[:, index] = sign * (results[:, column] - limit) / (abs(limit) or 1)
    f = results[:, : len(spec.signs)] * [*spec.signs.values()]
    return f.clip(-LARGEST_BOUND, LARGEST_BOUND), g.clip(-LARGEST_BOUND, LARGEST_BOUND)


def sems_of(values: Values, spec: StudySpec) -> list[float]:
    """The standard error that came with each result, or NaN."""
    told = (values.get(SEM_PREFIX + name) for name in spec.results)
    return [sem if isinstance(sem, int | float) and 0 <= sem <= LARGEST_BOUND else math.nan for sem in told]


def lacking(values: Values | None, spec: StudySpec) -> list[str]:
    """The results for which there is no number."""
    return [name for name in spec.results if type((values or {}).get(name)) not in (int, float)]


def violation_of(trial: Trial, spec: StudySpec) -> float:
    if not spec.constraints:
        return 0.0
    values: Any = trial.values
    return min(sum((limit.violation(values[name]) for name, limit in spec.constraints.items()), 0.0), LARGEST_BOUND)
