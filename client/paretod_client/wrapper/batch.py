"""A study's trials as jobs of a batch queue. One thread and one `squeue` a turn follow any number of them."""

import hashlib
import shutil
import statistics
import threading
import time
import uuid
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Future, InvalidStateError, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from paretod_client.wrapper import slurm
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.folders import folder_name, remove_folders
from paretod_client.wrapper.growing import Tail
from paretod_client.wrapper.job import Attempt, Job, JobLost, store_evaluator
from paretod_client.wrapper.progress import Point, Send, points_in
from paretod_client.wrapper.slurm import Listed, QueueBusy, QueueRefused
from paretod_client.wrapper.trial import Design, Stopped

_JOBS = "jobs"
_SHORTEST_TURN, _LONGEST_TURN = 1.0, 30.0
_DISK_LAG_SECONDS = 90.0  # NFS may hide another machine's new file for a minute
_CANCEL_SECONDS = 10.0
_PROGRESS_BYTES = 2**20  # how far back a job that is picked up again is read
_USUAL_WAITS = ("None", "Priority", "Resources", "BeginTime")


@dataclass
class _Request:
    design: Design
    wanted: list[str]
    send: Send
    future: Future[dict[str, Any]] = field(default_factory=Future)
    made: float = field(default_factory=time.monotonic)
    is_submitted: bool = False
    report_due: float | None = None
    progress: Tail | None = None


class BatchQueue:
    """It takes up the jobs that an earlier one left in the same folder, if they are of the same evaluator."""

    def __init__(self, evaluator: Evaluator, root: Path, jobs: str = _JOBS) -> None:
        """Trials run in `root`, as with `run_trial`. Their jobs' folders are in its subfolder `jobs`."""
        self._evaluator, self._root = evaluator, root
        self._version = evaluator.digest
        self._folder = root.absolute() / jobs
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._stored = store_evaluator(evaluator, self._folder)
        self.name = _name_of(self._folder)
        """Of every job, in Slurm."""
        self.warnings: list[str] = []
        found = Job.all_in(self._folder)
        self._jobs = {job.attempt: job for job in found if job.version == self._version}
        self._unwanted = [job for job in found if job.version != self._version]
        self._requests: dict[Attempt, _Request] = {}
        self._lock = threading.Lock()  # for those three
        self._news, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._follow, name="paretod-queue", daemon=True)
        self._thread.start()

    def run(
        self, design: Design, attempt: Attempt, wanted: Collection[str], send: Send = lambda _: None
    ) -> Future[dict[str, Any]]:
        """The report, or `JobLost` or `QueueRefused`. The job and the trial's folder stay until `discard`.

        `send` is called in the queue's thread, and must not keep it waiting.
        """
        self.discard([each for each in self.attempts() if each.trial_id == design.id and each != attempt])
        with self._lock:
            request = self._requests[attempt] = _Request(design, list(wanted), send)
        self._news.set()
        return request.future

    def attempts(self) -> list[Attempt]:
        with self._lock:
            return list(self._jobs)

    def discard(self, attempts: Iterable[Attempt]) -> None:
        """Their reports are stored, or no longer wanted. Jobs are cancelled, and folders go as `keep` says."""
        with self._lock:
            for attempt in attempts:
                if job := self._jobs.pop(attempt, None):
                    self._unwanted.append(job)
                    self._news.set()
                if request := self._requests.pop(attempt, None):
                    _resolve(request, JobLost("its job was no longer wanted"))

    def to_tell(self, report: Mapping[str, Any]) -> dict[str, Any]:
        """The report without a folder that is about to be removed."""
        return {key: value for key, value in report.items() if key != "folder" or self._keeps_folder(report)}

    def stop(self) -> None:
        """Stop following and submitting. The jobs go on."""
        self._closing.set()
        self._news.set()
        self._thread.join()

    def close(self) -> int:
        """`stop`, carry out what was discarded, and return how many jobs are left for the next one."""
        self.stop()
        with suppress(QueueBusy, OSError):
            if self._unwanted:
                self._clear_away(self._list())
        if not (left := len(self._jobs) + len(self._unwanted)):
            shutil.rmtree(self._folder, ignore_errors=True)
        return left

    def _follow(self) -> None:
        while not self._closing.is_set():
            self._news.clear()
            with self._lock:
                self._requests = {key: each for key, each in self._requests.items() if not each.future.done()}
                requests = dict(self._requests)
            try:
                self.warnings = self._take_turn(requests) if requests or self._unwanted else []
            except (QueueBusy, OSError) as error:
                self.warnings = [f"waiting for the batch queue: {error}"]
            except Exception as error:  # such as a refusal, which ends the work
                for request in requests.values():
                    _resolve(request, error)
            # Long jobs are looked at less often, which spares the scheduler and costs them little.
            age = statistics.median([time.monotonic() - each.made for each in requests.values()] or [0])
            self._closing.wait(_SHORTEST_TURN)
            self._news.wait(min(age / 20, _LONGEST_TURN - _SHORTEST_TURN))

    def _take_turn(self, requests: Mapping[Attempt, _Request]) -> list[str]:
        # Before the list is made, or a job that starts in between would seem to have vanished.
        for attempt, request in requests.items():
            if not request.is_submitted and (job := self._jobs.get(attempt)):
                request.is_submitted = job.has_started
        listing = self._list()
        self._clear_away(listing)
        unsubmitted = []
        for attempt, request in requests.items():
            job = self._jobs.get(attempt)
            if job and (request.is_submitted or job.folder.name in listing):
                request.is_submitted = True
                self._look_at(job, listing.get(job.folder.name, []), request)
            else:
                unsubmitted.append((attempt, request))
        for attempt, request in unsubmitted:
            if not (self._closing.is_set() or request.future.done()):
                self._submit(attempt, request)
        waits = Counter(each.reason for jobs in listing.values() for each in jobs if each.state == "PENDING")
        return [f"jobs are waiting, and Slurm's reason is {why}" for why in waits if why not in _USUAL_WAITS]

    def _list(self) -> dict[str, list[Listed]]:
        """By folder. One has several jobs only if a submission was repeated."""
        listing = defaultdict(list)
        for listed in slurm.list_jobs(self.name):
            listing[listed.folder].append(listed)
        return dict(listing)

    def _submit(self, attempt: Attempt, request: _Request) -> None:
        if (job := self._jobs.get(attempt)) is None:
            job = Job.order(self._stored, self._version, request.design, attempt, request.wanted)
            with self._lock:
                self._jobs[attempt] = job
        try:
            slurm.submit(self._evaluator.queue or {}, self.name, job.folder, job.command)
        except QueueRefused:
            self._forget(job)
            raise
        request.is_submitted = True

    def _look_at(self, job: Job, listed: list[Listed], request: _Request) -> None:
        request.progress = request.progress or Tail(job.progress, _PROGRESS_BYTES)
        if points := points_in(request.progress.read()):
            request.send(points)
        if not all(each.has_ended for each in listed):
            return
        if (last := _decisive(listed)) and last.state == "COMPLETED" and not job.has_reported:
            request.report_due = request.report_due or time.monotonic() + _DISK_LAG_SECONDS
            if time.monotonic() < request.report_due:
                return
        outcome = job.outcome(last)
        if isinstance(outcome, JobLost) or outcome.get("retry"):  # the same attempt gets a new job
            remove_folders(self._root, [job.attempt.trial_id])
            self._forget(job)
        _resolve(request, outcome)

    def _clear_away(self, listing: Mapping[str, list[Listed]]) -> None:
        """It comes before any submission, since another attempt at the same trial may be next."""
        jobs = {job: listing.get(job.folder.name, []) for job in self._unwanted.copy()}
        if going := [each.id for listed in jobs.values() for each in listed if not each.has_ended]:
            slurm.cancel(self.name, going)
        for job, listed in jobs.items():
            outcome = job.outcome(_decisive(listed))
            # One that is stopped after it has reported progress may have been aborted, and its logs show why.
            if not (job.progress.exists() if isinstance(outcome, JobLost) else self._keeps_folder(outcome)):
                remove_folders(self._root, [job.attempt.trial_id])
            shutil.rmtree(job.folder, ignore_errors=True)
            with self._lock:
                self._unwanted.remove(job)

    def _forget(self, job: Job) -> None:
        shutil.rmtree(job.folder, ignore_errors=True)
        with self._lock:
            self._jobs.pop(job.attempt, None)

    def _keeps_folder(self, report: Mapping[str, Any]) -> bool:
        return "folder" in report and ("error" in report or self._evaluator.keep != "failed")


