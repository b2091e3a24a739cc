"""The test problems, by name: ours, pymoo's, and those that other packages add."""

import inspect
from typing import Any, get_type_hints

from pydantic import create_model

from paretod.problems import constrained, dtlz, engineering, maf, motsp, real_world, uf, unconstrained, wfg, zdt
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.pymoo_catalogue import pymoo_problem
from paretod.pymoo_import import WithPymoo
from paretod.validation import Model
from paretod_common.errors import InvalidInput, invalid, quote, unexpected

__all__ = ["PROBLEMS", "Problem", "ProblemFactory", "constraint_names", "problem", "sized"]

_MODULES = zdt, dtlz, wfg, uf, maf, motsp, unconstrained, constrained, engineering, real_world


def _adopt(function: Any) -> ProblemFactory:
    """Make a factory of a plug-in's function: its parameters are the options, its docstring the summary."""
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
            built = function(**dict(given))
        except InvalidInput:
            raise
        except Exception as error:
            raise invalid(f"{source} failed: {type(error).__name__}: {error}") from error
        if not isinstance(built, Problem):
            raise invalid(f"{source} returned {quote(built)}, expected a paretod.Problem")
        return built

    summary = inspect.getdoc(function) or f"A problem from {function.__module__}."
    return ProblemFactory(options, build, summary.splitlines()[0])


_BUILT_IN = {name: factory for module in _MODULES for name, factory in module.FACTORIES.items()}
PROBLEMS: WithPymoo[ProblemFactory] = WithPymoo("problem", _BUILT_IN, _adopt, from_pymoo=pymoo_problem)


def problem(name: str, **options: Any) -> Problem:
    """A test problem. `objectives` and `variables` set its size where it scales, and some have more options.

    >>> problem("dtlz2", objectives=5)
    <Problem dtlz2: 14 variables, 5 objectives>
    """
    factory = PROBLEMS.require(name)
    return factory.build(factory.options.parse(options))


def sized(name: str, variables: int, objectives: int) -> Problem:
    """A problem of the size that a study states, where 0 leaves it open. Another package's may have no options."""
    size = {field: count for field, count in (("variables", variables), ("objectives", objectives)) if count}
    known = PROBLEMS.require(name).options.model_fields
    built = problem(name, **{field: count for field, count in size.items() if field in known})
    for field, count in size.items():
        if count != getattr(built, field):
            raise unexpected(count, f"{getattr(built, field)}, as {name} has", field)
    return built


def constraint_names(built: Problem) -> list[str]:
    """What a study calls the columns of g."""
    return [f"g{i + 1}" for i in range(built.constraints)]
