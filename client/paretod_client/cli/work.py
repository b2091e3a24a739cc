"""`paretod work`: run a command on a study's trials, on this machine."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from paretod_client.blocking import Study, run
from paretod_client.cli import display
from paretod_client.cli.options import Name, Server
from paretod_client.cli.progress import ProgressBar
from paretod_client.errors import ParetodError
from paretod_client.records import Trial
from paretod_client.study import LEASE_SECONDS
from paretod_client.worker_loop import Submit, WholeReport, WorkerLoop
from paretod_client.wrapper.evaluator import Evaluator, Keep, pack
from paretod_client.wrapper.folders import default_data_dir, folder_name, remove_folders
from paretod_client.wrapper.templates import check_plain
from paretod_client.wrapper.trial import WARNING, Design, run_trial

_WATCH_SECONDS = 1.0
_VERSION_DIGITS = 12  # as a farm writes it
_PRUNE_SECONDS = 30.0


def failure_limit(max_failures: int, budget: int | None) -> int:
    """How many failures in a row show that the set-up is wrong. A small budget must not be spent on finding out."""
    return max_failures if budget is None else min(max_failures, max(3, budget // 2))


def work(
    name: Name,
    command: Annotated[list[str] | None, typer.Argument(metavar="-- COMMAND...", help="The simulator.")] = None,
    workers: Annotated[int, typer.Option(min=1, max=10_000, help="Trials to run at once.")] = 1,
    function: Annotated[str | None, typer.Option(help="Instead of a command: model.py:simulate.")] = None,
    templates: Annotated[
        list[str] | None,
        typer.Option("--template", "--templates", help="A file to copy with {{name}} filled in."),
    ] = None,
    files: Annotated[list[str] | None, typer.Option("--file", "--files", help="A file or folder to copy.")] = None,
    output: Annotated[str | None, typer.Option(help="Read results from this file, not standard output.")] = None,
    env: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Set for the simulator.")] = None,
    timeout: Annotated[float | None, typer.Option(min=0.001, help="Seconds until a trial is killed.")] = None,
    keep: Annotated[Keep, typer.Option(help="Which trial folders stay.")] = "failed",
    data_dir: Annotated[
        Path | None,
        typer.Option(envvar="PARETOD_DATA_DIR", help="For trial folders, and results that wait for a lost server."),
    ] = None,
    lease_seconds: Annotated[
        float, typer.Option(min=1, help="How soon a dead worker's trials move on.")
    ] = LEASE_SECONDS,
    retry_seconds: Annotated[float, typer.Option(min=0, help="How long to wait for a lost server.")] = 3600,
    any_text: Annotated[
        bool, typer.Option("--any-text", help="Fill in the study's text values even if they are not plain words.")
    ] = False,
    *,
    server: Server,
) -> None:
    """Run a simulator on a study's trials until it is finished."""
    if bool(command) == bool(function):
        raise ParetodError("give either a command, as in `paretod work NAME -- python sim.py`, or --function")
    for setting in env or []:
        if "=" not in setting:
            raise ParetodError(f'--env: got "{setting}", expected NAME=VALUE')
    evaluator = pack(
        Path.cwd(),
        command=command or [],
        function=function,
        templates=templates or [],
        files=files or [],
        output=output,
        env=dict(setting.split("=", 1) for setting in env or []),
        timeout=timeout,
        keep=keep,
    )
    evaluator.check_program()
    watched = server.connect().study(name)
    spec = watched.status().spec
    evaluator.check_placeholders(spec["variables"])
    for warning in evaluator.forgotten_templates(spec["variables"]):
        display.say(f"warning: {warning}")
    vetted = set() if any_text else evaluator.filled_variables(spec["variables"])
    for variable in sorted(vetted):
        check_plain(variable, spec["variables"][variable].get("values"))
    root = (data_dir or default_data_dir()).absolute() / "work" / folder_name(name)
    simulator = _Simulator(evaluator, root, spec, vetted)
    study = server.connect(retry_seconds, data_dir=data_dir).study(name)
    with _watching(watched, simulator), simulator.running(workers) as submit:
        run(WorkerLoop(study._async._teller, submit, workers, None, lease_seconds).run())
    status = study.status()
    if simulator.failures and not simulator.successes:
        raise ParetodError(f"every trial here failed. The last error: {simulator.last_error}")
    display.show(f"{name} is {display.state_of(status)}. See the result with `paretod front {name}`.")


class _Simulator:
    """Runs trials in threads, and counts how they end on this machine."""

    def __init__(self, evaluator: Evaluator, root: Path, spec: dict[str, Any], vetted: set[str]) -> None:
        self._vetted = vetted
        self._evaluator = evaluator
        self._version = evaluator.digest[:_VERSION_DIGITS]
        self._root = root
        self._wanted = list(spec["objectives"] | spec["constraints"])
        self._failure_limit = failure_limit(spec["max_failures"], spec["budget"])
        self._stop = threading.Event()
        self._kept: set[str] = set()
        self.successes = self.failures = 0
        self.last_error = ""
        self._has_warned = False

    @contextmanager
    def running(self, workers: int) -> Iterator[Submit]:
        def submit(trial: Trial) -> Future[Any]:
            for variable in self._vetted:  # another study may have taken the name
                check_plain(variable, trial.params.get(variable))
            # Other workers' successes would keep the study from noticing that this machine is broken.
            if self.failures >= self._failure_limit and not self.successes:
                raise ParetodError(
                    f"the first {self.failures} trials here failed. The last error: {self.last_error}"
                )
            return threads.submit(self._run, trial)

        with ThreadPoolExecutor(workers) as threads:
            try:
                yield submit
            finally:
                self._stop.set()

    def _run(self, trial: Trial) -> WholeReport:
        design = Design(trial.id, trial.params, trial.number, trial.seed or 1)
        report = run_trial(self._evaluator, self._root, design, self._wanted, self._stop)
        if "error" in report:
            self.failures, self.last_error = self.failures + 1, report["error"]
        else:
            self.successes += 1
            if WARNING in report["values"] and not self._has_warned:
                self._has_warned = True
                display.say(f"warning: in trial {trial.id}, {report['values'][WARNING]}")
            if self._evaluator.keep == "front":
                self._kept.add(trial.id)
        return WholeReport(report | {"evaluator": self._version})

    def prune(self, study: Study) -> None:
        """Remove the folders of complete trials that are off the front."""
        if not self._kept:
            return
        # In this order, so that a trial which is told in between is seen as open or on the front.
        candidates = self._kept.copy()
        spared = study.trials("pending") + study.trials("queued") + study.front()
        beaten = candidates - {trial.id for trial in spared}
        remove_folders(self._root, beaten)
        self._kept -= beaten


@contextmanager
def _watching(study: Study, simulator: _Simulator) -> Iterator[None]:
    """Show progress and tidy folders, beside the work."""
    done = threading.Event()

    def watch() -> None:
        ticks = 0
        while True:
            last = done.is_set()
            with suppress(ParetodError):  # the work itself reports a lost server
                bar.update(study.status())
                if last or ticks % (_PRUNE_SECONDS / _WATCH_SECONDS) == 0:
                    simulator.prune(study)
            if last:
                return
            ticks += 1
            done.wait(_WATCH_SECONDS)

    with ProgressBar() as bar:
        thread = threading.Thread(target=watch, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
