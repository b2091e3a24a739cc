"""What a farm does to its study."""

import asyncio
import uuid
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from paretod.study.results import Report
from paretod.study.spec import StudySpec
from paretod.study.study import Study
from paretod.study.trials import Trial, TrialState
from paretod.study.versions import FARM_PREFIX
from paretod_client.wrapper.job import Attempt
from paretod_client.wrapper.progress import REFUSED, Point
from paretod_client.wrapper.trial import Design
from paretod_common.errors import InvalidInput
from paretod_service.errors import StorageDown
from paretod_service.studies.actor import StudyActor
from paretod_service.studies.jobs import Asking, Command

CANNOT_RUN = "The evaluator cannot run: {}"

_LEASE_SECONDS = 600.0

Ended = Mapping[str, Report | Exception]
"""By a trial's id, its result, or why it was lost with its worker."""


class Turn(NamedTuple):
    held: dict[str, Design | None]
    """The farm's trials, with the designs of those that are not running yet."""
    spec: StudySpec
    carry_on: bool


class FarmedStudy:
    """A study as one farm works on it. Once another farm has claimed it, this one can only tell."""

    def __init__(self, actor: StudyActor, admit: Callable[[StudySpec], object]) -> None:
        """`admit` refuses a spec that the evaluator cannot run."""
        self.config = actor.config
        """As it was created."""
        self._admit = admit
        self._admitted: StudySpec | None = None
        self._untold = deque[tuple[str, list[Point]]]()
        self._actor = actor
        self._worker = FARM_PREFIX + uuid.uuid4().hex[:8]

    async def has_work(self) -> bool:
        """Whether there are trials to hand out, or ones to take back from an earlier farm."""
        return await self._actor.do(_has_work)

    async def workers(self) -> int:
        return await self._actor.do(lambda study, _: study.state.limits.workers)

    async def claim(self, evaluator: str, files: dict[str, str]) -> None:
        await self._actor.do(lambda study, now: study.claim_farm(self._worker, evaluator, files, now))

    def note_progress(self, trial_id: str, points: list[Point]) -> None:
        """From any thread. They are recorded with the next results, and before them."""
        self._untold.append((trial_id, points))

    async def tell(self, ended: Ended) -> list[str]:
        """Record what has ended, renew the leases of the rest, and return their ids."""
        with self._telling(ended) as tell:
            return await self._actor.do(tell)

    async def turn(self, ended: Ended, running: Collection[str], jobs: Collection[Attempt]) -> Turn:
        """`tell`, and then ask for as many trials as there are free workers. `jobs` may be an earlier farm's."""

        def free_workers(study: Study) -> int:
            is_ours = study.state.farm == self._worker
            return study.state.limits.workers - len(_held_by(study, self._worker)) if is_ours else 0

        def hand_out(study: Study, now: float, _: Any) -> Turn:
            if study.state.farm != self._worker:
                return Turn({}, study.spec, False)
            if refusal := self._refusal(study.spec):  # those that are running were admitted, and go on
                study.release([trial.id for trial in _held_by(study, self._worker) if trial.id not in running])
                study.pause("evaluator", CANNOT_RUN.format(refusal))
            under_way = filter(None, (_trial_at(study, attempt) for attempt in jobs))
            study.take_up(now, under_way, free_workers(study), self._worker, _LEASE_SECONDS)
            study.ask(now, free_workers(study), self._worker, _LEASE_SECONDS)
            held = {
                trial.id: None if trial.id in running else _design(study, trial)
                for trial in _held_by(study, self._worker)
            }
            return Turn(held, study.spec, _has_work(study, now))

        with self._telling(ended) as tell:
            return await self._actor.do(Asking(free_workers, hand_out, tell))

    async def leave(self, ended: Ended) -> None:
        """`tell`, and give back the rest."""

        def leave(study: Study, now: float) -> None:
            tell(study, now)
            study.release([trial.id for trial in _held_by(study, self._worker)])

        with self._telling(ended) as tell:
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
            held, goes_on = {*_held_by(study, study.state.farm)}, study.status(now).state != "finished"
            return [
                attempt
                for attempt in attempts
                if not (trial := _trial_at(study, attempt))
                or not (trial in held or (goes_on and trial.state is TrialState.QUEUED))
            ]

        return await self._actor.do(find)

    async def dominated(self) -> dict[int, str]:
        """By number, the ids of the complete trials that still have a folder, and a design off the front."""

        def find(study: Study, now: float) -> dict[int, str]:
            if study.spec.noisy and study.status(now).state != "finished":  # a new sample can bring any design back
                return {}
            front = {study.state.trials[number].design for number in study.state.front.numbers().tolist()}
            complete = study.state.in_state(TrialState.COMPLETE)
            return {trial.number: trial.id for trial in complete if trial.folder and trial.design not in front}

        return await self._actor.do(find, in_thread=True)

    async def forget_folders(self, numbers: list[int]) -> None:
        await self._actor.do(lambda study, _: study.forget_folders(numbers))

    def _refusal(self, spec: StudySpec) -> InvalidInput | None:
        """The operator may have narrowed the evaluator, or a server that lacks it may have revised the study."""
        if spec is not self._admitted:
            try:
                self._admit(spec)
            except InvalidInput as refusal:
                return refusal
            self._admitted = spec
        return None

    @contextmanager
    def _telling(self, ended: Ended) -> Iterator[Command[list[str]]]:
        """A command that tells these, after the progress so far. That is kept if it may not have been stored."""
        progress = [self._untold.popleft() for _ in range(len(self._untold))]

        def tell(study: Study, now: float) -> list[str]:
            for trial_id, points in progress:
                if (trial := study.state.find(trial_id)) and trial.worker == self._worker:
                    _record_progress(study, now, trial, points)
            return self._tell(study, now, ended)

        try:
            yield tell
        except (StorageDown, asyncio.CancelledError):
            self._untold.extendleft(reversed(progress))
            raise

    def _tell(self, study: Study, now: float, ended: Ended) -> list[str]:
        for trial_id, outcome in ended.items():
            if isinstance(outcome, Report):
                _tell_or_fail(study, now, outcome)
            elif study.state.farm == self._worker:
                study.lose(now, trial_id, str(outcome))
        held = _held_by(study, self._worker)
        study.heartbeat(now, [trial.id for trial in held if (trial.lease_expires or 0) - now < _LEASE_SECONDS / 2])
        return [trial.id for trial in held]


def _design(study: Study, trial: Trial) -> Design:
    seed = study.config.trial_seed(trial.number)
    return Design(trial.id, trial.params, trial.number, seed, [*study.spec.abort_rules.names])


def _trial_at(study: Study, attempt: Attempt) -> Trial | None:
    """None if it has been retried since, or was never handed out, as after a restore."""
    trial = study.state.find(attempt.trial_id)
    return trial if trial and trial.started is not None and trial.retries == attempt.number else None


def _record_progress(study: Study, now: float, trial: Trial, points: list[Point]) -> None:
    try:
        for step, values in points:
            if trial.state is TrialState.PENDING:
                study.progress(now, trial.id, step, values)
    except InvalidInput as refusal:
        study.tell(now, [Report(id=trial.id, error=REFUSED.format(refusal))])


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
