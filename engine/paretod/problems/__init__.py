"""The test problems, by name: ours, and those that other packages add."""

from typing import Any

from paretod.errors import unexpected
from paretod.problems import constrained, dtlz, engineering, motsp, unconstrained, wfg, zdt
from paretod.problems.base import Problem
from paretod.problems.factory import ProblemFactory, adopt
from paretod.registry import Registry

__all__ = ["PROBLEMS", "Problem", "ProblemFactory", "constraint_names", "problem", "sized"]

_MODULES = zdt, dtlz, wfg, motsp, unconstrained, constrained, engineering

PROBLEMS: Registry[ProblemFactory] = Registry(
    "problem", {name: family for module in _MODULES for name, family in module.FAMILIES.items()}, adopt
)


def problem(name: str, **options: Any) -> Problem:
    """A test problem. `objectives` and `variables` set its size where it scales, and some have more options.

    >>> problem("dtlz2", objectives=5)
    <Problem dtlz2: 14 variables, 5 objectives>
    """
    family = PROBLEMS.require(name)
    return family.build(family.options.parse(options))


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
