"""Some of a study's trials, read a few at a time so that a long listing holds up nobody."""

from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from paretod.study import Study, queries
from paretod.study.ledger import Ledger
from paretod.study.trials import Trial, TrialState
from paretod_service.coordinator import Coordinator
from paretod_service.desk import Desk

_PER_COMMAND = 200
_PER_TURN = 4  # of the event loop


@dataclass
class Selection:
    """Each trial is read as it is when its turn comes, and left out if it has left `state` by then."""

    coordinator: Coordinator
    desk: Desk
    numbers: Sequence[int]
    state: TrialState | None
    result_names: list[str]

    @classmethod
    async def of(
        cls, coordinator: Coordinator, name: str, pick: Callable[[Ledger], Sequence[int]], state: TrialState | None
    ) -> Self:
        def read(study: Study, _: float) -> tuple[str, Sequence[int], list[str]]:
            return study.charter.uid, pick(study.ledger), list(study.ledger.result_names)

        while True:
            uid, numbers, result_names = await coordinator.do(name, read, slow=True)
            if (desk := await coordinator.desk(name)).charter.uid == uid:
                return cls(coordinator, desk, numbers, state, result_names)

    async def __aiter__(self) -> AsyncIterator[Trial]:
        for start in range(0, len(self.numbers), _PER_COMMAND):
            for place, trial in enumerate(await self.desk.do(partial(self._copy, start=start))):
                if place % _PER_TURN == 0:
                    await self.coordinator.give_way()
                yield trial

    def _copy(self, study: Study, _: float, start: int) -> list[Trial]:
        return queries.copies(study.ledger, self.numbers[start : start + _PER_COMMAND], self.state)
