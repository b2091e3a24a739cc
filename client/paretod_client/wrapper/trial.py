"""One trial of a packed evaluator, from an empty folder to its report."""

import json
import math
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from paretod_client.wrapper.call_function import TRIAL_FILE
from paretod_client.wrapper.evaluator import PARAMS, TRIAL_NUMBER, TRIAL_SEED, Evaluator, search_path
from paretod_client.wrapper.fields import Step
from paretod_client.wrapper.folders import make_folder, remove_attempts
from paretod_client.wrapper.function import start_function
from paretod_client.wrapper.logs import Logs, tails
from paretod_client.wrapper.output import UnusableOutput
from paretod_client.wrapper.placeholder import Unfillable
from paretod_client.wrapper.process import GuardedProcess, simulators_environment
from paretod_client.wrapper.progress import Monitor, Send
from paretod_client.wrapper.results import WARNING as WARNING
from paretod_client.wrapper.results import Reading, Results
from paretod_client.wrapper.templates import fill_arguments, fill_file

MAX_PRINTED = 4 * 2**30


class Design(NamedTuple):
    """What a trial is run with."""

    id: str
    params: Mapping[str, Any]
    number: int = 0
    seed: int = 1
    watched: Sequence[str] = ()
    """The intermediate values that the study's abort rules read."""
    fallback: Sequence[str] = ()
    """The results that will do if not all of the wanted ones can be read."""

    def values_for(self, evaluator: Evaluator) -> dict[str, Any]:
        """What its placeholders and formulas are filled with."""
        return {**evaluator.inactive, **self.params, TRIAL_NUMBER: self.number, TRIAL_SEED: self.seed}


class Ran(NamedTuple):
    """A step that has ended."""

    step: Step
    seconds: float
    code: int | None
    """None if it was stopped, or never started."""


Observer = Callable[[Ran | Reading], None]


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
    observe: Observer = lambda _: None,
    send: Send | None = None,
) -> dict[str, Any]:
    """The report to tell: the `wanted` values and any extra ones, or an error with the tail of the output.

    `collect` gets the folder once the trial has ended, failed or not, and before that is removed. `send` gets
    its intermediate values, the last of them before it ends, and may raise `Stopped`.
    """
    report: dict[str, Any] = {"id": design.id, "node": socket.gethostname()}
    given = design.values_for(evaluator)
    try:
        steps = [step._replace(command=fill_arguments(step.command, given)) for step in evaluator.steps]
        contents = _contents(evaluator, design, given)
    except Unfillable as error:
        return report | {"error": str(error)}
    try:
        folder = make_folder(root, design.id)
        _lay_out(evaluator, folder, contents)
    except OSError as error:  # such as a full disk, which is not the design's fault
        return report | {"error": f"cannot prepare the trial's folder: {error}", "retry": True}
    monitor = Monitor(evaluator, folder, design.watched, send)
    chain = _Chain(evaluator, folder, stop or threading.Event(), observe, monitor)
    try:
        chain.run(steps or [Step([str(evaluator.function)])])
        values = _read(partial(Results, evaluator, folder, chain.logs, given, observe), wanted, design.fallback)
    except (_Failure, UnusableOutput, OSError, ValueError) as error:
        chain.trim_logs()
        collect(folder)
        return report | {"error": "\n".join([str(error), *tails(folder)]), "folder": str(folder)}
    except (Stopped, KeyboardInterrupt):
        if monitor.sends:  # it may have been aborted, and its logs show why
            chain.trim_logs()
        else:
            remove_attempts(folder)
        raise
    collect(folder)
    if evaluator.keep == "failed":
        remove_attempts(folder)
    else:
        report["folder"] = str(folder)
    return report | {"values": values}


def _read(results: Callable[[], Results], wanted: Collection[str], fallback: Sequence[str]) -> dict[str, Any]:
    try:
        return results().read(wanted)
    except UnusableOutput as error:
        if not fallback:
            raise
        return results().read(fallback) | {WARNING: f"the study was revised, and {error}".partition("\n")[0]}


