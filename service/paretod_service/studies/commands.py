"""Everything that changes a study, by name. Replies that an idempotency key can bring back are JSON already."""

import asyncio
import hashlib
import secrets
import shutil
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import TypeVar

import orjson

from paretod.study import events
from paretod.study.config import StudyConfig
from paretod.study.spec import Definition, Limits, StudySpec
from paretod.study.study import Study
from paretod.validation import Model
from paretod_common.errors import quote, within
from paretod_service.callers import CALLER
from paretod_service.errors import Conflict, Forbidden, NoSuchStudy
from paretod_service.evaluators import Registered
from paretod_service.importing import read_file
from paretod_service.studies import importing, telemetry, views
from paretod_service.studies.jobs import Asking, Command, Idempotency
from paretod_service.studies.manager import StudyManager
from paretod_service.studies.replica import open_config
from paretod_service.studies.requests import Ask, Changes, Ended, Enqueue, Ids, ImportQuery, Progress, Release, Tell
from paretod_service.thread_pools import FILES, SPECS
from paretod_workers.plug_in_files import using

_LARGE_BATCH = 200  # a command on more trials runs in a thread
_RETRY_AFTER = 1

_T = TypeVar("_T")
_Change = Callable[[Study, Sequence[str]], list[bool]]


class StudyCommands:
    def __init__(self, manager: StudyManager) -> None:
        self._manager = manager

    async def create(self, submitted: StudySpec) -> bool:
        """True if the study is new, and False if the same one exists."""
        store, caller = self._manager.store, CALLER.get()
        caller.require("worker", submitted.name)
        if not caller.has("admin"):
            await self._check_joining(submitted)
        spec, digest = await SPECS.do(lambda: self._with_evaluator(submitted))
        while True:
            existing = (stored := await store.find(spec.name)) and open_config(spec.name, stored)
            if existing and not _differences(existing, spec):
                return False  # even if a new study could no longer have that spec
            try:
                differences = existing and await self._differences_now(spec)
            except NoSuchStudy:  # deleted just now
                continue
            if existing and not differences:
                return False
            if not existing:
                caller.require("admin")
            config, first = await SPECS.do(lambda: self._new_study(spec, digest, caller.name))
            if existing:
                raise Conflict(f"a different study is named {quote(spec.name)}: {differences}")
            if await store.create(spec.name, config.uid, config.dumps(), first, farmed=bool(spec.evaluator)):
                telemetry.announce(spec.name, f"created, with {config.algorithm} and the seed {config.seed}")
                self._manager.pool.prepare()
                return True

    async def _check_joining(self, spec: StudySpec) -> None:
        """A worker gets no further with another evaluator, which may be that of a study that it cannot see."""
        if (stored := await self._manager.store.find(spec.name)) is None:
            raise Forbidden(f"there is no study named {quote(spec.name)} yet, and only an admin may create it")
        if (own := open_config(spec.name, stored).spec.evaluator) != spec.evaluator:
            raise Conflict(f"a different study is named {quote(spec.name)}: its evaluator is {quote(own)}")

    def _new_study(
        self, spec: StudySpec, evaluator_digest: str | None, by: str | None
    ) -> tuple[StudyConfig, bytes]:
        """A new study's config, and the first entry of its journal."""
        seed = secrets.randbelow(2**32) if spec.seed is None else spec.seed
        with self._using(spec.algorithm.name, spec.name):
            spec.check()
            study = Study(StudyConfig.new(uuid.uuid4().hex, time.time(), spec, seed, evaluator_digest))
        study.enqueue(spec.start)
        study.sign(study.config.created, by, "created")
        return study.config, events.dumps(study.take_events())

    def _using(self, algorithm: str, study: str) -> AbstractContextManager[None]:
        with within("algorithm"):
            return using(self._manager.registry.plug_ins.for_study(algorithm, study))

    async def _differences_now(self, spec: StudySpec) -> str:
        """Empty if any revision of the study had this spec, so that a worker which knows one can join."""

        def compare(study: Study, _: float) -> str:
            configs = [study.config, *(replace(study.config, spec=each) for each in study.state.earlier_specs)]
            found = [_differences(each, spec) for each in configs]
            return found[0] if all(found) else ""

        return await self._manager.do(spec.name, compare, in_thread=True)

    def _with_evaluator(self, spec: StudySpec) -> tuple[StudySpec, str | None]:
        """The spec with what it left to its evaluator filled in, and the evaluator's digest."""
        if spec.evaluator is None:
            return spec, None
        with within("evaluator"):
            evaluator = self._manager.registry.require(spec.evaluator)
        return evaluator.admit(spec), evaluator.digest

    async def change(self, name: str, changes: Changes) -> None:
        given = {field: getattr(changes, field) for field in changes.model_fields_set - {"paused"}}
        is_revision = not given.keys().isdisjoint(Definition.model_fields)
        evaluator = await self._evaluator_of(name) if is_revision else None

        def change(study: Study, now: float) -> None:
            if is_revision:  # an evaluator that is not here now has its say before a farm runs it
                admit = partial(evaluator.admit_revision, study.spec) if evaluator else lambda spec: spec
                with self._using(given.get("algorithm", study.spec.algorithm).name, name):
                    study.revise(now, given, admit)
            study.change_limits({field: given[field] for field in given.keys() & Limits.model_fields})
            if changes.paused:
                study.pause()
            elif "paused" in changes.model_fields_set:
                study.resume()

        await self._manager.do(name, _signed(change), in_thread=is_revision)

    async def _evaluator_of(self, name: str) -> Registered | None:
        named = (await self._manager.actor(name)).config.spec.evaluator
        return await asyncio.to_thread(self._manager.registry.find, named) if named else None

    async def delete(self, name: str) -> None:
        if (uid := await self._manager.store.delete(name)) is None:
            raise NoSuchStudy(name)
        self._manager.forget(name)
        telemetry.announce(name, "deleted")
        telemetry.forget(name)
        for clean_up in self._manager.clean_ups:
            await clean_up(name, uid)
        await asyncio.to_thread(shutil.rmtree, self._manager.folder.trials(name, uid), ignore_errors=True)

    async def ask(self, name: str, body: Ask, key: str | None) -> bytes:
        await self._expect_draw(name)
        asking = Asking(partial(_count, body), lambda study, now, _: orjson.dumps(_hand_out(study, now, body)))
        return await self._manager.do(
            name, asking, in_thread=body.count > _LARGE_BATCH, idempotency=_once(key, "ask", body)
        )

    async def tell(self, name: str, body: Tell, key: str | None) -> bytes:
        """The results are stored at once, even if the reply has to wait for new designs."""
        by = CALLER.get().name

        def record(study: Study, now: float) -> list[views.ToldResult]:
            with within("ask"):  # before anything changes
                _count(body.ask, study)
            told = zip(body.results, study.tell(now, body.results, by), strict=True)
            return [{"id": report.id, "status": status} for report, status in told]

        def reply(study: Study, now: float, results: list[views.ToldResult]) -> bytes:
            return orjson.dumps(views.ToldReply(**_hand_out(study, now, body.ask), results=results))

        if body.ask:
            await self._expect_draw(name)
        asking = Asking(partial(_count, body.ask), reply, before=record, answers_anyway=bool(body.results))
        is_large = len(body.results) + (body.ask.count if body.ask else 0) > _LARGE_BATCH
        return await self._manager.do(name, asking, in_thread=is_large, idempotency=_once(key, "tell", body))

    async def _expect_draw(self, name: str) -> None:
        if not (await self._manager.actor(name)).is_loaded:
            self._manager.pool.prepare()  # a search process starts while the study loads

    async def heartbeat(self, name: str, body: Ids) -> bytes:
        def renew(study: Study, now: float) -> list[views.Renewal]:
            return [
                {
                    "id": trial_id,
                    "wanted": bool(trial),
                    "lease_expires": views.moment(trial.lease_expires if trial else None),
                }
                for trial_id, trial in zip(body.ids, study.heartbeat(now, body.ids), strict=True)
            ]

        return await self._each(name, renew, len(body.ids) > _LARGE_BATCH, None)

    async def progress(self, name: str, body: Progress) -> views.Wanted:
        def report(study: Study, now: float) -> views.Wanted:
            return {"wanted": study.progress(now, body.id, body.step, body.values) is not None}

        return await self._manager.do(name, report)

    async def release(self, name: str, body: Release, key: str | None) -> bytes:
        def release(study: Study, _: float) -> list[views.Change]:
            return _changes(body.ids, study.release(body.ids, body.worker), "released")

        return await self._each(name, release, len(body.ids) > _LARGE_BATCH, _once(key, "release", body))

    async def retry(self, name: str, body: Ended, key: str | None) -> bytes:
        def retry(study: Study, ids: Sequence[str]) -> list[bool]:
            if body.outdated:
                study.exclude([each for each in ids if (trial := study.state.find(each)) and not trial.outside])
            return study.retry(ids)

        command, is_large = await self._on_ended(name, body, retry, "queued"), len(body.ids) > _LARGE_BATCH
        return await self._each(name, command, is_large or body.outdated, _once(key, "retry", body))

    async def exclude(self, name: str, body: Ended, key: str | None) -> bytes:
        command = await self._on_ended(name, body, Study.exclude, "excluded")
        return await self._each(name, command, True, _once(key, "exclude", body))  # it rebuilds the front

    async def _on_ended(self, name: str, body: Ended, change: _Change, status: str) -> Command[list[views.Change]]:
        evaluator = await self._evaluator_of(name) if body.outdated else None

        def command(study: Study, _: float) -> list[views.Change]:
            ids = study.outdated(evaluator.digest if evaluator else None) if body.outdated else body.ids
            return _changes(ids, change(study, ids), status)

        return _signed(command)

    async def enqueue(self, name: str, body: Enqueue, key: str | None) -> bytes:
        def enqueue(study: Study, _: float) -> list[views.Change]:
            return [
                {"id": trial.id, "status": "queued" if new else "duplicate"}
                for trial, new in study.enqueue(body.params)
            ]

        return await self._each(name, _signed(enqueue), True, _once(key, "enqueue", body))  # rules can be slow

    async def _each(self, name: str, command: Command[object], in_thread: bool, once: Idempotency | None) -> bytes:
        """Run a command that has a result for each trial."""

        def reply(study: Study, now: float) -> bytes:
            results = command(study, now)
            return orjson.dumps({**views.standing(study, now), "results": results})

        return await self._manager.do(name, reply, in_thread=in_thread, idempotency=once)

    async def import_results(self, name: str, data: bytes, query: ImportQuery, key: str | None) -> bytes:
        with FILES.place():
            spec = await self._manager.do(name, lambda study, _: study.spec)
            parsed = await FILES.run(lambda: read_file(data, spec, query.sheet, query.decimal))
            content = f"import {query.model_dump_json()} {hashlib.blake2b(data).hexdigest()}" if key else ""
            return await importing.record(self._manager, name, parsed, key, content)


