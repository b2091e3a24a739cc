"""Reading a campaign's runs back, in the order of its problems, algorithms and run numbers."""

from collections.abc import AsyncIterator, Sequence
from itertools import chain, islice

from paretod.arrays import FloatArray
from paretod.campaign.plan import Cell, Plan, Slot
from paretod.errors import invalid, quote, suggest
from paretod_service.reports.findings import Run
from paretod_service.storage.campaigns import CampaignStore

_PER_READ = 200


class Results:
    def __init__(self, store: CampaignStore, uid: str, plan: Plan) -> None:
        self.plan = plan
        self._store = store
        self._uid = uid
        self._cells = {(cell.label, plan.contests[cell.contest].label): cell for cell in plan.cells}

    async def runs(
        self, start: int = 0, algorithm: str | None = None, problem: str | None = None
    ) -> AsyncIterator[tuple[int, Run]]:
        """Those that have ended, each with its place in the plan."""
        wanted = chain.from_iterable(
            each[max(0, start - each.start) :] for each in self.plan.places(algorithm, problem)
        )
        while places := list(islice(wanted, _PER_READ)):
            slots = {Slot(cell.key, run): place for place in places for cell, run in [self.plan.at(place)]}
            for slot, score, _, error in await self._store.outcomes(self._uid, list(slots)):
                cell, _ = self.plan.at(slots[slot])
                contest = self.plan.contests[cell.contest]
                seconds, indicators, curves = score or (None, {}, {})
                identity = cell.label, contest.label, slot.run, contest.seed_of(slot.run)
                yield slots[slot], Run(*identity, seconds, None if score else error, indicators, curves)

    def check_labels(self, algorithm: str | None, problem: str | None) -> None:
        for place, (field, label) in enumerate({"algorithm": algorithm, "problem": problem}.items()):
            known = dict.fromkeys(labels[place] for labels in self._cells)
            if label is not None and label not in known:
                raise invalid(f"{quote(label)} is no label in this campaign; {suggest(label, known)}", field)

    def cell(self, algorithm: str, problem: str) -> Cell:
        return self._cells[algorithm, problem]

    async def fronts(self, algorithm: str, problem: str, runs: Sequence[int]) -> list[FloatArray]:
        """With every objective minimised."""
        cell = self.cell(algorithm, problem)
        objectives = self.plan.contests[cell.contest].objectives
        return await self._store.fronts(self._uid, [Slot(cell.key, run) for run in runs], objectives)
