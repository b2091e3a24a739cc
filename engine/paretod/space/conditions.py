"""Which variables a design has, where some exist only `when` a condition on others holds."""

import math
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from paretod.space.excess import Excess, excess_of, names_in, size_of
from paretod.space.variables import Value, Variable
from paretod_common.errors import invalid, quote, unexpected, within
from paretod_common.formulas import Values
from paretod_common.formulas.syntax import parse

_MAX_READS = 100_000  # values, to judge one design
_MAX_COUNTING = 200_000  # steps, each of which settles one variable in one branch


class Branch(NamedTuple):
    """The designs of a group of variables in which those that conditions read have given values."""

    deciding: dict[str, Value]
    free: list[str]
    """The other variables that are active."""
    size: int


class Conditions:
    """A condition may name any other variable, wherever that is declared."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._variables = variables
        self._excesses: dict[str, Excess] = {}
        self.reads: dict[str, list[str]] = {}
        """For each conditional variable, those that its condition names."""
        size = 0
        for name, variable in variables.items():
            if variable.when is not None:
                with within("variables", name, "when"):
                    size += size_of(tree := parse(variable.when, variables), variables)
                    if size > _MAX_READS:
                        raise invalid(f"with it the conditions read {size} values, expected at most {_MAX_READS}")
                    self._excesses[name] = excess_of(variable.when, tree, variables, if_inactive=False)
                    if not (names := names_in(tree)):
                        raise unexpected(variable.when, "a condition on other variables")
                    self.reads[name] = names
        self.order = self._sorted()
        """All names, each after those that its condition reads."""

    def __bool__(self) -> bool:
        return bool(self.reads)

    def _sorted(self) -> list[str]:
        try:
            return [*TopologicalSorter(dict.fromkeys(self._variables, ()) | self.reads).static_order()]
        except CycleError as error:
            cycle = error.args[1][::-1]
            chain = f"{quote(cycle[0])} depends on {', which depends on '.join(map(quote, cycle[1:10]))}"
            raise invalid(f"{chain}, expected no circle of conditions", "variables", cycle[0], "when") from None

    def is_active(self, name: str, params: Values) -> bool:
        """`params` must hold those of the variables before it in `order` that are active, and no inactive one."""
        return name not in self._excesses or not self._excesses[name](params)

    def prune(self, params: Values) -> dict[str, Value]:
        """Without the inactive variables."""
        pruned = dict(params)
        for name in self.order:
            if not self.is_active(name, pruned):
                pruned.pop(name, None)
        return pruned

    def with_ancestors(self, names: Iterable[str]) -> set[str]:
        """These, and all that they depend on."""
        found = set(names)
        for name in reversed(self.order):
            if name in found:
                found.update(self.reads.get(name, ()))
        return found

    def branches(self) -> list[list[Branch]] | None:
        """Those of each independent group; None if the designs are endless, or the branches too many."""
        deciding, found, steps = {name for names in self.reads.values() for name in names}, [], _MAX_COUNTING
        for group in self._groups():
            if (cases := self._cases([name for name in group if name in deciding], steps // len(group))) is None:
                return None
            steps -= len(cases) * len(group)
            found.append([self._branch(case, group, deciding) for case in cases])
            if not all(branch.size for branch in found[-1]):
                return None
        return found

    def _groups(self) -> Iterable[list[str]]:
        """The sets of variables that conditions tie together, each in `order`."""
        ties = {name: {name} for name in self.order}
        for name, others in self.reads.items():
            for other in others:
                small, large = sorted((ties[name], ties[other]), key=len)
                if small is not large:
                    large |= small
                    ties |= dict.fromkeys(small, large)
        groups: dict[int, list[str]] = {}
        for name in self.order:
            groups.setdefault(id(ties[name]), []).append(name)
        return groups.values()

    def _cases(self, names: list[str], limit: int) -> list[dict[str, Value]] | None:
        """Every way to give values to those of these variables that are active, unless there are too many."""
        cases: list[dict[str, Value]] = [{}]
        for name in names:
            variable, earlier, cases = self._variables[name], cases, []
            for case in earlier:
                if not self.is_active(name, case):
                    cases.append(case)
                elif variable.count is None or len(cases) + variable.count > limit:
                    return None
                else:
                    cases += [case | {name: variable.nth(index)} for index in range(variable.count)]
        return cases

    def _branch(self, case: dict[str, Value], group: list[str], deciding: Collection[str]) -> Branch:
        free = [name for name in group if name not in deciding and self.is_active(name, case)]
        return Branch(case, free, math.prod(self._variables[name].count or 0 for name in free))
