"""The campaigns of one server, by name."""

import asyncio
import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from paretod.algorithms import ALGORITHMS
from paretod.campaign.plan import Plan
from paretod.campaign.planning import plan_of
from paretod.campaign.spec import CampaignSpec
from paretod.problems import PROBLEMS
from paretod.study.spec import StudySpec, differences
from paretod_client.text import did_you_mean
from paretod_common.errors import invalid, quote, within
from paretod_service.errors import Conflict, NoSuchCampaign, Unreadable
from paretod_service.evaluators import BuiltIn, Simulator
from paretod_service.evaluators.registry import Registry
from paretod_service.storage.campaigns import CampaignStore, Header
from paretod_service.storage.folder import DataFolder
from paretod_service.thread_pools import SPECS
from paretod_workers.plug_ins import require_unedited

_OF_A_STUDY = {"variables", "objectives", "constraints", "max_failures"}


@dataclass
class CampaignManager:
    store: CampaignStore
    registry: Registry
    folder: DataFolder
    warnings: dict[str, str] = field(default_factory=dict)
    """Why this coordinator is making no runs, by the campaign's uid."""

    async def submit(self, spec: CampaignSpec) -> bool:
        """Make whatever runs are missing. True if the campaign is new. An old one may grow, and loses no result."""
        plan = await SPECS.do(lambda: self._plan_of(spec))
        written = await asyncio.to_thread(plan.model_dump_json)
        while True:
            uid = await self.store.uid_of(spec.name)
            if uid is not None:
                await self.store.header(uid)  # refuses a later release's
            orphans = await self.store.save(uid or uuid.uuid4().hex, plan, written, new=uid is None)
            if uid is not None and orphans:
                why = _what_changed(await self.plan(uid, spec.name), plan, orphans)
                raise Conflict(f"a different campaign is named {quote(spec.name)}: {why}")
            if orphans is not None:
                return uid is None

    async def find(self, name: str) -> Header:
        uid = await self.store.uid_of(name)
        if uid is None or (header := await self.store.header(uid)) is None:
            raise NoSuchCampaign(name, did_you_mean(name[:200], await self.store.names()))
        return header

    async def plan(self, uid: str, name: str = "") -> Plan:
        if (stored := await self.store.plan(uid)) is None:
            raise NoSuchCampaign(name)
        try:
            return await asyncio.to_thread(Plan.model_validate_json, stored)
        except ValueError as error:
            raise Unreadable(f"the campaign's plan cannot be read: {error}") from error

    async def delete(self, name: str) -> None:
        if (uid := await self.store.uid_of(name)) is None:
            raise NoSuchCampaign(name)
        await self.store.delete(uid, name)
        for folder in (self.folder.trials(name, uid), self.folder.reports(uid)):
            await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)

    def _plan_of(self, spec: CampaignSpec) -> Plan:
        for position, algorithm in enumerate(spec.algorithms):
            with within("algorithms", position):
                require_unedited(ALGORITHMS, "algorithm", algorithm.name)
        for position, problem in enumerate(spec.problems):
            with within("problems", position):
                require_unedited(PROBLEMS, "problem", problem.name)
        return plan_of(spec, self._resolve)

    def _resolve(self, name: str, options: dict[str, Any]) -> str | StudySpec:
        evaluator = self.registry.find(name)
        if evaluator is None:
            raise invalid(f"unknown problem {quote(name)}; {self.registry.suggest(name)}")
        if isinstance(evaluator, BuiltIn):
            return evaluator.name
        if isinstance(evaluator, Simulator) and evaluator.packed.queue is not None:
            raise invalid("a campaign runs on Ray, and submits no jobs; register the evaluator without a queue")
        for stray in sorted(options.keys() - _OF_A_STUDY):
            raise invalid(f"unknown field; a simulator takes {', '.join(sorted(_OF_A_STUDY))}", stray)
        study = evaluator.admit(StudySpec.parse({"name": "run", **options}))
        study.check()
        return study


def _what_changed(old: Plan, new: Plan, orphans: Sequence[str]) -> str:
    cell = min((cell for cell in old.cells if cell.key in set(orphans[:100])), key=old.cells.index)
    contest = old.contests[cell.contest]
    results = f"it holds results of {quote(cell.label)} on {quote(contest.label)}"
    for same in (each for each in new.cells if each.key == cell.key):
        return f"{results} past run {same.runs}, so runs cannot be lowered to that"
    for twin in new.cells:
        if (twin.label, new.contests[twin.contest].label) == (cell.label, contest.label):
            before, after = (
                {**terms.model_dump(), "algorithm": {"name": each.name, **each.options}}
                for terms, each in ((contest, cell), (new.contests[twin.contest], twin))
            )
            return f"{results}, where {'; '.join(list(differences(before, after))[:5])}"
    return f"{results}, which this spec leaves out"
