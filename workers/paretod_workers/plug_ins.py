"""An installed plug-in's version, and whether its files are still those that this process loaded."""

import hashlib
import sys
import time
from collections.abc import Iterator
from functools import cache
from importlib.metadata import EntryPoint, entry_points, version
from pathlib import Path
from typing import Any

from paretod.algorithms import ALGORITHMS
from paretod.campaign.measures import INDICATORS
from paretod.problems import PROBLEMS
from paretod.pymoo_import import is_pymoos
from paretod.registry import Registry
from paretod_common.digests import digest_of
from paretod_common.errors import invalid, quote

_STARTED = time.time()
_REGISTRIES: dict[str, Registry[Any]] = {"algorithm": ALGORITHMS, "problem": PROBLEMS, "indicator": INDICATORS}

_digests: dict[Path, bytes] = {}
"""Of each file, as it was loaded."""


def installed_version(kind: str, name: str) -> str | None:
    """Load an algorithm, a problem or an indicator, and give its version if another package has it."""
    if is_pymoos(name):
        _REGISTRIES[kind].require(name)
        return version("pymoo")
    if (entry := _entries(kind).get(name)) is None:
        return None
    _require_unedited(kind, name, entry.module)
    digest = _digest_of_package(entry.module.partition(".")[0])
    return f"{entry.dist.version} ({digest})" if entry.dist else digest


@cache
def _digest_of_package(name: str) -> str:
    """An editable install keeps its version number through every edit."""
    folders = getattr(sys.modules.get(name), "__path__", None)
    files = (
        [path for folder in folders for path in sorted(Path(folder).rglob("*.py"))] if folders else [_file_of(name)]
    )
    return digest_of(b"\0".join(path.read_bytes() for path in files if path and path.is_file()))


def _require_unedited(kind: str, name: str, module: str) -> None:
    """Python would go on with the code that it loaded first."""
    loaded_earlier = set(_files_beside(module))
    _REGISTRIES[kind].require(name)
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
def _entries(kind: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=f"paretod.{kind}s")}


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
