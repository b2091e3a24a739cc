"""A problem: a study with its simulator."""

from collections.abc import Callable
from typing import Any, NamedTuple

from paretod.space import Params
from paretod.study.spec import StudySpec

Values = dict[str, float]


class Case(NamedTuple):
    spec: StudySpec
    simulate: Callable[[Params], Values | None]
    """None if the simulation fails."""


def made_up(variables: dict[str, Any], objectives: list[str], limited: list[str], simulate: Any) -> Case:
    results = {
        "objectives": dict.fromkeys(objectives, "min"),
        "constraints": {name: {"max": 0} for name in limited},
    }
    return Case(StudySpec.parse({"name": "case", "variables": variables, **results}), simulate)


def floats(low: float, high: float, **more: Any) -> dict[str, Any]:
    return {"type": "float", "low": low, "high": high, **more}
