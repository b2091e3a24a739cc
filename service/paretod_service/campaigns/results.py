"""Reading a campaign's runs back, in the order of its problems, algorithms and run numbers."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from paretod.arrays import FloatArray
from paretod.campaign.plan import Experiment, Plan, ProblemInstance, RunId
from paretod.campaign.scores import Score
from paretod.study.columns import variable_columns
from paretod_client.records import Run, flatten
from paretod_common.errors import invalid, quote, suggest
from paretod_service.storage.campaigns import CampaignStore

_PER_READ = 200


class RunReader:
    def __init__(self, store: CampaignStore, uid: str, plan: Plan) -> None:
        self.plan = plan
        self._store, self._uid = store, uid
        self.cells = plan.by_labels

    async def runs(
        self, start: int = 0, algorithm: str | None = None, problem: str | None = None
    ) -> AsyncIterator[tuple[int, Run]]:
        """The runs that have ended, measured in full or not, each with its index in the plan."""
        wanted = chain.from_iterable(
            each[max(0, start - each.start) :] for each in self.plan.places(algorithm, problem)
        )
        while indices := list(islice(wanted, _PER_READ)):
            slots = {RunId(cell.key, run): index for index in indices for cell, run in [self.plan.at(index)]}
            for stored in await self._store.outcomes(self._uid, list(slots)):
                cell, number = self.plan.at(index := slots[stored.slot])
                yield index, self._run(cell, number, stored.score or Score(None, {}, {}), stored.error)

    def _run(self, cell: Experiment, number: int, stored: Score, error: str | None) -> Run:
        contest = self.plan.contests[cell.contest]
        score = stored.by_names(contest, cell)
        seed = None if cell.imported else contest.seed_of(number)
        return Run(
            *(cell.label, contest.label, number, seed, score.seconds, error, score.indicators, score.curves),
            checkpoints=contest.checkpoints,
            violation=score.violation,
            first_feasible=score.first_feasible,
            standard_errors=score.standard_errors or {},
        )

    async def with_front(self, run: Run, *, designs: bool = False) -> Run:
        """The run with its final front, in the problem's own signs, if it got to one."""
        cell = self.cells[run.algorithm, run.problem]
        contest, slot = self.plan.contests[cell.contest], RunId(cell.key, run.run)
        (stored,) = await self._store.traces(self._uid, [slot], whole=designs)
        if stored is None:
            return run
        front = (stored.final_front(contest.objectives) * contest.signs).tolist()
        genes = stored.genes(contest.variables)
        return replace(run, front=front, designs=None if genes is None else _designs(contest, genes))

    async def fronts(self, algorithm: str, problem: str, runs: Sequence[int]) -> list[FloatArray]:
        """The final fronts of these runs, with every objective minimised."""
        cell = self.cells[algorithm, problem]
        objectives = self.plan.contests[cell.contest].objectives
        stored = await self._store.traces(self._uid, [RunId(cell.key, run) for run in runs], whole=False)
        return [each.final_front(objectives) if each else np.empty((0, objectives)) for each in stored]


def check_labels(plan: Plan, algorithm: str | None, problem: str | None) -> None:
    for index, (field, label) in enumerate({"algorithm": algorithm, "problem": problem}.items()):
        known = dict.fromkeys(labels[index] for labels in plan.by_labels)
        if label is not None and label not in known:
            raise invalid(f"{quote(label)} is no label in this campaign; {suggest(label, known)}", field)


def variable_names(contest: ProblemInstance) -> list[str]:
    return [*variable_columns(contest.study)] if contest.study else [f"x{i + 1}" for i in range(contest.variables)]


def _designs(contest: ProblemInstance, genes: FloatArray) -> list[dict[str, Any]]:
    if contest.study:
        return [*map(flatten, contest.study.space.decode(genes))]
    names = variable_names(contest)
    return [dict(zip(names, row, strict=True)) for row in genes.tolist()]
