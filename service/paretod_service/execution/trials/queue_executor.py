"""One study's evaluator, set up on a batch queue."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from paretod.study.spec import StudySpec
from paretod_client.wrapper.batch import BatchQueue, cancel_jobs
from paretod_client.wrapper.folders import remove_folders
from paretod_client.wrapper.job import Attempt, JobLost
from paretod_client.wrapper.progress import Send
from paretod_client.wrapper.saving import with_omissions
from paretod_client.wrapper.slurm import QueueBusy, QueueRefused, check_can_submit
from paretod_client.wrapper.trial import Design
from paretod_common.errors import quote
from paretod_service.errors import NoSuchStudy, ServiceError
from paretod_service.evaluators import Simulator
from paretod_service.execution.cluster import ClusterUnavailable
from paretod_service.execution.trials.executor import Executor
from paretod_service.storage.folder import DataFolder
from paretod_service.studies.farming import FarmedStudy
from paretod_service.trial_files.keeping import TrialFiles
from paretod_workers.cluster import TaskLost

_SETTLE_SECONDS = 1.0

log = logging.getLogger(__name__)


class QueueExecutor(Executor):
    """A job stays, through any restart, until the journal shows that its attempt is over."""

    def __init__(self, evaluator: Simulator, study: FarmedStudy, folder: DataFolder, files: TrialFiles) -> None:
        check_can_submit()
        super().__init__(evaluator, study.config, folder, files)
        self._packed, self._study = evaluator.packed, study
        self._queue: BatchQueue | None = None

    async def __aenter__(self) -> None:
        self._queue = await asyncio.to_thread(BatchQueue, self._packed, self._root)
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

    def jobs(self) -> list[Attempt]:
        return self._queue.attempts() if self._queue else []

    async def _is_under_way(self, design: Design) -> bool:
        return await self._study.attempt(design.id) in self.jobs()

    async def _run(self, design: Design, spec: StudySpec, send: Send) -> dict[str, Any]:
        assert self._queue
        attempt = await self._study.attempt(design.id)
        try:
            report = await asyncio.wrap_future(self._queue.run(design, attempt, spec.results, send))
        except JobLost as lost:
            raise TaskLost(str(lost)) from None
        except QueueRefused as refusal:
            raise ClusterUnavailable(str(refusal)) from None
        if "folder" in report:
            omissions = await self._files.save(self._key(design), Path(report["folder"]), self._packed.save)
            report = with_omissions(report, omissions)
        return self._queue.to_tell(report)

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
                *(quote(self._name), left, queue.name),
            )


async def cancel_left_jobs(folder: DataFolder, name: str, uid: str) -> None:
    """Of a study that is deleted, or no longer runs on a queue."""
    try:
        await asyncio.to_thread(cancel_jobs, folder.trials(name, uid))
    except QueueBusy as error:
        log.warning("study %s: %s", quote(name), error)
