"""The campaigns of one server, by name."""

import asyncio
import shutil
import uuid
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from paretod.arrays import FloatArray
from paretod.campaign import growth, planning
from paretod.campaign.plan import Experiment, Plan, ProblemInstance, RunId
from paretod.campaign.scores import pack
from paretod.campaign.spec import CampaignSpec
from paretod.problems import PROBLEMS
from paretod.study.spec import StudySpec, differences
from paretod_client.text import did_you_mean
from paretod_common.errors import InvalidInput, invalid, quote
from paretod_service.callers import CALLER, visible
from paretod_service.campaigns.results import check_labels
from paretod_service.errors import Conflict, NoSuchCampaign, Unreadable
from paretod_service.evaluators import BuiltIn, Simulator
from paretod_service.evaluators.plug_ins import unregistered
from paretod_service.evaluators.registry import Registry
from paretod_service.importing.fronts import RunName
from paretod_service.storage.campaigns import CampaignStore, Change, Header
from paretod_service.storage.folder import DataFolder
from paretod_service.thread_pools import SPECS
from paretod_workers.plug_in_files import PlugInFile, using
from paretod_workers.plug_ins import installed_version

_OF_A_STUDY = {"variables", "objectives", "constraints", "max_failures"}
_OF_RUNS = {"name", "options", "study", "objectives", "variables", "evaluations", "seed", "checkpoints"}


