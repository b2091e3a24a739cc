"""One study's evaluator, set up on a batch queue."""

import asyncio
import hashlib
import logging
from contextlib import suppress
from pathlib import Path

from paretod.study.results import Report
from paretod.study.versions import LENGTH
from paretod_client.wrapper.batch import BatchQueue, cancel_jobs
from paretod_client.wrapper.folders import remove_folders
from paretod_client.wrapper.job import JobLost
from paretod_client.wrapper.slurm import QueueBusy, QueueRefused, check_can_submit
from paretod_client.wrapper.trial import Design
from paretod_common.errors import InvalidInput, quote
from paretod_service.errors import NoSuchStudy, ServiceError
from paretod_service.evaluators import Simulator
from paretod_service.execution.cluster import ClusterUnavailable
from paretod_service.storage.folder import DataFolder
from paretod_service.studies.farming import FarmedStudy
from paretod_workers.cluster import TaskLost

_SETTLE_SECONDS = 1.0

log = logging.getLogger(__name__)


class QueueExecutor:
    """A job stays, through any restart, until the journal shows that its attempt is over."""

    cpus = 0.0
    """Of Ray's."""

    def __init__(self, evaluator: Simulator, study: FarmedStudy, folder: DataFolder) -> None:
        check_can_submit()
        self._evaluator = evaluator
        self._study = study
        self._spec = study.config.spec
        self._root = folder.trials(self._spec.name, study.config.uid)
        self._queue: BatchQueue | None = None
        self.version = evaluator.digest[:LENGTH]
        self.keeps_front = evaluator.packed.keep == "front"

    def file_hashes(self) -> dict[str, str]:
        files = self._evaluator.packed.files
        return {name: hashlib.sha256(file.data).hexdigest()[:LENGTH] for name, file in files.items()}

    async def __aenter__(self) -> None:
        self._queue = await asyncio.to_thread(BatchQueue, self._evaluator.packed, self._root, self._spec.results)
        self._settling = asyncio.create_task(self._settle_forever(self._queue))

    async def __aexit__(self, *_: object) -> None:
        self._settling.cancel()
        assert self._queue
        closing = asyncio.create_task(self._close(self._queue))
        try:
            await asyncio.shield(closing)
        finally:
            await closing  # a server that stops just as the study ends must not cut this short

    async def check_resources(self, workers: int) -> list[str]:
        unused = ["resources mean nothing to a queue; ask for them in its options, such as --gpus=1"]
        return (unused if self._evaluator.resources else []) + (self._queue.warnings if self._queue else [])

    async def evaluate(self, design: Design) -> Report:
        assert self._queue
        try:
            self._spec.space.check(design.params)  # a journal may have come from a file, by way of a restore
            report = await asyncio.wrap_future(self._queue.run(design, await self._study.attempt(design.id)))
            report = await asyncio.to_thread(
                self._queue.collect, report, lambda folder: self._ended(design, folder)
            )
            return Report.parse(report | {"evaluator": self.version})
        except InvalidInput as error:
            return Report(id=design.id, error=str(error))
        except JobLost as lost:
            raise TaskLost(str(lost)) from None
        except QueueRefused as refusal:
            raise ClusterUnavailable(str(refusal)) from None

    def _ended(self, design: Design, folder: Path) -> None:
        """In a thread, with the trial's folder still whole, and before its report is told."""

    async def prune(self, trial_ids: list[str]) -> None:
        await asyncio.to_thread(remove_folders, self._root, trial_ids)

    async def _settle_forever(self, queue: BatchQueue) -> None:
        while True:
            with suppress(ServiceError):
                queue.discard(await self._study.over(queue.attempts()))
            await asyncio.sleep(_SETTLE_SECONDS)

    async def _close(self, queue: BatchQueue) -> None:
        await asyncio.to_thread(queue.stop)
        try:
            queue.discard(await self._study.over(queue.attempts()))
        except NoSuchStudy:
            queue.discard(queue.attempts())
        except ServiceError:
            pass  # the next farm does it
        if left := await asyncio.to_thread(queue.close):
            log.warning(
                "study %s: its jobs stay in the queue (%d), and are picked up when it carries on. "
                "To cancel them: scancel --name=%s",
                *(quote(self._spec.name), left, queue.name),
            )


async def cancel_left_jobs(folder: DataFolder, name: str, uid: str) -> None:
    """Of a study that is deleted, or no longer runs on a queue."""
    try:
        await asyncio.to_thread(cancel_jobs, folder.trials(name, uid))
    except QueueBusy as error:
        log.warning("study %s: %s", quote(name), error)
