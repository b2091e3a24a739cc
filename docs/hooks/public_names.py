"""MkDocs hook. Expands `<!-- public names: MODULE -->` into a mkdocstrings entry for each name in its `__all__`.

A module that has `_PUBLIC_MEMBERS` shows only those members of its classes.
"""

import importlib
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from types import ModuleType

_MARKER = re.compile(r"^<!-- public names: ([\w.]+) -->$", re.MULTILINE)


def on_page_markdown(markdown: str, **_: object) -> str:
    return _MARKER.sub(lambda marker: "\n".join(_entries(importlib.import_module(marker[1]))), markdown)


def _entries(module: ModuleType) -> Iterator[str]:
    public = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    members = getattr(module, "_PUBLIC_MEMBERS", None)
    # Some classes are not exported, and yet reach users through a member, as `Task.encoding` does.
    public |= {f"{kind.__module__}.{kind.__name__}": kind for kind in members or () if kind not in public.values()}
    for path, thing in sorted(public.items(), key=lambda entry: ".Async" in entry[0]):  # they repeat the others
        if inspect.ismodule(thing):  # it has a marker of its own
            continue
        options: dict[str, object] = {}
        if inspect.isclass(thing):
            options["merge_init_into_class"] = _shows_constructor(thing)
            options["show_bases"] = all(
                base in public.values() or base.__module__ == "builtins" for base in thing.__bases__
            )
            if members is not None:
                listed = members.get(thing, "").split()
                options["members"] = options["inherited_members"] = listed
                if not set(inspect.signature(thing).parameters) <= set(listed):
                    options["merge_init_into_class"] = False
        yield f"::: {path}\n" + textwrap.indent(f"options: {json.dumps(options)}\n", "    ")


def _shows_constructor(kind: type) -> bool:
    """Not if it is inherited and needs arguments, like that of a `Study`, which only a client makes."""
    if "__init__" in vars(kind) or not inspect.isfunction(kind.__init__):
        return "__init__" in vars(kind)
    return all(each.default is not each.empty for each in inspect.signature(kind).parameters.values())
