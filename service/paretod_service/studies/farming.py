"""What a farm does to its study."""

import uuid
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from paretod.study.results import Report
from paretod.study.study import Study
from paretod.study.trials import Trial, TrialState
from paretod.study.versions import FARM_PREFIX
from paretod_client.wrapper.job import Attempt
from paretod_client.wrapper.trial import Design
from paretod_common.errors import InvalidInput
from paretod_service.studies.actor import StudyActor
from paretod_service.studies.jobs import Asking

_LEASE_SECONDS = 600.0

Ended = Mapping[str, Report | Exception]
"""By a trial's id, its result, or why it was lost with its worker."""


class Turn(NamedTuple):
    held: dict[str, Design | None]
    """The farm's trials, with the designs of those that are not running yet."""
    carry_on: bool


class FarmedStudy:
    """A study as one farm works on it. Once another farm has claimed it, this one can only tell."""

    def __init__(self, actor: StudyActor) -> None:
        self.config = actor.config
        self._actor = actor
        self._worker = FARM_PREFIX + uuid.uuid4().hex[:8]

    async def has_work(self) -> bool:
        """Whether there are trials to hand out, or ones to take back from an earlier farm."""
        return await self._actor.do(_has_work)

    async def workers(self) -> int:
        return await self._actor.do(lambda study, _: study.state.limits.workers)

    async def claim(self, evaluator: str, files: dict[str, str]) -> None:
        await self._actor.do(lambda study, now: study.claim_farm(self._worker, evaluator, files, now))

    async def tell(self, ended: Ended) -> None:
        """Record what has ended, and renew the leases of the rest."""
        await self._actor.do(lambda study, now: self._tell(study, now, ended))

    async def turn(self, ended: Ended, running: Collection[str]) -> Turn:
        """`tell`, and then ask for as many trials as there are free workers."""

        def free_workers(study: Study) -> int:
            is_ours = study.state.farm == self._worker
            return study.state.limits.workers - len(_held_by(study, self._worker)) if is_ours else 0

        def hand_out(study: Study, now: float, _: Any) -> Turn:
            if study.state.farm != self._worker:
                return Turn({}, False)
            study.ask(now, free_workers(study), self._worker, _LEASE_SECONDS)
            held = {
                trial.id: None if trial.id in running else _design(study, trial)
                for trial in _held_by(study, self._worker)
            }
            return Turn(held, _has_work(study, now))

        return await self._actor.do(
            Asking(free_workers, hand_out, lambda study, now: self._tell(study, now, ended))
        )

    async def leave(self, ended: Ended) -> None:
        """`tell`, and give back the rest."""

        def leave(study: Study, now: float) -> None:
            self._tell(study, now, ended)
            study.release([trial.id for trial in _held_by(study, self._worker)])

        await self._actor.do(leave)

    async def give_up(self, reason: str, detail: str) -> None:
        def give_up(study: Study, _: float) -> None:
            study.release([trial.id for trial in _held_by(study, study.state.farm)])
            study.pause(reason, detail)

        await self._actor.do(give_up)

    async def attempt(self, trial_id: str) -> Attempt:
        trial = await self._actor.do(lambda study, _: study.state.find(trial_id))
        return Attempt(trial_id, trial.retries if trial else 0)

    async def over(self, attempts: Collection[Attempt]) -> list[Attempt]:
        """Those for which neither this farm nor a later one will ask."""

        def find(study: Study, now: float) -> list[Attempt]:
            trials = _held_by(study, study.state.farm)
            if study.status(now).state != "finished":
                trials += study.state.queue.requeued
            wanted = {Attempt(trial.id, trial.retries) for trial in trials}
            return [attempt for attempt in attempts if attempt not in wanted]

        return await self._actor.do(find)

    async def dominated(self) -> dict[int, str]:
        """The ids of the complete trials that are off the front and still have a folder, by number."""

        def find(study: Study, _: float) -> dict[int, str]:
            front, complete = set(study.state.front.numbers().tolist()), study.state.in_state(TrialState.COMPLETE)
            return {trial.number: trial.id for trial in complete if trial.folder and trial.number not in front}

        return await self._actor.do(find, in_thread=True)

    async def forget_folders(self, numbers: list[int]) -> None:
        await self._actor.do(lambda study, _: study.forget_folders(numbers))

    def _tell(self, study: Study, now: float, ended: Ended) -> bool:
        for trial_id, outcome in ended.items():
            if isinstance(outcome, Report):
                _tell_or_fail(study, now, outcome)
            elif study.state.farm == self._worker:
                study.lose(now, trial_id, str(outcome))
        held = _held_by(study, self._worker)
        study.heartbeat(now, [trial.id for trial in held if (trial.lease_expires or 0) - now < _LEASE_SECONDS / 2])
        return True


def _design(study: Study, trial: Trial) -> Design:
    return Design(trial.id, trial.params, trial.number, study.config.trial_seed(trial.number))


def _has_work(study: Study, now: float) -> bool:
    return study.status(now).state == "running" or bool(_held_by(study, study.state.farm))


def _held_by(study: Study, worker: str | None) -> list[Trial]:
    return [trial for trial in study.state.pending if worker is not None and trial.worker == worker]


def _tell_or_fail(study: Study, now: float, report: Report) -> None:
    """A result that the study refuses fails its trial, since there is nobody to send it back to."""
    try:
        study.tell(now, [report])
    except InvalidInput as refusal:
        why = "; ".join(str(fault._replace(path=fault.path[2:])) for fault in refusal.faults)
        study.tell(now, [report.model_copy(update={"values": None, "error": why})])
