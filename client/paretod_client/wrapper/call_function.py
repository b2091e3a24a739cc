"""Calls a Python evaluator, as the command of one trial.

python -P call_function.py FILE_OR_MODULE:NAME SOURCE_FOLDER RESULT_FILE < params.json
"""

import importlib
import json
import math
import sys
from collections.abc import Callable, Coroutine, Mapping
from pathlib import Path
from types import FunctionType
from typing import Any

TRIAL_FILE, PROGRESS_FILE = "paretod-trial.json", "paretod-progress.jsonl"

Loaded = Callable[[Any, str], Any]
"""Takes a design, and the path of its result."""


class Trial:
    """What a function with a second parameter gets."""

    def __init__(self, folder: Path) -> None:
        self.id, self.number, self.seed = json.loads((folder / TRIAL_FILE).read_bytes())
        self._progress = folder / PROGRESS_FILE

    def progress(self, step: float, values: Mapping[str, float]) -> None:
        """Report intermediate values. If they break an abort rule, this process is soon stopped."""
        if not math.isfinite(step):
            raise ValueError(f"step: got {step}, expected a finite number")
        numbers = {str(name): _intermediate(name, value) for name, value in values.items()}
        with self._progress.open("a") as file:
            file.write(json.dumps([float(step), numbers]) + "\n")


def _intermediate(name: str, value: Any) -> float | None:
    try:
        number = math.nan if value is None else float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name}: got {value!r:.80}, expected a number") from None
    return None if math.isnan(number) else min(max(number, -sys.float_info.max), sys.float_info.max)


def search_folders(target: str, source: str) -> list[str]:
    where = target.rpartition(":")[0]
    # The trial's copies come first. The source folder, where this machine has it, supplies their neighbours.
    folders = [Path.cwd(), Path(source)]
    if where.endswith(".py"):
        folders = [folder / Path(where).parent for folder in folders] + folders
    return list(map(str, folders))


def load(target: str, folders: list[str]) -> Loaded:
    where, _, name = target.rpartition(":")
    where = Path(where).stem if where.endswith(".py") else where
    sys.path[:0] = folders
    sys.dont_write_bytecode = True
    function: Callable[..., Any] | None = getattr(importlib.import_module(where), name, None)
    if not callable(function):
        sys.exit(f'"{where}" has no function "{name}"')
    if _required_parameters(function) == 2:
        return lambda params, result: function(params, Trial(Path(result).parent))
    return lambda params, _: function(params)


def _required_parameters(function: Callable[..., Any]) -> int:
    if isinstance(function, FunctionType) and not hasattr(function, "__wrapped__"):
        return function.__code__.co_argcount - len(function.__defaults__ or ())
    import inspect  # which takes as long as the rest of a new process

    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # compiled code
        return 1
    return sum(each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD for each in parameters)


def call(function: Loaded, target: str, result: str) -> None:
    values = function(json.load(sys.stdin.buffer), result)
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
