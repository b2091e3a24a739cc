"""Some of a study's trials, read a few at a time so that a long listing holds up nobody."""

from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeVar

from paretod.analysis.trial_table import TrialTable
from paretod.arrays import IntArray
from paretod.study import Study, queries
from paretod.study.state import StudyState
from paretod.study.trials import Trial, TrialState
from paretod_service.studies.actor import StudyActor
from paretod_service.studies.manager import StudyManager
from paretod_service.thread_pools import VIEWS

_T = TypeVar("_T")

_PER_COMMAND = 200
_PER_TURN = 4  # of the event loop


@dataclass
class Selection:
    """Each trial is read as it is when its turn comes, and left out if it has left `state` by then."""

    coordinator: StudyManager
    desk: StudyActor
    numbers: Sequence[int]
    state: TrialState | None
    result_names: list[str]

    @classmethod
    async def of(
        cls,
        coordinator: StudyManager,
        name: str,
        pick: Callable[[StudyState], Sequence[int]],
        state: TrialState | None,
    ) -> Self:
        desk, (numbers, names) = await _on_one_desk(coordinator, name, lambda led: (pick(led), [*led.result_names]))
        return cls(coordinator, desk, numbers, state, names)

    @classmethod
    async def in_sheet(
        cls, coordinator: StudyManager, name: str, pick: Callable[[TrialTable], IntArray], state: TrialState | None
    ) -> Self:
        """For a choice that takes a while."""
        desk, sheet = await _on_one_desk(coordinator, name, TrialTable.of)
        return cls(coordinator, desk, (await VIEWS.do(lambda: pick(sheet))).tolist(), state, sheet.results)

    async def __aiter__(self) -> AsyncIterator[Trial]:
        for start in range(0, len(self.numbers), _PER_COMMAND):
            for place, trial in enumerate(await self.desk.do(partial(self._copy, start=start))):
                if place % _PER_TURN == 0:
                    await self.coordinator.give_way()
                yield trial

    def _copy(self, study: Study, _: float, start: int) -> list[Trial]:
        return queries.copies(study.ledger, self.numbers[start : start + _PER_COMMAND], self.state)


async def _on_one_desk(
    coordinator: StudyManager, name: str, read: Callable[[StudyState], _T]
) -> tuple[StudyActor, _T]:
    """Even if the study is deleted and made anew meanwhile."""
    while True:
        uid, found = await coordinator.do(name, lambda study, _: (study.charter.uid, read(study.ledger)), slow=True)
        if (desk := await coordinator.desk(name)).charter.uid == uid:
            return desk, found
