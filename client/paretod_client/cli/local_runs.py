"""The trials that `paretod work` runs on this machine."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from paretod_client.blocking import Study, run
from paretod_client.cli import display
from paretod_client.cli.progress import ProgressBar
from paretod_client.errors import InvalidRequest, NotFound, ParetodError, TrialUnwanted, Unavailable
from paretod_client.records import Status, Trial
from paretod_client.study import files_route
from paretod_client.worker_loop import Submit, WholeReport
from paretod_client.wrapper.batch import queued_trials
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.fields import STEP
from paretod_client.wrapper.folders import remove_folders
from paretod_client.wrapper.progress import REFUSED, Point
from paretod_client.wrapper.saving import choose, with_omissions
from paretod_client.wrapper.slurm import QueueRefused
from paretod_client.wrapper.templates import check_plain
from paretod_client.wrapper.trial import WARNING, Design, Stopped, run_trial
from paretod_common.errors import quote
from paretod_common.formulas.syntax import words_in

SAVE_SECONDS = 30.0
"""How long a result waits for a server that does not take its trial's files."""

_WATCH_SECONDS = 1.0
_VERSION_DIGITS = 12  # as a farm writes it
_PRUNE_SECONDS = 30.0
_QUICK_SECONDS = 0.2  # a trial that is not worth a look at the spec beforehand
_BRIEFLY: dict[str, Any] = {"retry_seconds": 0, "read_timeout": 5.0}
_NO_VALUES = (STEP, "and", "or", "not", "in")


def failure_limit(max_failures: int, budget: int | None) -> int:
    """How many failures in a row show that the set-up is wrong. A small budget must not be spent on finding out."""
    return max_failures if budget is None else min(max_failures, max(3, budget // 2))


class _CannotGoOn(ParetodError, BrokenExecutor):
    """From a trial's thread, it ends the work and fails no trial."""


class LocalRuns:
    """Runs trials from threads, and counts how they end on this machine."""

    def __init__(
        self, evaluator: Evaluator, root: Path, spec: dict[str, Any], vetted: set[str], study: Study
    ) -> None:
        """Files are saved through `study`. Their trial's result waits for as long as its client retries."""
        self._study = study
        self._vetted = vetted
        self._evaluator = evaluator
        self._version = evaluator.digest[:_VERSION_DIGITS]
        self._root = root
        self.spec = spec
        """The study's, as last seen."""
        self._first_results = _results_of(spec)
        self._filled = evaluator.filled_variables(spec["variables"]) - evaluator.inactive.keys()
        self._failure_limit = failure_limit(spec["max_failures"], spec["budget"])
        self._stop = threading.Event()
        self._kept: set[str] = set()
        self.successes = self.failures = 0
        self.last_error = ""
        self._has_warned = self._are_quick = False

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
            return threads.submit(self._run, runner, trial)

        evaluator, root = self._evaluator, self._root
        place = (
            queued_trials(evaluator, root) if evaluator.queue else nullcontext(partial(run_trial, evaluator, root))
        )
        with place as runner, ThreadPoolExecutor(workers) as threads:
            try:
                yield submit
            finally:
                self._stop.set()

    def _run(self, runner: Callable[..., dict[str, Any]], trial: Trial) -> WholeReport:
        started, omissions = time.monotonic(), list[str]()
        save, send = partial(self._save, trial, omissions), partial(self._send, trial)
        try:
            report = runner(*self._order(trial), self._stop, save, send=send)
        except QueueRefused as refusal:
            raise _CannotGoOn(str(refusal)) from None
        except InvalidRequest as refusal:
            report = {"error": REFUSED.format(refusal)}
        except Stopped:
            raise TrialUnwanted(f"trial {trial.id} is no longer wanted") from None
        self._are_quick = time.monotonic() - started < _QUICK_SECONDS
        report = with_omissions(report, omissions)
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

    def _order(self, trial: Trial) -> tuple[Design, list[str]]:
        """The design and the wanted results, by the latest spec. The study also takes those that we joined with."""
        if not self._are_quick:
            with suppress(ParetodError):
                self.spec = run(self._study._async._call("GET", **_BRIEFLY))["spec"]
        spec, wanted = self.spec, _results_of(self.spec)
        for name in sorted(self._filled - trial.params.keys()):
            raise _CannotGoOn(
                f"the study was revised, and a design lacks {name}, which a placeholder needs; start work again"
            )
        read = dict.fromkeys(name for rule in spec.get("abort") or () for name in words_in(rule))
        watched = [name for name in read if name not in spec["variables"] and name not in _NO_VALUES]
        fallback = [] if wanted == self._first_results else self._first_results
        return Design(trial.id, trial.params, trial.number, trial.seed or 1, watched, fallback), wanted

    def _send(self, trial: Trial, points: list[Point]) -> None:
        with suppress(Unavailable):  # the simulation goes on without them
            for step, values in points:
                body = {"id": trial.id, "step": step, "values": values}
                try:
                    reply = run(self._study._async._call("POST", "/progress", body, **_BRIEFLY))
                except NotFound:
                    raise Stopped from None
                if not reply["wanted"]:
                    raise Stopped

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

    def prune(self, study: Study, status: Status) -> None:
        """Remove the folders of complete trials whose designs are off the front."""
        is_noisy = status.spec.get("noisy")
        if not self._kept or (is_noisy and status.state != "finished"):  # a new sample can bring any design back
            return
        # In this order, so that a trial which is told in between is seen as open or on the front.
        candidates = self._kept.copy()
        spared = study.trials("pending") + study.trials("queued") + (front := study.front())
        if is_noisy:
            designs = [trial.params for trial in front]
            spared += [trial for trial in study.trials("complete") if trial.params in designs]
        beaten = candidates - {trial.id for trial in spared}
        remove_folders(self._root, beaten)
        self._kept -= beaten


def _results_of(spec: dict[str, Any]) -> list[str]:
    return list(spec["objectives"] | spec["constraints"])


@contextmanager
def watching(study: Study, runs: LocalRuns) -> Iterator[None]:
    """Show progress, follow revisions and tidy folders, beside the work."""
    done = threading.Event()

    def watch() -> None:
        ticks = 0
        while True:
            last = done.is_set()
            with suppress(ParetodError):  # the work itself reports a lost server
                bar.update(status := study.status())
                runs.spec = status.spec
                if last or ticks % (_PRUNE_SECONDS / _WATCH_SECONDS) == 0:
                    runs.prune(study, status)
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
