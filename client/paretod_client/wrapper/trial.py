"""One trial of a packed evaluator, from an empty folder to its report."""

import json
import math
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from paretod_client.wrapper import logs
from paretod_client.wrapper.evaluator import Evaluator, search_path
from paretod_client.wrapper.folders import make_folder, remove_folders
from paretod_client.wrapper.function import FUNCTION_RESULT, start_function
from paretod_client.wrapper.logs import STDERR, STDOUT
from paretod_client.wrapper.output import UnusableOutput, read_values
from paretod_client.wrapper.process import GuardedProcess, environment_without_secrets
from paretod_client.wrapper.templates import fill_arguments, fill_file

PARAMS = "params.json"
WARNING = "paretod.warning"
"""The extra value of a trial whose output could have been read in another way."""

MAX_PRINTED = 4 * 2**30

_READ_BYTES = 32 * 2**20  # from the end of the output


class Design(NamedTuple):
    """What a trial is run with."""

    id: str
    params: Mapping[str, Any]
    number: int = 0
    seed: int = 1


class Stopped(Exception):
    """The trial was stopped from outside, and has no outcome."""


class _Failure(Exception):
    pass


def run_trial(
    evaluator: Evaluator,
    root: Path,
    design: Design,
    wanted: Collection[str],
    stop: threading.Event | None = None,
    collect: Callable[[Path], None] = lambda _: None,
) -> dict[str, Any]:
    """The report to tell: the `wanted` values and any extra ones, or an error with the tail of the output.

    `collect` gets the folder once the trial has ended, failed or not, and before that is removed.
    """
    trial_id, params = design.id, design.params
    report: dict[str, Any] = {"id": trial_id, "node": socket.gethostname()}
    try:
        folder = make_folder(root, trial_id)
        _lay_out(evaluator, folder, params)
    except OSError as error:  # such as a full disk, which is not the design's fault
        return report | {"error": f"cannot prepare the trial's folder: {error}", "retry": True}
    except UnicodeEncodeError as error:
        letters = error.object[error.start : error.end]
        return report | {"error": f'cannot write "{letters}" into a template that is not UTF-8; save it as UTF-8'}
    doubts: list[str] = []
    try:
        _execute(evaluator, folder, params, stop or threading.Event())
        values = read_values(_output(evaluator, folder), wanted, params, doubts.append)
    except (_Failure, UnusableOutput, OSError, ValueError) as error:
        logs.trim(folder)
        collect(folder)
        return report | {"error": "\n".join([str(error), *logs.tails(folder)]), "folder": str(folder)}
    except (Stopped, KeyboardInterrupt):
        remove_folders(root, [trial_id])
        raise
    collect(folder)
    if evaluator.keep == "failed":
        remove_folders(root, [trial_id])
    else:
        report["folder"] = str(folder)
    return report | {"values": values | ({WARNING: "; ".join(doubts)} if doubts else {})}


def _lay_out(evaluator: Evaluator, folder: Path, params: Mapping[str, Any]) -> None:
    for name, (data, executable, template) in evaluator.files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(fill_file(data, params) if template else data)
        if executable:
            path.chmod(0o755)
    own = evaluator.files.get(PARAMS)
    if not (own and own.template):  # a copy from an earlier run by hand must not stand in for the design
        (folder / PARAMS).write_text(json.dumps(params) + "\n")


def _execute(evaluator: Evaluator, folder: Path, params: Mapping[str, Any], stop: threading.Event) -> None:
    command = fill_arguments(evaluator.command, params)
    inherited = {
        name: value for name, value in environment_without_secrets().items() if not name.startswith("RAY_")
    }
    env = inherited | evaluator.env | {"PATH": search_path(evaluator.env), "PWD": str(folder)}
    deadline = time.monotonic() + (evaluator.timeout or math.inf)
    with (
        (folder / PARAMS).open("rb") as stdin,
        (folder / STDOUT).open("wb") as stdout,
        (folder / STDERR).open("wb") as stderr,
        start_function(evaluator, env=env, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr)
        if evaluator.function
        else GuardedProcess(command, env=env, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr) as process,
    ):
        while (code := process.wait(0.05)) is None:
            if stop.is_set():
                raise Stopped
            if time.monotonic() > deadline:
                raise _Failure(f"timed out after {evaluator.timeout:g} s")
            if sum(os.fstat(stream.fileno()).st_size for stream in (stdout, stderr)) > MAX_PRINTED:
                process.stop(at_once=True)
                raise _Failure(
                    f"it printed more than {MAX_PRINTED // 2**30} GB, and was stopped before it filled the disk"
                )
    name = evaluator.function or command[0]
    if code < 0:
        raise _with_cause(f"{name} was killed by signal {-code} ({signal.strsignal(-code)})", folder)
    if code > 0:
        raise _with_cause(f"{name} exited with code {code}", folder)


def _output(evaluator: Evaluator, folder: Path) -> str:
    name = evaluator.output or (FUNCTION_RESULT if evaluator.function else STDOUT)
    if not (folder / name).is_file():
        raise _with_cause(f'the output file "{name}" was not written', folder)
    return logs.end_of(folder / name, _READ_BYTES)


def _with_cause(what: str, folder: Path) -> _Failure:
    return _Failure(f"{what}: {cause}" if (cause := logs.cause(folder)) else what)
