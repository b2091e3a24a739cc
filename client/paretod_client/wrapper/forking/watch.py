"""Notices what an import does that would not hold for another trial, or not survive a fork."""

import os
import re
import site
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

_SYSTEM = ("/proc/", "/sys/", "/dev/")
_FORK_SAFE_THREADS = ("jemalloc",)  # as Arrow starts, and so pandas


def stamp(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def _descriptors() -> set[int]:
    """Those that are open."""
    listed = os.listdir("/proc/self/fd")  # noqa: PTH208
    return {int(name) for name in listed if os.access(f"/proc/self/fd/{name}", os.F_OK)}  # less the listing's own


class Watch:
    """Around an import in a trial's `folder`, of whose files the `varying` differ from trial to trial."""

    def __init__(self, folder: Path, varying: list[str], target: str) -> None:
        self._folder = folder
        self._varying = [folder / name for name in varying if (folder / name).exists()]
        self._package = target.partition(":")[0].partition(".")[0]
        installed = [os.path.dirname(os.__file__), *site.getsitepackages(), site.getusersitepackages()]  # noqa: PTH120
        self._libraries = tuple(f"{place}/" for place in installed)
        self._read, self._written, self._temporary = set[str](), set[str](), set[str]()
        self._is_on = False

    def __enter__(self) -> Self:
        for path in self._varying:  # compiled code and other programs show only in the time of access
            with suppress(OSError):
                os.utime(path, ns=(0, path.stat().st_mtime_ns))
        self._accessed = [path.stat().st_atime_ns for path in self._varying]
        self._contents, self._descriptors, self._modules = self._listing(), _descriptors(), set(sys.modules)
        self._is_on = True
        sys.addaudithook(self._note)
        return self

    def __exit__(self, *_: object) -> None:
        self._is_on = False

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not self._is_on:
            return
        if event == "open" and isinstance(arguments[0], str | bytes | os.PathLike):
            noted = self._written if arguments[2] & (os.O_WRONLY | os.O_RDWR) else self._read
            noted.add(os.path.abspath(os.fsdecode(arguments[0])))  # noqa: PTH100
        elif event in ("tempfile.mkdtemp", "tempfile.mkstemp"):
            self._temporary.add(arguments[0])

    def _listing(self) -> dict[Path, object]:
        paths = self._folder.rglob("*")
        return {path: stamp(str(path)) for path in paths if path.name not in ("stdout.log", "stderr.log")}

    def is_own(self, namespace: Mapping[str, Any]) -> bool:
        """Whether a module with these globals is the user's, and not a library."""
        file, name = namespace.get("__file__"), str(namespace.get("__name__"))
        is_installed = not isinstance(file, str) or file.startswith(self._libraries)
        return name.partition(".")[0] == self._package or not is_installed

    def own_files(self) -> set[str]:
        """Those of the user's modules."""
        loaded = (module for name, module in [*sys.modules.items()] if name not in self._modules)
        return {str(each.get("__file__")) for each in map(namespace_of, loaded) if self.is_own(each)}

    def sources(self) -> dict[str, object]:
        """A stamp of each file of the user's that the import read, and that trials get no copy of."""
        read = {path for path in self._read - self._written if not path.startswith(self._libraries + _SYSTEM)}
        return {path: stamp(path) for path in read | self.own_files() if not path.startswith(f"{self._folder}/")}

    def obstacle(self) -> str | None:
        if self._listing() != self._contents:
            return "writes into the trial's folder"
        for path, accessed in zip(self._varying, self._accessed, strict=True):
            if str(path) in self._read or path.stat().st_atime_ns != accessed:
                return f"reads {path.name}"
        if Path.cwd() != self._folder:
            return "changes the working folder"
        if any(map(stamp, self._temporary)):
            return "makes a temporary file or folder"
        if left := _descriptors() - self._descriptors:  # a GPU's too
            return f"leaves {Path(f'/proc/self/fd/{min(left)}').readlink()} open"
        if re.search(rb"^\S+ rw.s ", Path("/proc/self/maps").read_bytes(), re.M):
            return "sets up shared memory or a lock"
        if _has_children():
            return "leaves a process running"
        return "starts threads" if threading.active_count() > 1 or _has_lasting_threads() else None


def namespace_of(module: object) -> dict[str, Any]:
    """Without waking a module that loads lazily."""
    try:
        return dict(object.__getattribute__(module, "__dict__"))
    except AttributeError:
        return {}


def _has_children() -> bool:
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _has_lasting_threads() -> bool:
    """A library that is ready for forks, such as OpenBLAS, ends its threads at one. OpenMP's would hang it."""
    if _native_threads() > 1:
        if (child := os.fork()) == 0:
            os._exit(0)
        with suppress(ChildProcessError):
            os.waitpid(child, 0)
    return _native_threads() > 1


def _native_threads() -> int:
    count = 0
    for task in Path("/proc/self/task").iterdir():
        with suppress(OSError):  # it has just ended
            count += not (task / "comm").read_text(errors="replace").startswith(_FORK_SAFE_THREADS)
    return count
