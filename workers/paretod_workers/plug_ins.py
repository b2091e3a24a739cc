"""Noticing that a plug-in's files are no longer those that this process loaded. Python would go on with the old."""

import hashlib
import sys
import time
from collections.abc import Iterator
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from paretod.registry import Registry
from paretod_common.errors import invalid, quote

_STARTED = time.time()

_digests: dict[Path, bytes] = {}
"""Of each file, as it was loaded."""


def require_unedited(registry: Registry[Any], kind: str, name: str) -> None:
    """Load an algorithm or a problem, and refuse a plug-in that has changed since it was first loaded."""
    if (module := _modules(kind).get(name)) is None or name not in registry:
        return
    loaded_earlier = set(_files_beside(module))
    registry.require(name)
    for path in _files_beside(module):
        try:
            digest = hashlib.blake2b(path.read_bytes()).digest()
            # Of a file that something else loaded, all that is known is that it did so after the start.
            if path not in _digests and not (path in loaded_earlier and path.stat().st_ctime > _STARTED):
                _digests[path] = digest
        except OSError:
            digest = b""
        if _digests.get(path) != digest:
            raise invalid(
                f"{path.name}, of the {kind} {quote(name)}, has changed since it was loaded, and the old code "
                "would run; restart the server, and any nodes of its cluster"
            )


@cache
def _modules(kind: str) -> dict[str, str]:
    return {entry.name: entry.module for entry in entry_points(group=f"paretod.{kind}s")}


def _files_beside(module: str) -> Iterator[Path]:
    """The loaded files of a module's package, and of its neighbours unless it lies among all installed packages."""
    package = module.partition(".")[0]
    if (own := _file_of(module)) is None:
        return
    root = _root(module, own)
    is_shared = root.name.endswith("-packages")
    for name in [*sys.modules]:
        is_near = name.partition(".")[0] == package or not (is_shared or name.startswith("paretod"))
        if is_near and (path := _file_of(name, str(root))) and _root(name, path) == root:
            yield path


def _file_of(module: str, under: str = "") -> Path | None:
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return Path(file) if isinstance(file, str) and file.startswith(under) else None


def _root(module: str, file: Path) -> Path:
    """The folder from which a module was imported."""
    depth = module.count(".") + (file.stem == "__init__")
    return file.parents[min(depth, len(file.parents) - 1)]