def cancel_jobs(root: Path) -> None:
    """Cancel whatever jobs were left in a study's folder, and give them a moment to stop writing there."""
    if not (folder := root / _JOBS).exists():
        return
    name, deadline = _name_of(folder), time.monotonic() + _CANCEL_SECONDS
    shutil.rmtree(folder, ignore_errors=True)  # first, so that no job can start, even if Slurm does not answer
    try:
        slurm.cancel(name)
        while time.monotonic() < deadline and not all(each.has_ended for each in slurm.list_jobs(name)):
            time.sleep(_SHORTEST_TURN)
    except (QueueBusy, OSError) as error:
        raise QueueBusy(
            f"its jobs may still be running ({error}); cancel them with: scancel --name={name}"
        ) from None


@contextmanager
def queued_trials(evaluator: Evaluator, root: Path) -> Iterator[Callable[..., dict[str, Any]]]:
    """Stands in for `run_trial` with these arguments, in any number of threads. It may raise `QueueRefused`.

    Its jobs end with the block, since the trials that a worker gives back go to others.
    """
    queue = BatchQueue(evaluator, root, f"{_JOBS}-{uuid.uuid4().hex[:8]}")

    def run_trial(
        design: Design, wanted: Collection[str], stop: threading.Event, collect: Callable[[Path], None], send: Send
    ) -> dict[str, Any]:
        unsent, has_ended = deque[list[Point]](), False
        future = queue.run(design, attempt := Attempt(design.id), wanted, unsent.append)
        try:
            while not has_ended:
                has_ended = bool(wait([future], 0.2).done)
                while unsent:
                    send(unsent.popleft())
                if stop.is_set() and not has_ended:
                    raise Stopped
            if "folder" in (report := future.result()):
                collect(Path(report["folder"]))
            return queue.to_tell(report)
        except JobLost as lost:
            return {"id": design.id, "error": str(lost), "retry": True}
        finally:
            queue.discard([attempt])

    try:
        yield run_trial
    finally:
        queue.stop()
        queue.discard(queue.attempts())
        queue.close()


def _name_of(folder: Path) -> str:
    """With a hash of the path, since a study that was restored elsewhere has a folder of the same name."""
    return f"paretod-{folder_name(folder.parent.name)}-{hashlib.sha256(bytes(folder.resolve())).hexdigest()[:4]}"


def _decisive(listed: list[Listed]) -> Listed | None:
    """Of a folder's jobs, those that came too late have completed."""
    return min(listed, key=lambda each: each.state == "COMPLETED", default=None)


def _resolve(request: _Request, outcome: dict[str, Any] | Exception) -> None:
    with suppress(InvalidStateError):  # its caller has stopped waiting
        if isinstance(outcome, Exception):
            request.future.set_exception(outcome)
        else:
            request.future.set_result(outcome)