def _contents(evaluator: Evaluator, design: Design, given: Mapping[str, Any]) -> dict[str, bytes]:
    contents = {}
    for name, (data, _, template) in evaluator.files.items():
        try:
            contents[name] = fill_file(data, given) if template else data
        except Unfillable as error:
            raise Unfillable(f"{name}: {error}") from None
    own = evaluator.files.get(PARAMS)
    if not (own and own.template):  # a copy from an earlier run by hand must not stand in for the design
        contents[PARAMS] = json.dumps(design.params).encode() + b"\n"
    if evaluator.function:
        contents[TRIAL_FILE] = json.dumps([design.id, design.number, design.seed]).encode()
    return contents


def _lay_out(evaluator: Evaluator, folder: Path, contents: Mapping[str, bytes]) -> None:
    for name, data in contents.items():
        path = folder / name
        if "/" in name:
            path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        if name in evaluator.files and evaluator.files[name].executable:
            path.chmod(0o755)


class _Chain:
    """Runs a trial's steps in turn, up to the first that fails."""

    def __init__(
        self, evaluator: Evaluator, folder: Path, stop: threading.Event, observe: Observer, monitor: Monitor
    ) -> None:
        self._evaluator, self._folder, self._stop, self._observe = evaluator, folder, stop, observe
        self._monitor = monitor
        self._deadline = time.monotonic() + (evaluator.timeout or math.inf)
        self.logs: list[Logs] = []
        """Of the steps that were begun."""

    def run(self, steps: list[Step]) -> None:
        try:
            self._run_in_turn(steps)
        except _Failure:
            self._monitor.flush()
            raise
        self._monitor.flush()

    def trim_logs(self) -> None:
        for logs in self.logs:
            logs.trim()

    def _run_in_turn(self, steps: list[Step]) -> None:
        for number, step in enumerate(steps, 1):
            self.logs.append(logs := Logs(self._folder, number if len(steps) > 1 else 0))
            self._monitor.begin(logs)
            started, code = time.monotonic(), None
            try:
                code = self._execute(step, logs)
                self._monitor.look(is_whole=code == 0)
                self._judge(step.command[0], code, logs)
            except (_Failure, OSError) as error:
                if len(steps) == 1:
                    raise
                raise _Failure(f"step {number} ({step.command[0]}): {error}") from None
            finally:
                self._observe(Ran(step, time.monotonic() - started, code))

    def _execute(self, step: Step, logs: Logs) -> int:
        evaluator, folder = self._evaluator, self._folder
        stated = {**evaluator.env, **step.env}
        env = (
            self._monitor.env
            | simulators_environment()
            | stated
            | {"PATH": search_path(stated), "PWD": str(folder)}
        )
        if not (source := folder / (step.stdin or PARAMS)).is_file():
            raise _Failure(f'its standard input "{step.stdin or PARAMS}" is not in the trial\'s folder')
        own_deadline = time.monotonic() + (step.timeout or math.inf)
        with (
            source.open("rb") as stdin,
            (folder / logs.stdout).open("wb") as stdout,
            (folder / logs.stderr).open("wb") as stderr,
            start_function(evaluator, env=env, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr)
            if evaluator.function
            else GuardedProcess(
                step.command, env=env, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr
            ) as process,
        ):
            while (code := process.wait(0.05)) is None:
                if self._stop.is_set():
                    raise Stopped
                self._monitor.poll()
                for deadline, seconds in ((own_deadline, step.timeout), (self._deadline, evaluator.timeout)):
                    if time.monotonic() > deadline:
                        raise _Failure(f"timed out after {seconds:g} s")
                if sum(os.fstat(stream.fileno()).st_size for stream in (stdout, stderr)) > MAX_PRINTED:
                    process.stop(at_once=True)
                    raise _Failure(
                        f"it printed more than {MAX_PRINTED // 2**30} GB, and was stopped before it filled the disk"
                    )
        return code

    def _judge(self, program: str, code: int, logs: Logs) -> None:
        if code:
            how = (
                f"was killed by signal {-code} ({signal.strsignal(-code)})"
                if code < 0
                else f"exited with code {code}"
            )
            raise _Failure(f"{program} {how}: {cause}" if (cause := logs.cause()) else f"{program} {how}")
        if found := logs.search(self._evaluator.fail_on):
            pattern, line = found
            raise _Failure(f"{program} printed '{pattern}', which is in fail_on\nThe line is \"{line}\"")
