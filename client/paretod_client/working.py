"""A worker's loop: keep some trials running, tell each as it ends, and ask for the next in the same request."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from paretod_client.calls import results as result_calls
from paretod_client.calls import studies as calls
from paretod_client.calls.handles import StudyBase
from paretod_client.calls.telling import Exchange, about, deliver_saved, exchange, report_of
from paretod_client.errors import ParetodError, StudyPaused, Unavailable
from paretod_client.outbox import Parcel, Report
from paretod_client.records import Front, Trial, read_trials
from paretod_client.steps import Steps, Wait

Submit = Callable[[Trial], Future[Any]]

_POLL_SECONDS = 1.0
_PARTING_SECONDS = 3.0  # to tell and release on the way out


class Told(dict[str, Any]):
    """A simulation's outcome that is a whole report already, not only its values."""


def optimize(
    study: StudyBase, submit: Submit, workers: int, worker: str | None, lease_seconds: float
) -> Steps[Front]:
    """Work until the study is finished. On any exception, tell what is done and give back the rest."""
    running: dict[Future[Any], Trial] = {}
    untold: list[Report] = []
    parcel = Parcel(study._outbox)

    def while_unheard() -> bool:
        """No simulation is given up for an outage, and each result goes to disk as it comes."""
        is_busy = not all(future.done() for future in running)
        parcel.hold(untold + _successes(running))
        return is_busy

    yield from deliver_saved(study)
    try:
        while True:
            # After a passing error, such as no free licence, asking at once would only meet it again.
            room = 0 if any(report.get("retry") for report in untold) else workers - len(running)
            ask = calls.wish(study, room, worker, lease_seconds) if room else None
            outcome = yield from exchange(study, untold, ask, meanwhile=while_unheard)
            untold = _second_thoughts(study, untold, outcome)
            if parcel.path:
                parcel.hold(untold + _successes(running))
            trials = read_trials(outcome.reply.get("trials", []))
            study._leases.hold([trial.id for trial in trials], lease_seconds)
            yield from _start(study, submit, trials, running)
            if not running and not untold and _is_over(outcome.reply):
                return (yield from result_calls.front(study))
            while not untold:
                yield Wait(_POLL_SECONDS, running)
                untold = _collect(running)
                if len(running) < workers:
                    break
    except GeneratorExit:
        raise
    except BaseException as error:
        yield from _part(study, untold, running, parcel, is_lost=isinstance(error, Unavailable))
        raise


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


def _start(study: StudyBase, submit: Submit, trials: list[Trial], running: dict[Future[Any], Trial]) -> Steps[None]:
    for place, trial in enumerate(trials):
        try:
            running[submit(trial)] = trial
        except BaseException:
            yield from calls.release(study, trials[place:])
            raise


def _is_over(reply: Mapping[str, Any]) -> bool:
    """A study that someone paused is waited for. One that paused itself needs its user's attention."""
    if reply["state"] == "paused" and reply.get("reason") != "requested":
        raise StudyPaused(f"the study is paused. {reply.get('detail')}")
    return bool(reply["state"] == "finished")


def _collect(running: dict[Future[Any], Trial]) -> list[Report]:
    """Take the finished trials out of `running`."""
    done = [future for future in running if future.done()]
    for future in done:
        error = None if future.cancelled() else future.exception()
        if error and (isinstance(error, BrokenExecutor | KeyboardInterrupt)):
            raise error  # not the design's fault
    return [_report(running.pop(future), future) for future in done]


def _successes(running: dict[Future[Any], Trial]) -> list[Report]:
    """Without the exceptions, of which some may be due to whatever is ending the work."""
    return [
        _report(trial, future)
        for future, trial in running.items()
        if future.done() and not future.cancelled() and not future.exception()
    ]


def _report(trial: Trial, future: Future[Any]) -> Report:
    if future.cancelled():
        return about(trial) | {"error": "the simulation was cancelled", "retry": True}
    if error := future.exception():
        report = report_of(trial, error)
        frames = traceback.format_tb(error.__traceback__)[-3:]
        return report | {"error": "\n".join([report["error"], "".join(frames)]).rstrip()}
    outcome = future.result()
    if isinstance(outcome, Told):
        return about(trial) | outcome
    if not isinstance(outcome, Mapping):
        return about(trial) | {"error": f"the simulation returned {outcome!r:.80}, expected a dict of values"}
    return report_of(trial, outcome)


def _second_thoughts(study: StudyBase, told: list[Report], outcome: Exchange) -> list[Report]:
    """What to tell in place of the rejected reports: values that the study cannot take fail their trials."""
    failures = []
    for place, why in outcome.rejected.items():
        if why.startswith("id:"):
            study._leases.drop([told[place]["id"]])
            study._outbox.set_aside([told[place]], why)
        elif "values" in told[place]:
            failures.append({key: value for key, value in told[place].items() if key != "values"} | {"error": why})
        else:
            raise ParetodError(f"the server refused trial {told[place]['id']}: {why}")
    return failures


def _part(
    study: StudyBase, untold: list[Report], running: dict[Future[Any], Trial], parcel: Parcel, *, is_lost: bool
) -> Steps[None]:
    untold = untold + _successes(running)
    parcel.hold(untold)  # first, since a scheduler's SIGKILL may be close behind
    unfinished = {trial.id for trial in running.values()} - {report["id"] for report in untold}
    for future in running:
        future.cancel()
    study._leases.drop([*unfinished, *(report["id"] for report in untold)])
    briefly: dict[str, Any] = {"retry_seconds": _PARTING_SECONDS, "patience": 3 * _PARTING_SECONDS}
    if not is_lost:
        with suppress(ParetodError):  # their leases will run out instead
            rejected = (yield from exchange(study, untold, **briefly)).rejected
            parcel.hold([untold[place] for place in rejected])
            yield from study._session.call("POST", f"{study._path}/release", {"ids": sorted(unfinished)}, **briefly)
    parcel.leave()
