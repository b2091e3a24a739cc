"""A problem: a study with its simulator."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from paretod.space import Params
from paretod.study.spec import StudySpec

Values = dict[str, float]


class Case(NamedTuple):
    spec: StudySpec
    simulate: Callable[[Params], Values | None]
    """None if the simulation fails."""
    noise: tuple[float, ...] = ()
    """The standard deviation of what a run adds to each objective."""


def with_errors(case: Case, values: Values | None, errors: Iterable[float]) -> Values | None:
    """Results with an error added to each objective."""
    added = dict(zip(case.spec.objectives, map(float, errors), strict=False))
    return values and {name: value + added.get(name, 0) for name, value in values.items()}


def made_up(variables: dict[str, Any], objectives: list[str], limited: list[str], simulate: Any) -> Case:
    results = {
        "objectives": dict.fromkeys(objectives, "min"),
        "constraints": {name: {"max": 0} for name in limited},
    }
    return Case(StudySpec.parse({"name": "case", "variables": variables, **results}), simulate)


def floats(low: float, high: float, **more: Any) -> dict[str, Any]:
    return {"type": "float", "low": low, "high": high, **more}
