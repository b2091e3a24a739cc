"""What is installed, with each option's JSON schema and default."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

from typing_extensions import TypedDict

from paretod.algorithms import ALGORITHMS, AUTO, AlgorithmConfig, options_of
from paretod.problems import PROBLEMS
from paretod.search import ProblemInfo
from paretod_common.errors import InvalidInput

_AUTO = "Picks a method and its options from the budget, the objectives, the variables and the workers."


class Entry(TypedDict):
    name: str
    summary: str
    options: dict[str, dict[str, Any]]


class Unusable(TypedDict):
    """Another package's entry that does not load."""

    name: str
    detail: str


class Algorithms(TypedDict):
    algorithms: list[Entry]
    unusable: list[Unusable]


class Problems(TypedDict):
    problems: list[Entry]
    unusable: list[Unusable]


def list_algorithms(objectives: int) -> Algorithms:
    """With the defaults that a study of so many objectives, and no budget, would get."""

    def describe(name: str) -> Entry:
        kind, setting = options_of(name), ProblemInfo(objectives, any_units=True)
        options = kind.model_json_schema().get("properties", {})
        defaults = (
            AlgorithmConfig.resolve(AUTO, {}, setting).options.model_dump()
            if name == AUTO
            else kind.defaults(setting)
        )
        for option in options.keys() & defaults.keys():
            options[option]["default"] = defaults[option]
        summary = _AUTO if name == AUTO else (inspect.getdoc(ALGORITHMS[name]) or "").partition("\n")[0]
        return {"name": name, "summary": summary, "options": options}

    entries, unusable = _describe_all([AUTO, *ALGORITHMS], describe)
    return {"algorithms": entries, "unusable": unusable}


def list_problems() -> Problems:
    def describe(name: str) -> Entry:
        family = PROBLEMS[name]
        return {
            "name": name,
            "summary": family.summary,
            "options": family.options.model_json_schema().get("properties", {}),
        }

    entries, unusable = _describe_all(PROBLEMS, describe)
    return {"problems": entries, "unusable": unusable}


def _describe_all(names: Iterable[str], describe: Callable[[str], Entry]) -> tuple[list[Entry], list[Unusable]]:
    entries, unusable = [], list[Unusable]()
    for name in list(names):
        try:
            entries.append(describe(name))
        except InvalidInput as error:
            unusable.append({"name": name, "detail": str(error)})
    return entries, unusable