@dataclass
class CampaignManager:
    store: CampaignStore
    registry: Registry
    folder: DataFolder
    warnings: dict[str, str] = field(default_factory=dict)
    """Why this coordinator is making no runs, by the campaign's uid."""

    async def submit(self, spec: CampaignSpec) -> bool:
        """Compute whatever is missing. True if the campaign is new. An old one may grow, and loses no result."""
        CALLER.get().require("admin", spec.name)
        while True:
            uid = await self.store.uid_of(spec.name)
            header = None if uid is None else await self.store.header(uid)
            old = None if header is None else await self.plan(header.uid, spec.name)
            uid, revision = uid or uuid.uuid4().hex, 0 if header is None else header.revision
            change = await SPECS.do(lambda: self._change_to(spec, uid, old, revision))  # noqa: B023
            orphans = await self.store.save(uid, change)
            if old is not None and orphans:
                why = _what_changed(old, change.plan, orphans)
                raise Conflict(f"a different campaign is named {quote(spec.name)}: {why}")
            if orphans is not None:
                return old is None

    async def import_fronts(
        self, name: str, fronts: Mapping[RunName, FloatArray], contests: list[ProblemInstance]
    ) -> int:
        """Add runs from elsewhere, which were read for these problems. Returns how many of them were new."""
        numbers = defaultdict[tuple[str, str], list[int]](list)
        for algorithm, problem, run in sorted(fronts, key=lambda each: each.run):
            numbers[algorithm, problem].append(run)
        while True:
            old = await self.plan((header := await self.find(name)).uid, name)
            if old.contests != contests:
                raise Conflict(f"the problems of {quote(name)} changed while the file was read; import it again")
            plan = await SPECS.do(lambda: growth.with_imported(old, numbers))  # noqa: B023
            planning.check_size(len(plan.cells), 1)
            if not (new := await self._new_runs(header.uid, plan, fronts)):
                return 0
            change = await SPECS.do(lambda: Change.of(plan, header.revision, growth.to_measure(old, plan)))  # noqa: B023
            if await self.store.save(header.uid, change, new) is not None:
                return len(new)

    async def _new_runs(self, uid: str, plan: Plan, fronts: Mapping[RunName, FloatArray]) -> dict[RunId, bytes]:
        slots = {
            RunName(*labels, number): RunId(cell.key, run)
            for labels, cell in plan.by_labels.items()
            for run, number in enumerate(cell.imported, 1)
        }
        new, stored = {}, await self.store.traces(uid, [slots[name] for name in fronts], whole=False)
        for (name, front), known in zip(fronts.items(), stored, strict=True):
            if known is None:
                new[slots[name]] = pack(front)
            elif not np.array_equal(known.final_front(front.shape[1]), front):
                raise Conflict(
                    f"run {name.run} of {quote(name.algorithm)} on {quote(name.problem)} was imported with another "
                    "front; give this run another number, or discard the earlier ones"
                )
        return new

    async def discard(self, name: str, algorithm: str | None, problem: str | None) -> None:
        """Remove the results with these labels. Runs that are the campaign's own wait for its next submission."""
        if algorithm is None and problem is None:
            raise invalid("got neither, expected the label of an algorithm, of a problem, or both")
        while True:
            old = await self.plan((header := await self.find(name)).uid, name)
            check_labels(old, algorithm, problem)
            gone = {old.at(runs.start)[0].key for runs in old.places(algorithm, problem)}
            plan = old.with_cells(cell for cell in old.cells if not (cell.imported and cell.key in gone))
            try:
                planning.check_labels(plan)
            except InvalidInput as refusal:
                raise Conflict(f"the spec names what would be gone, so change it first: {refusal}") from None
            change = await SPECS.do(lambda: Change.of(plan, header.revision))  # noqa: B023
            if await self.store.discard(header.uid, change, [cell for cell in old.cells if cell.key in gone]):
                return

    async def find(self, name: str) -> Header:
        uid = await self.store.uid_of(name)
        if uid is None or (header := await self.store.header(uid)) is None:
            raise NoSuchCampaign(name, did_you_mean(name[:200], visible(await self.store.names())))
        return header

    async def plan(self, uid: str, name: str = "") -> Plan:
        if (stored := await self.store.plan(uid)) is None:
            raise NoSuchCampaign(name)
        try:
            return await asyncio.to_thread(Plan.loads, stored)
        except ValueError as error:
            raise Unreadable(f"the campaign's plan cannot be read: {error}") from error

    async def delete(self, name: str) -> None:
        if (uid := await self.store.uid_of(name)) is None:
            raise NoSuchCampaign(name)
        await self.store.delete(uid, name)
        for folder in (self.folder.trials(name, uid), self.folder.reports(uid), self.folder.plug_ins(uid)):
            await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)

    def _change_to(self, spec: CampaignSpec, uid: str, old: Plan | None, revision: int) -> Change:
        files = {name: self._file(name, spec.name, uid, old) for name in spec.names_in_files}

        @cache
        def version_of(kind: str, name: str) -> str | None:
            return files[name].version if name in files else installed_version(kind, name)

        with using(files.values()):
            plan = planning.plan_of(spec, self._resolve, version_of, old)
        for file in files.values():
            self.registry.plug_ins.kept(uid).keep(file.name, file.source)
        return Change.of(plan, revision, growth.to_measure(old, plan) if old else [])

    def _file(self, name: str, campaign: str, uid: str, old: Plan | None) -> PlugInFile:
        if file := self.registry.plug_ins.latest(name, campaign):
            return file
        if old is None or name not in old.plug_ins:
            raise unregistered(name)
        return self.registry.plug_ins.recorded(name, old.plug_ins[name], uid)

    def _resolve(self, name: str, options: dict[str, Any]) -> str | StudySpec:
        evaluator = self.registry.find(name)
        if evaluator is None and name in PROBLEMS:
            return name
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
    keys = set(orphans)
    cell = next(cell for cell in old.cells if cell.key in keys)
    labels = cell.label, old.contests[cell.contest].label
    results = "it holds results of {} on {}".format(*map(quote, labels))
    for same in (each for each in new.cells if each.key == cell.key):
        return f"{results} past run {same.runs}, so runs cannot be lowered to that"
    for name in (cell.name, old.contests[cell.contest].name):
        if (now := new.plug_ins.get(name)) and (then := old.plug_ins.get(name, now)) != now:
            return f"{results} from version {then} of {quote(name)}, which has been edited since and is now {now}"
    if twin := new.by_labels.get(labels):
        return f"{results}, where {'; '.join(list(differences(_terms(old, cell), _terms(new, twin)))[:5])}"
    return f"{results}, which this spec leaves out"


def _terms(plan: Plan, cell: Experiment) -> dict[str, Any]:
    algorithm = {"algorithm": {"name": cell.name, **cell.options}}
    return plan.contests[cell.contest].model_dump(include=_OF_RUNS) | algorithm
