"""The trials that `paretod work` runs on this machine."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from paretod_client.blocking import Study, run
from paretod_client.cli import display
from paretod_client.cli.progress import ProgressBar
from paretod_client.errors import ParetodError, Unavailable
from paretod_client.records import Trial
from paretod_client.study import files_route
from paretod_client.worker_loop import Submit, WholeReport
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.folders import remove_folders
from paretod_client.wrapper.saving import choose, with_omissions
from paretod_client.wrapper.templates import check_plain
from paretod_client.wrapper.trial import WARNING, Design, run_trial
from paretod_common.errors import quote

SAVE_SECONDS = 30.0
"""How long a result waits for a server that does not take its trial's files."""

_WATCH_SECONDS = 1.0
_VERSION_DIGITS = 12  # as a farm writes it
_PRUNE_SECONDS = 30.0


def failure_limit(max_failures: int, budget: int | None) -> int:
    """How many failures in a row show that the set-up is wrong. A small budget must not be spent on finding out."""
    return max_failures if budget is None else min(max_failures, max(3, budget // 2))


class LocalRuns:
    """Runs trials in threads, and counts how they end on this machine."""

    def __init__(
        self, evaluator: Evaluator, root: Path, spec: dict[str, Any], vetted: set[str], study: Study
    ) -> None:
        """Files are saved through `study`. Their trial's result waits for as long as its client retries."""
        self._study = study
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
        omissions: list[str] = []
        save = partial(self._save, trial, omissions)
        report = with_omissions(
            run_trial(self._evaluator, self._root, design, self._wanted, self._stop, save), omissions
        )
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

    def _save(self, trial: Trial, omissions: list[str], folder: Path) -> None:
        """Put this attempt's files in place of the trial's."""
        if not self._evaluator.save:
            return
        try:
            if self._study.trial(trial).state == "complete":  # by another worker, whose result and files stand
                return
            listing = run(self._study._async._call("GET", files_route(trial)))
            if listing["files"]:
                self._study.delete_files(trial)
            for name, path in choose(folder, self._evaluator.save, listing["max_bytes"], omissions).items():
                try:
                    self._study.upload_file(trial, path, name)
                except Unavailable:
                    raise
                except ParetodError as error:
                    omissions.append(f"{quote(name)}: {error}")
        except ParetodError as error:
            omissions.append(f"all that were not yet stored: {error}")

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
def watching(study: Study, runs: LocalRuns) -> Iterator[None]:
    """Show progress and tidy folders, beside the work."""
    done = threading.Event()

    def watch() -> None:
        ticks = 0
        while True:
            last = done.is_set()
            with suppress(ParetodError):  # the work itself reports a lost server
                bar.update(study.status())
                if last or ticks % (_PRUNE_SECONDS / _WATCH_SECONDS) == 0:
                    runs.prune(study)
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
