"""The types of variable. A `size` makes one a list of that many values.

With `when`, a condition on other variables such as "ribs > 0", a variable is absent wherever that does not hold.
One that a revision adds gives `was`, its value in the trials before.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Variable:
    was: Any = field(default=..., kw_only=True, repr=False)  # None may be a choice's value

    def _to_json(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value is not None and name != "was"}
        return {"type": type(self).__name__.lower()} | given | ({} if self.was is ... else {"was": self.was})


@dataclass(frozen=True)
class Float(Variable):
    """A real number from `low` to `high`, optionally on a log scale or in steps."""

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    size: int | None = None
    when: str | None = None


@dataclass(frozen=True)
class Int(Variable):
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1
    size: int | None = None
    when: str | None = None


@dataclass(frozen=True)
class Choice(Variable):
    """One of `values`, which are JSON scalars. If they are `ordered`, neighbours are taken to be alike."""

    values: Sequence[str | float | bool | None]
    _: KW_ONLY
    size: int | None = None
    ordered: bool = False
    when: str | None = None

    def _to_json(self) -> dict[str, Any]:
        # An earlier server refuses a field that it does not know.
        return {name: value for name, value in super()._to_json().items() if name != "ordered" or value}


@dataclass(frozen=True)
class Permutation(Variable):
    """The numbers from 0 to `size - 1`, in some order."""

    size: int
    _: KW_ONLY
    when: str | None = None


@dataclass(frozen=True)
class Mixture(Variable):
    """A list of `size` parts that sum to `total`, each from `low` to `high`."""

    size: int
    _: KW_ONLY
    total: float = 1
    low: float = 0
    high: float | None = None
    when: str | None = None
