"""The tree of a rule, or of a variable's condition, as a function of a design."""

import ast
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from paretod.space.variables import Choice, Variable
from paretod_common.errors import invalid, quote, unexpected
from paretod_common.formulas import Compiler, Term, Values
from paretod_common.formulas.arithmetic import REDUCTIONS, REL_TOL, Number, subtract
from paretod_common.formulas.syntax import Reference

Excess = Callable[[Values], float]
"""0 where a condition holds. Elsewhere it falls towards where it does, so that a search can follow it."""

_UNDEFINED = 1e3  # more than the excess of any two floats
_SIGNS = {  # those of left - right for which a comparison holds
    ast.Lt: {-1},
    ast.LtE: {-1, 0},
    ast.Eq: {0},
    ast.NotEq: {-1, 1},
    ast.GtE: {0, 1},
    ast.Gt: {1},
}


def size_of(tree: ast.expr, variables: Mapping[str, Variable]) -> int:
    """About how many values are read to judge one design."""
    nodes = [*ast.walk(tree)]
    indexed = {id(node.value) for node in nodes if isinstance(node, ast.Subscript)}
    references = (node for node in nodes if isinstance(node, Reference))
    return sum(1 if id(each) in indexed else variables[each.name].width for each in references)


def names_in(tree: ast.expr) -> list[str]:
    return [*dict.fromkeys(node.name for node in ast.walk(tree) if isinstance(node, Reference))]


def excess_of(text: str, tree: ast.expr, variables: Mapping[str, Variable], *, if_inactive: bool) -> Excess:
    """A comparison with an inactive variable is unknown, as one with NULL is in SQL.

    `if_inactive` says whether the whole holds where its outcome turns on such a comparison.
    """
    sizes = {name: variables[name].size for name in names_in(tree)}
    return _Compiler(text, sizes, variables, if_inactive).condition(tree, wanted=True)


