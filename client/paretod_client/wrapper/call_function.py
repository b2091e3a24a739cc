"""Calls a Python evaluator, as the command of one trial.

python -P call_function.py FILE_OR_MODULE:NAME SOURCE_FOLDER RESULT_FILE < params.json
"""

import importlib
import json
import sys
from collections.abc import Coroutine, Mapping
from pathlib import Path
from typing import Any


def main(target: str, source: str, result: Path) -> None:
    where, _, name = target.rpartition(":")
    # The trial's copies come first. The source folder, where this machine has it, supplies their neighbours.
    folders = [Path.cwd(), Path(source)]
    if where.endswith(".py"):
        folders = [folder / Path(where).parent for folder in folders] + folders
        where = Path(where).stem
    sys.path[:0] = map(str, folders)
    sys.dont_write_bytecode = True
    function = getattr(importlib.import_module(where), name, None)
    if not callable(function):
        sys.exit(f'"{where}" has no function "{name}"')
    values = function(json.load(sys.stdin.buffer))
    if isinstance(values, Coroutine):
        import asyncio

        values = asyncio.run(values)
    if not isinstance(values, Mapping):
        sys.exit(f"{name} returned {values!r:.80}, expected a dict of values")
    result.write_text(json.dumps(dict(values), skipkeys=True, default=_plain))


def _plain(value: Any) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]).resolve())
