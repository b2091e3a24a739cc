"""All that programs may rely on, as one fact a line. After adding to it, pin the additions:

python -m tests.promises.surface
"""

import dataclasses
import importlib
import inspect
import json
import re
from pathlib import Path

import typer

from paretod.extending import _PUBLIC_MEMBERS
from paretod.space.encoding import Encoding
from paretod.tools import describe
from paretod_client.cli import build
from paretod_client.wrapper.fields import _FIELDS as EVALUATOR_FIELDS
from paretod_service import metrics
from paretod_service.api import Application, build_app
from paretod_service.settings import Settings
from paretod_workers.node import NodeSettings

DOCUMENT, NAMES = Path(__file__).with_name("openapi.json"), Path(__file__).with_name("names.txt")
_OF_THE_ENGINE = ("", ".indicators", ".extending", ".integrations.optuna", ".integrations.tune")
MODULES = [*map(importlib.import_module, (*(f"paretod{each}" for each in _OF_THE_ENGINE), "paretod_client"))]

# Users only receive the other classes, so their fields may move.
_MADE_BY_USERS = {
    "Client",
    "AsyncClient",
    "Problem",
    "Algorithm",
    "Population",
    "Float",
    "Int",
    "Choice",
    "Permutation",
    "Sampler",
    "Searcher",
}


def openapi():
    return json.loads(json.dumps(build_app(Application(*[None] * len(Application._fields)), Settings()).openapi()))


def routes(document):
    """What a document offers, and what it demands of requests."""
    offered, demanded = set(), set()

    def walk(schema, place, is_request):
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        kinds = schema.get("type", [])
        offered.update(f"{place} may be {kind}" for kind in ([kinds] if isinstance(kinds, str) else kinds))
        offered.update(
            f"{place} may be {value!r}" for value in [*schema.get("enum", ()), schema.get("const")] if value
        )
        for name in schema.get("required", ()):
            (demanded if is_request else offered).add(f"{place} has {name}")
        for bound in (
            schema.keys() & {"minimum", "maximum", "maxLength", "maxItems", "pattern"} if is_request else ()
        ):
            demanded.add(f"{place} has the {bound} {schema[bound]}")
        for name, field in schema.get("properties", {}).items():
            offered.add(f"{place}.{name}")
            walk(field, f"{place}.{name}", is_request)
        for inner in (schema.get("items"), schema.get("additionalProperties")):
            if isinstance(inner, dict):
                walk(inner, f"{place}[]", is_request)
        for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
            walk(choice, place, is_request)

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            offered.add(route := f"{method.upper()} {path} ({operation['operationId']})")
            for parameter in operation.get("parameters", ()):
                walk(parameter["schema"], place := f"{route} {parameter['in']} {parameter['name']}", True)
                demanded |= {f"{place} has to be given"} if parameter["required"] else set()
            for part, body in {"request": operation.get("requestBody", {}), **operation["responses"]}.items():
                for media_type, content in body.get("content", {}).items():
                    offered.add(place := f"{route} {part} {media_type}")
                    walk(content.get("schema", {}), place, part == "request")
    return offered, demanded


def names():
    return {*_python(), *_commands(), *_catalogue()}


def _python():
    for module in MODULES:
        for name in module.__all__:
            yield from _facts_of(f"{module.__name__}.{name}", getattr(module, name))
    yield from _facts_of("paretod.extending.Task.encoding", Encoding)


def _facts_of(place, thing):
    yield place
    if inspect.isclass(thing):
        ours = [base for base in thing.__mro__ if base.__module__.startswith("paretod")]
        yield from (f"{place} is a {base.__name__}" for base in thing.__mro__[1:-1] if _is_public(base))
        members = {name for base in ours for name in _members_of(base)}
        if thing in _PUBLIC_MEMBERS:
            members &= set(_PUBLIC_MEMBERS[thing].split())
        for name in (name for name in members if not name.startswith("_")):
            member = getattr(thing, name, None)
            yield from _facts_of(f"{place}.{name}", None if inspect.isclass(member) else member)
        thing = thing.__init__ if thing.__name__ in _MADE_BY_USERS else None
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        parameters = [*inspect.signature(thing).parameters.values()]
        for number, each in enumerate(parameters):
            if each.kind is not each.POSITIONAL_ONLY and each.name != "self":
                where = f" at {number}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
                yield (fact := f"{place} takes {each.name}{where}")  # which still holds once it gains a default
                if each.default is not each.empty:
                    yield f"{fact} = {_shown(each.default)}"


def _members_of(kind):
    assigned = (
        inspect.getsource(kind.__init__)
        if inspect.isfunction(kind.__init__) and not dataclasses.is_dataclass(kind)
        else ""
    )
    return {*vars(kind), *inspect.get_annotations(kind), *re.findall(r"self\.(\w+)(?=[^=\n(]* = )", assigned)}


def _shown(default):
    return repr(default) if isinstance(default, int | float | str | tuple | None) else "..."


def _is_public(kind):
    exported = (getattr(module, name) for module in MODULES for name in module.__all__)
    return kind.__module__ == "builtins" or any(each is kind for each in exported)


def _commands(group=None, place="paretod"):
    for name, command in (group or typer.main.get_command(build())).commands.items():
        yield f"{place} {name}"
        for parameter in command.params:
            yield from (f"{place} {name} {spelling}" for spelling in parameter.opts)
        if hasattr(command, "commands"):
            yield from _commands(command, f"{place} {name}")


def _catalogue():
    for kind, entries in (("algorithm", describe.list_algorithms(2)), ("problem", describe.list_problems())):
        for entry in entries[f"{kind}s"]:
            yield from (f"{kind} {entry['name']} {option}".strip() for option in ("", *entry["options"]))
    yield from (f"PARETOD_{name.upper()}" for name in Settings.model_fields | NodeSettings.model_fields)
    yield from (f"[evaluator] {name}" for name in EVALUATOR_FIELDS)
    yield from (f"metric {each.name}" for each in metrics.REGISTRY.collect() if each.name.startswith("paretod"))


if __name__ == "__main__":
    DOCUMENT.write_text(json.dumps(openapi(), indent=1, ensure_ascii=False) + "\n")
    NAMES.write_text("".join(f"{name}\n" for name in sorted(names() | {*NAMES.read_text().splitlines()})))
