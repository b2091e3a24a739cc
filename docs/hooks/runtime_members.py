"""Griffe extension. Completes what reading the source gives with what exists only once a module is imported."""

import ast
import collections.abc
import importlib
import inspect
import re
import typing
from collections.abc import Callable

import griffe

_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_MODULE_PREFIX = re.compile(r"\b(?:[a-z_]\w*\.)+(?=[A-Z])")


class RuntimeMembers(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Markdown would take a doctest for a quotation."""
        if obj.docstring:
            obj.docstring.value = _DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)

    def on_function_instance(self, *, node: object, func: griffe.Function, **_: object) -> None:
        """Griffe passes over attributes that are assigned together, as in `self.a, self.b = pair`."""
        if func.name != "__init__" or not isinstance(node, ast.AST) or not func.parent:
            return
        for each in ast.walk(node):
            match each:
                case ast.Attribute(ast.Name("self"), name, ast.Store()) if name not in func.parent.members:
                    func.parent.set_member(name, griffe.Attribute(name, lineno=each.lineno))

    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        """In the source, a method that a factory makes is an attribute without a signature, or is not there."""
        module = importlib.import_module(pkg.path)
        for kind_name in getattr(module, "__all__", ()):
            if not inspect.isclass(kind := getattr(module, kind_name)):
                continue
            described = pkg[kind_name].final_target if pkg[kind_name].is_alias else pkg[kind_name]
            for name, method in inspect.getmembers(kind, inspect.isfunction):
                known = described.all_members.get(name)
                if not name.startswith("_") and (
                    hasattr(method, "__wrapped__") or not (known and known.is_function)
                ):
                    described.set_member(name, _describe(name, method, pkg, known.lineno if known else None))


def _describe(name: str, method: Callable[..., object], scope: griffe.Module, line: int | None) -> griffe.Function:
    signature = inspect.signature(method)
    parameters = [
        griffe.Parameter(
            each.name,
            annotation=_expression(each.annotation, scope),
            kind=griffe.ParameterKind[each.kind.name.lower()],
            default=None if each.default is each.empty else repr(each.default),
        )
        for each in list(signature.parameters.values())[1:]
    ]
    returns = signature.return_annotation
    if typing.get_origin(returns) is collections.abc.Generator and not inspect.isgeneratorfunction(method):
        returns = typing.get_args(returns)[-1]  # the wrapper runs the generator, and returns its result
    function = griffe.Function(
        name, parameters=griffe.Parameters(*parameters), returns=_expression(returns, scope), lineno=line
    )
    if text := inspect.getdoc(method):
        function.docstring = griffe.Docstring(text, parent=function)
    if inspect.iscoroutinefunction(method):
        function.labels.add("async")
    return function


def _expression(annotation: object, scope: griffe.Module) -> griffe.Expr | str | None:
    """With short names, which link to the public ones of `scope`."""
    if annotation is inspect.Parameter.empty:
        return None
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = _MODULE_PREFIX.sub("", text).replace("NoneType", "None")
    return griffe.safe_get_annotation(ast.parse(text, mode="eval").body, parent=scope)
