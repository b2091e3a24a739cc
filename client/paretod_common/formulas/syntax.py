"""A formula's text as a tree. Python's parser supplies the grammar, but sees no name or text of the user's."""

import ast
import math
import re
from collections.abc import Collection

from paretod_common.errors import invalid, quote, suggest, unexpected
from paretod_common.formulas.arithmetic import FUNCTIONS, REDUCTIONS

_CALLABLE = (*FUNCTIONS, *REDUCTIONS)
_MAX_TOKENS = 200  # which bounds the depth of the tree
_RULE = 'a comparison such as "inner + 2 <= outer"'
_KEYWORDS = ("and", "or", "not", "in")
_CONSTANTS = {"true": True, "false": False, "null": None, "pi": math.pi}
_SPELLINGS = {"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "\N{MINUS SIGN}": "-"}
_HINTS = {"=": "==", "=<": "<=", "=>": ">=", "<>": "!=", "&&": "and", "&": "and", "||": "or", "|": "or", "!": "not"}
_OPERATORS = {"<=", ">=", "==", "!=", "**", *"<>+-*/%()[],"}
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?) | (?P<name>trial\.\w+|\w+)
    | `(?P<quoted>[^`]+)` | "(?P<text>[^"]*)" | '(?P<other_text>[^']*)'
    | (?P<sign>[<>=!]=|=[<>]|<>|\*\*|&&|\|\||\S)""",
    re.VERBOSE,
)


class Reference(ast.expr):
    """A reference to a variable. An `ast.Name` is always a function."""

    __match_args__ = ("name",)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name


def words_in(text: str) -> list[str]:
    """The names that a formula uses as values, whether or not they have one."""
    tokens = (token for token in _TOKEN.finditer(text) if not _is_called(token))
    names = (token["quoted"] or token["name"] for token in tokens if token["name"] not in _CONSTANTS)
    return [name for name in names if name]


def parse(text: str, variables: Collection[str], example: str = _RULE) -> ast.expr:
    tokens = list(_TOKEN.finditer(text))
    if len(tokens) > _MAX_TOKENS:
        raise invalid(f"got {len(tokens)} names, numbers and signs, expected at most {_MAX_TOKENS}; split it")
    parts = [_read(token, variables) for token in tokens]
    leaves = {f"leaf{i}": part for i, part in enumerate(parts) if isinstance(part, ast.expr)}
    source = " ".join(part if isinstance(part, str) else f"leaf{i}" for i, part in enumerate(parts))
    try:
        tree = ast.parse(source, mode="eval").body
    except SyntaxError:
        raise unexpected(text, f"{example}, with * for every product") from None
    rooted: ast.expr = _Leaves(leaves).visit(tree)
    return rooted


def _read(token: re.Match[str], variables: Collection[str]) -> str | ast.expr:
    """A token as text for Python's parser, or as a leaf for which the parser gets a placeholder."""
    kind = token.lastgroup or ""
    word = token[kind]
    if kind == "number":
        return ast.Constant(float(word))
    if kind in ("text", "other_text"):
        return ast.Constant(word)
    if kind == "sign":
        if (sign := _SPELLINGS.get(word, word)) not in _OPERATORS:
            raise unexpected(word, quote(_HINTS[word]) if word in _HINTS else "arithmetic and comparisons only")
        return sign
    called = _is_called(token)
    if kind == "name" and (word in _KEYWORDS or (called and word in _CALLABLE)):
        return word
    if word in variables:
        return Reference(word)
    if kind == "name" and word in _CONSTANTS:
        return ast.Constant(_CONSTANTS[word])
    if called:
        raise invalid(f"unknown function {quote(word)}; {suggest(word, _CALLABLE)}")
    for name in variables:
        if word in name and not re.fullmatch(r"\w+", name) and name in token.string:
            raise invalid(f"got {quote(name)}, expected it in backticks, since it is not one word: `{name}`")
    raise invalid(f"unknown variable {quote(word)}; {suggest(word, variables)}")


def _is_called(token: re.Match[str]) -> bool:
    return token.lastgroup == "name" and token.string[token.end() :].lstrip().startswith("(")


class _Leaves(ast.NodeTransformer):
    def __init__(self, leaves: dict[str, ast.expr]) -> None:
        self._leaves = leaves

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._leaves.get(node.id, node)
