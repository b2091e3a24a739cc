"""Calls a Python evaluator, as the command of one trial.

python -P call_function.py FILE_OR_MODULE:NAME SOURCE_FOLDER RESULT_FILE < params.json
"""

import importlib
import json
import sys
from collections.abc import Callable, Coroutine, Mapping
from pathlib import Path
from typing import Any


def search_folders(target: str, source: str) -> list[str]:
    where = target.rpartition(":")[0]
    # The trial's copies come first. The source folder, where this machine has it, supplies their neighbours.
    folders = [Path.cwd(), Path(source)]
    if where.endswith(".py"):
        folders = [folder / Path(where).parent for folder in folders] + folders
    return list(map(str, folders))


def load(target: str, folders: list[str]) -> Callable[[Any], Any]:
    where, _, name = target.rpartition(":")
    where = Path(where).stem if where.endswith(".py") else where
    sys.path[:0] = folders
    sys.dont_write_bytecode = True
    function: Callable[[Any], Any] | None = getattr(importlib.import_module(where), name, None)
    if not callable(function):
        sys.exit(f'"{where}" has no function "{name}"')
    return function


def call(function: Callable[[Any], Any], target: str, result: str) -> None:
    values = function(json.load(sys.stdin.buffer))
    if isinstance(values, Coroutine):
        import asyncio

        values = asyncio.run(values)
    if not isinstance(values, Mapping):
        sys.exit(f"{target.rpartition(':')[2]} returned {values!r:.80}, expected a dict of values")
    text = json.dumps(dict(values), skipkeys=True, default=_plain)
    with open(result, "wb") as file:  # noqa: PTH123 (a fork pays for every page that it touches)
        file.write(text.encode())


def _plain(value: Any) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)


if __name__ == "__main__":
    result_file = str(Path(sys.argv[3]).resolve())  # before the module can change folder
    call(load(sys.argv[1], search_folders(*sys.argv[1:3])), sys.argv[1], result_file)
