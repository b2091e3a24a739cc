"""A rule's tree as a function of a design. Only what is listed here has a meaning, and nothing is run as code."""

import ast
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from paretod.errors import InvalidInput, invalid, quote, unexpected
from paretod.rules.arithmetic import FUNCTIONS, OPERATIONS, REDUCTIONS, REL_TOL, Number, given, subtract
from paretod.rules.syntax import Reference
from paretod.space import Params
from paretod.space.variables import Choice, Variable

Term = Callable[[Params], Any]
Excess = Callable[[Params], float]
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


def excess_of(text: str, tree: ast.expr, variables: Mapping[str, Variable]) -> Excess:
    return _Compiler(text, variables).condition(tree, wanted=True)


@dataclass(frozen=True)
class _Compiler:
    text: str
    variables: Mapping[str, Variable]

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
        if isinstance(relation, ast.Eq | ast.NotEq) and (self._is_label(left) or self._is_label(right)):
            a, b = self._label(left, right), self._label(right, left)
            return lambda params: float((a(params) == b(params)) != (0 in signs))
        if signs == {0}:
            self._refuse_continuous(ast.Tuple([left, right]))
        return _compared(self._number(left), self._number(right), signs)

    def _refuse_continuous(self, node: ast.expr) -> None:
        for part in ast.walk(node):
            if isinstance(part, Reference) and self.variables[part.name].levels is None:
                raise invalid(
                    f"got == with {quote(part.name)}, which is continuous and would never hit it; "
                    "expected <= or >=. Give it a step, or have the simulator work it out from the others"
                )

    def _number(self, node: ast.expr) -> Callable[[Params], Number]:
        match node:
            case ast.Constant(float() as value):
                constant = given(value)
                return lambda _: constant
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._number(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return self._number(ast.BinOp(ast.Constant(0.0), ast.Sub(), operand))
            case ast.BinOp(left, sign, right) if type(sign) in OPERATIONS:
                apply, a, b = OPERATIONS[type(sign)], self._number(left), self._number(right)
                return lambda params: apply(a(params), b(params))
            case ast.Call(ast.Name(name), [argument], []) if name not in REDUCTIONS:
                function, term = FUNCTIONS[name], self._number(argument)
                return lambda params: function(term(params))
            case ast.Call(ast.Name(name), [_, *_] as arguments, []) if name in REDUCTIONS:
                combine, terms = REDUCTIONS[name], [self._number(each) for each in self._flatten(arguments)]
                return lambda params: combine([term(params) for term in terms])
        if self._is_label(node):
            raise unexpected(self.text, "text, true, false and null to be compared by ==, != or in only")
        element = self._element(node)
        return lambda params: given(float(element(params)))

    def _flatten(self, arguments: Sequence[ast.expr]) -> Iterator[ast.expr]:
        """The arguments, with each variable that is a list replaced by its elements."""
        for argument in arguments:
            if isinstance(argument, Reference) and (size := self.variables[argument.name].size):
                yield from (ast.Subscript(argument, ast.Constant(float(index))) for index in range(size))
            else:
                yield argument

    def _element(self, node: ast.expr) -> Term:
        match node:
            case Reference(name) if self.variables[name].size is None:
                return operator.itemgetter(name)
            case ast.Subscript(Reference(name), ast.Constant(float() as at)) if size := self.variables[name].size:
                if at.is_integer() and (index := int(at)) < size:
                    return lambda params: params[name][index]  # type: ignore[index]
                raise self._not_an_element(name)
            case Reference(name) | ast.Subscript(Reference(name)):
                raise self._not_an_element(name)
        raise unexpected(self.text, "numbers on both sides of a comparison, and the right arguments for a function")

    def _not_an_element(self, name: str) -> InvalidInput:
        size = self.variables[name].size
        expected = f"one of {name}[0] to {name}[{size - 1}], or sum, min or max of it" if size else f"{name} alone"
        return unexpected(self.text, f"{expected}, since it is {'a' if size else 'no'} list")

    def _choices(self, node: ast.expr) -> list[Any]:
        match node:
            case Reference(name) | ast.Subscript(Reference(name)):
                return variable.values if isinstance(variable := self.variables[name], Choice) else []
        return []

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


def _compared(left: Term, right: Term, signs: set[int]) -> Excess:
    def excess(params: Params) -> float:
        try:
            difference, _ = subtract(left(params), right(params))
        except (ArithmeticError, ValueError):
            return _UNDEFINED
        if not math.isfinite(difference):
            return _UNDEFINED
        sign = (difference > 0) - (difference < 0)
        return 0.0 if sign in signs else math.log1p(abs(difference)) + REL_TOL

    return excess
