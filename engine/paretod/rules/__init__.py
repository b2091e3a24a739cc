"""What a user knows about a design before simulating it, such as `inner + 2 <= outer`."""

import ast
import math
from collections.abc import Mapping, Sequence

from paretod.space import Params, Space
from paretod.space.excess import excess_of, size_of
from paretod_common.errors import invalid, quote, within
from paretod_common.formulas.syntax import parse


class Rules:
    """A study's rules, parsed. `max_size` limits how many values they may read to judge one design."""

    def __init__(self, texts: Sequence[str], space: Space, max_size: float = math.inf) -> None:
        self.texts = texts
        self.space = space
        self.size = 0
        self.trees: list[ast.expr] = []
        self._excesses = []
        for index, text in enumerate(texts):
            with within("rules", index):
                self.size += size_of(tree := parse(text, space.variables), space.variables)
                if self.size > max_size:
                    raise invalid(f"with it the rules read {self.size} values, expected at most {max_size}")
                self._excesses.append(excess_of(text, tree, space.variables, if_inactive=True))
                self.trees.append(tree)

    def __bool__(self) -> bool:
        return bool(self.texts)

    def excess(self, params: Params) -> float:
        """0 if a design keeps every rule, and more the further it is from that."""
        return sum(excess(params) for excess in self._excesses)

    def allow(self, params: Params) -> bool:
        return not any(excess(params) for excess in self._excesses)

    def broken_by(self, params: Params) -> str:
        return ", ".join(quote(text) for text, each in zip(self.texts, self._excesses, strict=True) if each(params))

    def check(self, given: Mapping[str, object]) -> Params:
        """A user's design as the study would write it, if it keeps the rules."""
        params = self.space.check(given)
        if broken := self.broken_by(params):
            raise invalid(f"got a design that breaks {broken}, expected one that keeps the study's rules")
        return params