@dataclass(frozen=True)
class _Compiler(Compiler):
    variables: Mapping[str, Variable]
    if_inactive: bool

    def condition(self, node: ast.expr, *, wanted: bool) -> Excess:
        """A condition's excess. `wanted` is false under a `not`."""
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                return self.condition(operand, wanted=not wanted)
            case ast.BoolOp(joint, operands):
                parts = [self.condition(each, wanted=wanted) for each in operands]
                return _joined(parts, every=isinstance(joint, ast.And) == wanted)
            case ast.Compare(first, relations, others):
                links = zip([first, *others], relations, others, strict=False)
                return _joined([self._comparison(*link, wanted) for link in links], every=wanted)
        if (values := self._choices(node)) and all(isinstance(value, bool) for value in values):
            return self._comparison(node, ast.Eq(), ast.Constant(True), wanted)
        raise unexpected(self.text, "a comparison, or several joined by and, or and not")

    def _comparison(self, left: ast.expr, relation: ast.cmpop, right: ast.expr, wanted: bool) -> Excess:
        if isinstance(relation, ast.In | ast.NotIn):
            if not isinstance(right, ast.List | ast.Tuple) or not right.elts:
                raise unexpected(self.text, "a list after in, such as [2, 4]")
            wanted = wanted == isinstance(relation, ast.In)
            equalities = [self._comparison(left, ast.Eq(), each, wanted) for each in right.elts]
            return _joined(equalities, every=not wanted)
        signs = _SIGNS[type(relation)] if wanted else {-1, 0, 1} - _SIGNS[type(relation)]
        excess = self._relation(left, right, signs)
        return _or_else(excess, float(not self.if_inactive)) if self._may_be_inactive(left, right) else excess

    def _relation(self, left: ast.expr, right: ast.expr, signs: set[int]) -> Excess:
        if self._is_label(left) or self._is_label(right):
            if signs in ({0}, {-1, 1}):
                a, b = self._label(left, right), self._label(right, left)
                return lambda params: float((a(params) == b(params)) != (0 in signs))
            if (choice := self._choice(left) or self._choice(right)) and choice.ordered:
                return _compared(self._place(left, right, choice), self._place(right, left, choice), signs)
        if signs == {0}:
            self._refuse_continuous(ast.Tuple([left, right]))
        return _compared(self.number(left), self.number(right), signs)

    def number(self, node: ast.expr) -> Callable[[Values], Number]:
        match node:
            case ast.Call(ast.Name(name), arguments, []) if name in REDUCTIONS and self._may_be_inactive(node):
                return _over_active(REDUCTIONS[name], [self.number(each) for each in self._flatten(arguments)])
        return super().number(node)

    def _may_be_inactive(self, *nodes: ast.expr) -> bool:
        return any(self.variables[name].when is not None for node in nodes for name in names_in(node))

    def _place(self, node: ast.expr, other: ast.expr, choice: Choice) -> Callable[[Values], Number]:
        """A label's place in the order of a choice."""
        if (own := self._choice(node)) and not (own.ordered and own.values == choice.values):
            raise unexpected(self.text, "choices that are compared by < or > to be ordered, with the same values")
        label = self._label(node, other)
        return lambda params: (float(choice.index_of(label(params))), 0.0)

    def _refuse_continuous(self, node: ast.expr) -> None:
        for part in ast.walk(node):
            if isinstance(part, Reference) and self.variables[part.name].levels is None:
                raise invalid(
                    f"got == with {quote(part.name)}, which is continuous and would never hit it; "
                    "expected <= or >=. Give it a step, or have the simulator work it out from the others"
                )

    def _operand(self, node: ast.expr) -> Term:
        if self._is_label(node):
            raise unexpected(
                self.text, "text, true, false and null to be compared by ==, != or in only, unless ordered"
            )
        return self._element(node)

    def _choice(self, node: ast.expr) -> Choice | None:
        match node:
            case Reference(name) | ast.Subscript(Reference(name)):
                return variable if isinstance(variable := self.variables[name], Choice) else None
        return None

    def _choices(self, node: ast.expr) -> list[Any]:
        return choice.values if (choice := self._choice(node)) else []

    def _is_label(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Constant):
            return not isinstance(node.value, float)
        return not all(isinstance(value, int | float) for value in self._choices(node))

    def _label(self, node: ast.expr, other: ast.expr) -> Term:
        if self._choices(node):
            return self._element(node)
        match node:
            case ast.UnaryOp(ast.USub(), ast.Constant(float() as size)):
                return self._label(ast.Constant(-size), other)
            case ast.Constant(value) if values := self._choices(other):
                if value not in values:
                    raise unexpected(value, f"one of {quote(values)}")
                return lambda _: value
        raise unexpected(self.text, "text, true, false and null to be compared with a choice")


def _joined(parts: Sequence[Excess], *, every: bool) -> Excess:
    if len(parts) == 1:
        return parts[0]
    combine: Callable[[list[float]], float] = math.fsum if every else min
    return lambda params: combine([part(params) for part in parts])


def _or_else(excess: Excess, if_inactive: float) -> Excess:
    def guarded(params: Values) -> float:
        try:
            return excess(params)
        except KeyError:
            return if_inactive

    return guarded


def _over_active(combine: Callable[[Sequence[Number]], Number], terms: Sequence[Term]) -> Term:
    """A sum, minimum or maximum that passes over inactive variables. A sum of none is 0."""

    def reduced(params: Values) -> Number:
        numbers = []
        for term in terms:
            with suppress(KeyError):
                numbers.append(term(params))
        if not numbers and combine is not REDUCTIONS["sum"]:
            raise KeyError
        return combine(numbers or [(0.0, 0.0)])

    return reduced


def _compared(left: Term, right: Term, signs: set[int]) -> Excess:
    def excess(params: Values) -> float:
        try:
            difference, _ = subtract(left(params), right(params))
        except (ArithmeticError, ValueError, TypeError):  # an imported design may have any choice
            return _UNDEFINED
        if not math.isfinite(difference):
            return _UNDEFINED
        sign = (difference > 0) - (difference < 0)
        return 0.0 if sign in signs else math.log1p(abs(difference)) + REL_TOL

    return excess
