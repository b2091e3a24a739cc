"""Keeps a study's `workers` trials in flight, as a client like any other.

Each turn tells what has ended and asks for more in one command, and then makes what runs on Ray match what
the study says that the farm holds. A turn whose write was lost can therefore simply be taken again.
"""

import asyncio
import uuid
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from paretod.errors import InvalidInput
from paretod.space import Params
from paretod.study import Study
from paretod.study.results import Report
from paretod.study.trials import Trial, TrialState
from paretod_service.errors import ServiceError, StorageDown
from paretod_service.execution.trials.executor import TrialExecutor
from paretod_service.studies.actor import StudyActor
from paretod_workers.cluster import ClusterDown, TaskLost

_LEASE_SECONDS = 600.0
_TURN_SECONDS = 0.5  # how soon the farm notices changes that others make to the study
_PRUNE_SECONDS = 10.0
_LEAVE_SECONDS = 20.0


class _Turn(NamedTuple):
    held: dict[str, Params | None]
    """The farm's trials, with the parameters of those that are not running yet."""
    carry_on: bool


def has_work(study: Study, now: float) -> bool:
    """Whether there are trials to hand out, or ones to take back from an earlier farm."""
    return study.status(now).state == "running" or bool(_held_by(study, study.ledger.farm))


def give_up(study: Study, _: float, why: str) -> None:
    study.release([trial.id for trial in _held_by(study, study.ledger.farm)])
    study.pause("evaluator", why)


class Farm:
    def __init__(self, desk: StudyActor, bench: TrialExecutor) -> None:
        self._desk = desk
        self._bench = bench
        self._worker = f"farm-{uuid.uuid4().hex[:8]}"
        self._running: dict[str, asyncio.Task[Report]] = {}
        self._pruned: set[int] = set()

    async def run(self) -> None:
        """Until the study stops running or another farm claims it. What is unfinished then is given back."""
        await self._desk.do(lambda study, _: study.claim_farm(self._worker))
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
        try:
            turn = await self._desk.do(partial(self._turn, ended=ended, busy=busy))
        except StorageDown:  # the simulations go on, and their results wait here
            await asyncio.sleep(_TURN_SECONDS)
            return True
        for trial_id in self._running.keys() - (busy & turn.held.keys()):
            self._running.pop(trial_id).cancel()
        for trial_id, params in turn.held.items():
            if params is not None:
                self._running[trial_id] = asyncio.create_task(self._bench.evaluate(trial_id, params))
        return turn.carry_on

    def _turn(self, study: Study, now: float, ended: dict[str, Report | TaskLost], busy: set[str]) -> _Turn:
        ours = study.ledger.farm == self._worker  # the fence: a farm that was replaced only tells
        for trial_id, outcome in ended.items():
            if isinstance(outcome, Report):
                _tell(study, now, outcome)
            elif ours:
                study.lose(now, trial_id, str(outcome))
        if not ours:
            return _Turn({}, False)
        held = _held_by(study, self._worker)
        study.heartbeat(now, [trial.id for trial in held if (trial.lease_expires or 0) - now < _LEASE_SECONDS / 2])
        held += study.ask(now, study.ledger.limits.workers - len(held), self._worker, _LEASE_SECONDS)
        return _Turn({trial.id: None if trial.id in busy else trial.params for trial in held}, has_work(study, now))

    async def _leave(self) -> None:
        finished = [task for task in self._running.values() if task.done() and not task.exception()]
        for task in self._running.values():
            task.cancel()
        await asyncio.gather(*self._running.values(), return_exceptions=True)

        def give_back(study: Study, now: float) -> None:
            for task in finished:
                _tell(study, now, task.result())
            study.release([trial.id for trial in _held_by(study, self._worker)])

        with suppress(ServiceError, ClusterDown, TimeoutError):  # the next farm does it instead
            async with asyncio.timeout(_LEAVE_SECONDS):
                await self._desk.do(give_back)
                await self._prune()

    async def _prune_forever(self) -> None:
        while self._bench.keeps_front:
            await asyncio.sleep(_PRUNE_SECONDS)
            with suppress(ServiceError, ClusterDown):
                await self._prune()

    async def _prune(self) -> None:
        def beaten(study: Study, _: float) -> dict[int, str]:
            spared = self._pruned.union(study.ledger.front.numbers().tolist())
            complete = study.ledger.in_state(TrialState.COMPLETE)
            return {trial.number: trial.id for trial in complete if trial.number not in spared}

        if self._bench.keeps_front and (trials := await self._desk.do(beaten, slow=True)):
            await self._bench.prune(list(trials.values()))
            self._pruned.update(trials)


def _outcome(task: asyncio.Task[Report]) -> Report | TaskLost:
    try:
        return task.result()
    except TaskLost as lost:
        return lost


def _held_by(study: Study, worker: str | None) -> list[Trial]:
    return [trial for trial in study.ledger.pending if worker is not None and trial.worker == worker]


def _tell(study: Study, now: float, report: Report) -> None:
    """A result that the study refuses fails its trial, since there is nobody to send it back to."""
    try:
        study.tell(now, [report])
    except InvalidInput as refusal:
        why = "; ".join(str(fault._replace(path=fault.path[2:])) for fault in refusal.faults)
        study.tell(now, [report.model_copy(update={"values": None, "error": why})])
