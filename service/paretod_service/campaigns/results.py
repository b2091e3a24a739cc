"""Reading a campaign's runs back, in the order of its problems, algorithms and run numbers."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from paretod.arrays import FloatArray
from paretod.campaign.plan import Plan, RunId
from paretod_client.records import Run
from paretod_common.errors import invalid, quote, suggest
from paretod_service.storage.campaigns import CampaignStore

_PER_READ = 200


class RunReader:
    def __init__(self, store: CampaignStore, uid: str, plan: Plan) -> None:
        self.plan = plan
        self._store, self._uid = store, uid
        self.cells = {(cell.label, plan.contests[cell.contest].label): cell for cell in plan.cells}
        """By the labels of the algorithm and the problem."""

    async def runs(
        self, start: int = 0, algorithm: str | None = None, problem: str | None = None
    ) -> AsyncIterator[tuple[int, Run]]:
        """The runs that have ended, each with its index in the plan."""
        wanted = chain.from_iterable(
            each[max(0, start - each.start) :] for each in self.plan.places(algorithm, problem)
        )
        while indices := list(islice(wanted, _PER_READ)):
            slots = {RunId(cell.key, run): index for index in indices for cell, run in [self.plan.at(index)]}
            for slot, score, _, error in await self._store.outcomes(self._uid, list(slots)):
                cell, _ = self.plan.at(slots[slot])
                contest = self.plan.contests[cell.contest]
                seconds, indicators, curves = score[:3] if score else (None, {}, {})
                identity = cell.label, contest.label, slot.run, contest.seed_of(slot.run)
                run = Run(*identity, seconds, None if score else error, indicators, curves, contest.checkpoints)
                if score:
                    run = replace(run, violation=score.violation, first_feasible=score.first_feasible)
                yield slots[slot], run

    def check_labels(self, algorithm: str | None, problem: str | None) -> None:
        for index, (field, label) in enumerate({"algorithm": algorithm, "problem": problem}.items()):
            known = dict.fromkeys(labels[index] for labels in self.cells)
            if label is not None and label not in known:
                raise invalid(f"{quote(label)} is no label in this campaign; {suggest(label, known)}", field)

    async def with_front(self, run: Run) -> Run:
        """The run with its final front, in the problem's own signs, unless it failed."""
        if run.error is not None:
            return run
        (front,) = await self.fronts(run.algorithm, run.problem, [run.run])
        signs = self.plan.contests[self.cells[run.algorithm, run.problem].contest].signs
        return replace(run, front=(front * signs).tolist())

    async def fronts(self, algorithm: str, problem: str, runs: Sequence[int]) -> list[FloatArray]:
        """The final fronts of these runs, with every objective minimised."""
        cell = self.cells[algorithm, problem]
        objectives = self.plan.contests[cell.contest].objectives
        return await self._store.fronts(self._uid, [RunId(cell.key, run) for run in runs], objectives)
