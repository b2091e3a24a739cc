"""What the catalogue holds under a problem's name."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, get_type_hints

from pydantic import create_model

from paretod.errors import InvalidInput, invalid, quote
from paretod.problems.base import Problem
from paretod.validation import Model


class ProblemFactory(NamedTuple):
    """The problems that share a name and differ in their options."""

    options: type[Model]
    build: Callable[[Any], Problem]
    summary: str


def adopt(function: Any) -> ProblemFactory:
    """Make a family of another package's function: its parameters are the options, its docstring the summary."""
    if not inspect.isfunction(function):
        raise invalid(f"got a {type(function).__name__}, expected a function that returns a paretod.Problem")
    hints = get_type_hints(function, include_extras=True)
    fields: dict[str, Any] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            raise invalid(f"got the parameter {parameter}, expected only options that have a keyword each")
        fields[name] = hints.get(name, Any), ... if parameter.default is parameter.empty else parameter.default
    options = create_model("Options", __base__=Model, **fields)
    options.model_json_schema()  # fails now, under the problem's name, and not when all problems are listed
    source = f"{function.__module__}:{function.__name__}"

    def build(given: Model) -> Problem:
        try:
            problem = function(**dict(given))
        except InvalidInput:
            raise
        except Exception as error:
            raise invalid(f"{source} failed: {type(error).__name__}: {error}") from error
        if not isinstance(problem, Problem):
            raise invalid(f"{source} returned {quote(problem)}, expected a paretod.Problem")
        return problem

    summary = inspect.getdoc(function) or f"A problem from {function.__module__}."
    return ProblemFactory(options, build, summary.splitlines()[0])