def _signed(command: Command[_T]) -> Command[_T]:
    """The command, with a record of who gave it if it changes anything."""
    by = CALLER.get().name

    def run(study: Study, now: float) -> _T:
        with study.signing(now, by):
            return command(study, now)

    return run


def _differences(existing: StudyConfig, spec: StudySpec) -> str:
    if spec.seed == existing.seed:  # naming the seed that was drawn describes the same study
        spec = spec.model_copy(update={"seed": existing.spec.seed})
    return "; ".join(existing.spec.differences(spec)[:10])


def _once(key: str | None, command: str, body: Model) -> Idempotency | None:
    return Idempotency.of(key, command + body.model_dump_json()) if key else None


def _count(ask: Ask | None, study: Study) -> int:
    study.spec.check_batch(count := ask.count if ask else 0, "count")
    return count


def _hand_out(study: Study, now: float, ask: Ask | None) -> views.Asked:
    trials = study.ask(now, ask.count, ask.worker, ask.lease_seconds) if ask else []
    standing = views.standing(study, now)
    short = ask is not None and len(trials) < ask.count and standing["state"] == "running"
    return {
        **standing,
        "trials": [views.handout(trial, study.config) for trial in trials],
        "retry_after": _RETRY_AFTER if short else None,
    }


def _changes(ids: Sequence[str], changed: list[bool], status: str) -> list[views.Change]:
    return [{"id": each, "status": status if was else "unchanged"} for each, was in zip(ids, changed, strict=True)]
