"""A worker's loop: keep some trials running, tell each as it ends, and ask for the next in the same request."""

import traceback
from collections import Counter
from collections.abc import Callable, Coroutine, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from paretod_client.errors import ParetodError, StudyPaused, TrialUnwanted, Unavailable
from paretod_client.outbox import Report, SpoolFile
from paretod_client.records import Trial, read_trials
from paretod_client.tell import Teller, report_for, report_of

Submit = Callable[[Trial], Future[Any]]

_POLL_SECONDS = 1.0
_BRIEFLY: dict[str, Any] = {"retry_seconds": 3.0, "read_timeout": 9.0}  # to tell and release on the way out


class WholeReport(dict[str, Any]):
    """A simulation's outcome that is a report already, not only its values."""


class WorkerLoop:
    def __init__(self, teller: Teller, submit: Submit, workers: int, name: str | None, lease_seconds: float):
        self._teller, self._submit, self._workers = teller, submit, workers
        self._ask: dict[str, Any] = {"worker": name or teller.session.worker, "lease_seconds": lease_seconds}
        self._spool = SpoolFile(teller.outbox)
        self._running: dict[Future[Any], Trial] = {}
        self._untold: list[Report] = []
        self.told = Counter[str]()
        """How many of its reports got each status."""

    async def run(self) -> None:
        """Work until the study is finished. On any exception, tell what is done and give back the rest."""
        await self._teller.deliver_saved()
        try:
            while await self._exchange():
                while not self._untold:
                    await self._teller.session.wait(_POLL_SECONDS, self._running)
                    self._untold = self._collect()
                    if len(self._running) < self._workers:
                        break
        except GeneratorExit:
            raise
        except BaseException as error:
            await self._shut_down(is_lost=isinstance(error, Unavailable))
            raise

    async def _exchange(self) -> bool:
        """Tell what has ended, and start what comes in return. False once the work is over."""
        # After a passing error, such as no free licence, asking at once would only meet it again.
        room = 0 if any(report.get("retry") for report in self._untold) else self._workers - len(self._running)
        ask = {"count": room} | self._ask if room else None
        reply, rejected, _ = await self._teller.exchange(self._untold, ask, on_failure=self._ride_out_outage)
        self.told.update(result["status"] for result in reply["results"])
        self._untold = self._as_failures(rejected)
        if self._spool.path:
            self._spool.hold(self._results())
        trials = read_trials(reply.get("trials", []))
        self._teller.leases.hold([trial.id for trial in trials], self._ask["lease_seconds"])
        for index, trial in enumerate(trials):
            try:
                self._running[self._submit(trial)] = trial
            except BaseException:
                await self._teller.release([each.id for each in trials[index:]], once=True)
                raise
        return bool(self._running or self._untold) or not _is_over(reply)

    def _ride_out_outage(self) -> bool:
        """Save each result as it comes, and say whether any simulation still runs: none is given up."""
        is_busy = not all(future.done() for future in self._running)
        self._spool.hold(self._results())
        return is_busy

    def _collect(self) -> list[Report]:
        """Take the finished trials out of those that are running."""
        done = [future for future in self._running if future.done()]
        for future in done:
            error = None if future.cancelled() else future.exception()
            if isinstance(error, BrokenExecutor | KeyboardInterrupt):
                raise error  # not the design's fault
        unwanted = [each for each in done if not each.cancelled() and isinstance(each.exception(), TrialUnwanted)]
        self._teller.leases.drop([self._running.pop(future).id for future in unwanted])
        return [_report(self._running.pop(future), future) for future in done if future in self._running]

    def _results(self) -> list[Report]:
        """All that is untold, but for uncollected exceptions, which may be due to whatever is ending the work."""
        return self._untold + [
            _report(trial, future)
            for future, trial in self._running.items()
            if future.done() and not future.cancelled() and not future.exception()
        ]

    def _as_failures(self, rejected: Mapping[int, str]) -> list[Report]:
        """What to tell in place of the rejected reports: values that the study cannot take fail their trials."""
        failures = []
        for index, why in rejected.items():
            report = self._untold[index]
            if why.startswith("id:"):
                self._teller.leases.drop([report["id"]])
                self._teller.outbox.set_aside([report], why)
            elif "values" in report:
                failures.append({key: value for key, value in report.items() if key != "values"} | {"error": why})
            else:
                raise ParetodError(f"the server refused trial {report['id']}: {why}")
        return failures

    async def _shut_down(self, *, is_lost: bool) -> None:
        untold = self._results()
        self._spool.hold(untold)  # first, since a scheduler's SIGKILL may be close behind
        unfinished = {trial.id for trial in self._running.values()} - {report["id"] for report in untold}
        for future in self._running:
            future.cancel()
        self._teller.leases.drop([*unfinished, *(report["id"] for report in untold)])
        if not is_lost:
            with suppress(ParetodError):  # their leases will run out instead
                rejected = (await self._teller.exchange(untold, **_BRIEFLY)).rejected
                self._spool.hold([untold[index] for index in rejected])
                await self._teller.release(sorted(unfinished), **_BRIEFLY)
        self._spool.leave()


@contextmanager
def pool(executor: Executor | None, workers: int) -> Iterator[Executor]:
    """The caller's executor, or threads of our own that an interrupt does not wait for."""
    if isinstance(workers, bool) or not isinstance(workers, int) or workers < 1:
        raise ParetodError(f"workers: got {workers!r}, expected a whole number of 1 or more")
    if executor is not None:
        yield executor
        return
    threads = ThreadPoolExecutor(workers, thread_name_prefix="paretod-trial")
    try:
        yield threads
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _is_over(reply: Mapping[str, Any]) -> bool:
    """A study that someone paused is waited for. One that paused itself needs its user's attention."""
    if reply["state"] == "paused" and reply.get("reason") != "requested":
        raise StudyPaused(f"the study is paused. {reply.get('detail')}")
    return bool(reply["state"] == "finished")


def _report(trial: Trial, future: Future[Any]) -> Report:
    if future.cancelled():
        return report_for(trial, error="the simulation was cancelled", retry=True)
    if error := future.exception():
        report = report_of(trial, error)
        frames = traceback.format_tb(error.__traceback__)[-3:]
        return report | {"error": "\n".join([report["error"], "".join(frames)]).rstrip()}
    outcome = future.result()
    if isinstance(outcome, WholeReport):
        return report_for(trial, **outcome)
    if isinstance(outcome, Coroutine):
        outcome.close()
        return report_for(trial, error="the simulation returned a coroutine, which only AsyncClient awaits")
    if not isinstance(outcome, Mapping):
        return report_for(trial, error=f"the simulation returned {outcome!r:.80}, expected a dict of values")
    return report_of(trial, outcome)
