"""Keeps a study's `workers` trials in flight, as a client like any other.

Each turn tells what has ended and asks for more in one command, and then makes what runs match what
the study says that the farm holds. A turn whose write was lost can therefore simply be taken again.
"""

import asyncio
from contextlib import suppress
from functools import partial

from paretod.study.results import Report
from paretod.study.spec import StudySpec
from paretod_client.wrapper.trial import Design
from paretod_service.errors import SearchFailed, ServiceError, StorageDown
from paretod_service.execution.trials.executor import Executor
from paretod_service.studies.farming import FarmedStudy
from paretod_workers.cluster import ClusterDown, TaskLost

_TURN_SECONDS = 0.5  # how soon the farm notices changes that others make to the study
_PRUNE_SECONDS = 10.0
_LEAVE_SECONDS = 20.0


class Farm:
    def __init__(self, study: FarmedStudy, executor: Executor, ready: asyncio.Future[None]) -> None:
        """The first trials are drawn and handed out while the executor gets `ready`."""
        self._study = study
        self._executor, self._ready = executor, ready
        self._running: dict[str, asyncio.Task[Report]] = {}

    async def run(self) -> None:
        """Until the study stops running or another farm claims it. What is unfinished then is given back."""
        await self._study.claim(self._executor.version, await asyncio.to_thread(self._executor.file_hashes))
        pruning = asyncio.create_task(self._prune_forever())
        try:
            while await self._take_turn():
                if self._running:
                    await asyncio.wait(self._running.values(), timeout=_TURN_SECONDS, return_when="FIRST_COMPLETED")
                else:
                    await asyncio.sleep(_TURN_SECONDS)
        finally:
            pruning.cancel()
            leaving = asyncio.create_task(self._leave())
            try:
                await asyncio.shield(leaving)
            finally:
                await leaving  # a server that stops just as the study ends must not cut this short

    async def _take_turn(self) -> bool:
        ended = {trial_id: _outcome(task) for trial_id, task in self._running.items() if task.done()}
        busy = self._running.keys() - ended.keys()
        telling = asyncio.create_task(self._tell_forever())
        try:
            turn = await self._study.turn(ended, busy, self._executor.jobs())
        except (StorageDown, SearchFailed):  # the simulations go on, and their results wait here
            await asyncio.sleep(_TURN_SECONDS)
            return True
        finally:
            telling.cancel()
        for trial_id in self._running.keys() - (busy & turn.held.keys()):
            self._running.pop(trial_id).cancel()
        for trial_id, design in turn.held.items():
            if design is not None:
                self._running[trial_id] = asyncio.create_task(self._evaluate(design, turn.spec))
        return turn.carry_on

    async def _evaluate(self, design: Design, spec: StudySpec) -> Report:
        await asyncio.shield(self._ready)
        return await self._executor.evaluate(design, spec, partial(self._study.note_progress, design.id))

    async def _tell_forever(self) -> None:
        """While a turn waits for new designs. Only what is safe to tell again, since the next turn may."""
        while True:
            await asyncio.sleep(_TURN_SECONDS)
            with suppress(ServiceError):
                safe = {key: report for key, report in self._finished().items() if not report.retry}
                for trial_id in self._running.keys() - await self._study.tell(safe):
                    if self._running[trial_id].cancel():  # it was aborted or taken back
                        del self._running[trial_id]

    def _finished(self) -> dict[str, Report]:
        return {key: task.result() for key, task in self._running.items() if task.done() and not task.exception()}

    async def _leave(self) -> None:
        finished = self._finished()
        for task in self._running.values():
            task.cancel()
        await asyncio.gather(*self._running.values(), return_exceptions=True)
        with suppress(ServiceError, ClusterDown, TimeoutError):  # the next farm does it instead
            async with asyncio.timeout(_LEAVE_SECONDS):
                await self._study.leave(finished)
                await self._prune()

    async def _prune_forever(self) -> None:
        while self._executor.keeps_front:
            await asyncio.sleep(_PRUNE_SECONDS)
            with suppress(ServiceError, ClusterDown):
                await self._prune()

    async def _prune(self) -> None:
        is_ready = self._ready.done() and not self._ready.exception()
        if is_ready and self._executor.keeps_front and (trials := await self._study.dominated()):
            await self._executor.prune(list(trials.values()))
            await self._study.forget_folders(list(trials))


def _outcome(task: asyncio.Task[Report]) -> Report | TaskLost:
    try:
        return task.result()
    except TaskLost as lost:
        return lost
