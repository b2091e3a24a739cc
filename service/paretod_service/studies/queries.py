"""Everything that reads a study, by name. Long readings work on copies, so that the study goes on meanwhile."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import orjson

from paretod.analysis.bounds import PressedBound, pressed_bounds
from paretod.analysis.design_table import Tables, tables_of
from paretod.analysis.filters import meeting
from paretod.analysis.recommend import recommend_from
from paretod.analysis.suspects import warnings_of
from paretod.analysis.trial_table import TrialTable
from paretod.arrays import IntArray
from paretod.selection.subset import well_spread
from paretod.study import queries
from paretod.study.columns import variable_columns
from paretod.study.results import SEM_PREFIX
from paretod.study.spec import StudySpec
from paretod.study.state import StudyState
from paretod.study.study import Study
from paretod.study.trials import Trial, TrialState
from paretod_service.callers import visible
from paretod_service.errors import NoSuchStudy, NoSuchTrial, ServiceError, StorageDown
from paretod_service.studies import views
from paretod_service.studies.actor import StudyActor
from paretod_service.studies.insight import StudyInsight
from paretod_service.studies.manager import StudyManager
from paretod_service.studies.page import PAGE_ROWS, REPORT_ROWS, design_page, study_page
from paretod_service.studies.requests import PAGE, FrontQuery, RecommendQuery, TrialsQuery, ViewQuery
from paretod_service.thread_pools import VIEWS

_T = TypeVar("_T")

_DEFAULT_PAGE = 1000
_PER_COMMAND = 200
_PER_TURN = 4  # of the event loop
_REPORT_POINTS = 100
_WATCHED_SECONDS = 30.0  # after which a silent page is taken to be gone
_CHARTED = 40  # constraints, and variables, that a report can plot


class Listing(NamedTuple):
    """Some of a study's trials."""

    trials: AsyncIterator[views.TrialView]
    """Each is read as it is when its turn comes, and left out if it has left the listed state by then."""
    variables: list[str]
    results: list[str]
    """The names of their columns in a table."""
    estimated: list[str]
    """The results that have a standard error."""
    rest: dict[str, object]
    """The other fields of a page."""


class _Selection(NamedTuple):
    actor: StudyActor
    numbers: Sequence[int]
    spec: StudySpec
    results: list[str]
    is_front: bool


class StudyQueries:
    def __init__(self, manager: StudyManager) -> None:
        self._manager = manager
        self.insight = StudyInsight(manager)
        self._watched: dict[str, float] = {}
        """When a page last asked about each study that it took to be at work."""

    async def status(self, name: str) -> views.StudyView:
        named = (await self._manager.actor(name)).config.spec.evaluator
        digest = await asyncio.to_thread(self._manager.registry.digest, named) if named else None

        def read(study: Study, now: float) -> tuple[views.Summary, list[str], list[PressedBound]]:
            doubts = warnings_of(study.state)  # first, since reading a noisy front brings its size up to date
            return views.summarise(study, now, digest), doubts, pressed_bounds(study.state)

        actor, (summary, doubts, bounds) = await self._read(name, read, in_thread=False)
        view = self._view(actor, summary)
        view["warnings"] += doubts
        view["pressed_bounds"] = bounds
        return view

    async def all(self, limit: int | None, cursor: str) -> views.StudyList:
        """The studies from the name `cursor` on, each from its stored summary unless that is out of date."""
        names = [name for name in visible(await self._manager.store.names()) if name >= cursor]
        listing: views.StudyList = {
            "studies": [],
            "unreadable": [],
            "next": next(iter(names[limit:] if limit else ()), None),
        }
        for name in names[:limit]:
            try:
                listing["studies"].append(await self._listed(name))
            except NoSuchStudy:
                continue
            except StorageDown:
                raise
            except Exception as error:  # whatever is wrong with one study, the others are listed
                listing["unreadable"].append({"name": name, "detail": str(error)})
        return listing

    async def _listed(self, name: str) -> views.StudyView:
        if (stored := await self._manager.store.find(name)) is None:
            raise NoSuchStudy(name)
        actor = self._manager.actor_of(name, stored)
        with suppress(ValueError, LookupError, TypeError):  # it is damaged, or another release's
            if stored.summary and not actor.unreadable:
                summary = views.Summary(*map(orjson.loads, stored.summary))
                if time.time() < summary.progress["holds_until"]:
                    return self._view(actor, summary)
        was_loaded = actor.is_loaded
        summary = await actor.do(views.summarise)
        actor.tidy(evict=not was_loaded)
        return self._view(actor, summary)

    def _view(self, actor: StudyActor, summary: views.Summary) -> views.StudyView:
        warnings = self._manager.warnings.get(actor.config.uid, []) + actor.search_warnings
        return views.study_view(actor.config, summary, warnings)

    async def trials(self, name: str, query: TrialsQuery) -> Listing:
        size = query.limit or _DEFAULT_PAGE
        limit = size + 1 if query.format == "json" else query.limit

        def within_limits(table: TrialTable) -> IntArray:
            numbers = np.flatnonzero(meeting(table, query.where, query.state))
            return numbers[numbers >= query.cursor][:limit]

        if query.where:
            found = await self._select_in_table(name, within_limits)
        else:
            found = await self._select(
                name, lambda state: queries.numbers_from(state, query.cursor, query.state, limit)
            )
        if query.format != "json":
            return self._listing(found, query.state, None, {})
        return self._listing(found, query.state, size, {"next": next(map(str, found.numbers[size:]), None)})

    async def trial(self, name: str, trial_id: str) -> views.TrialDetail:
        def read(study: Study, _: float) -> views.TrialDetail:
            if (trial := study.state.find(trial_id)) is None:
                raise NoSuchTrial(name, trial_id)
            seed = study.config.trial_seed(trial.number)
            return {**views.trial_view(trial), "seed": seed, "progress": trial.progress or {}}

        return await self._manager.do(name, read)

    async def front(self, name: str, query: FrontQuery) -> Listing:
        def within_limits(table: TrialTable) -> IntArray:
            front = table.front_among(meeting(table, query.where))
            return front[well_spread(table.f[front], query.limit or len(front))][query.cursor :]

        if query.where:
            found = await self._select_in_table(name, within_limits, is_front=True)
        else:
            found = await self._select(
                name, lambda state: queries.front(state, query.limit)[query.cursor :].tolist(), is_front=True
            )
        if query.format != "json":
            return self._listing(found, TrialState.COMPLETE, None, {})
        following = str(query.cursor + PAGE) if len(found.numbers) > PAGE else None
        rest: dict[str, object] = {"next": following, "reason": None, "least_violating": []}
        if not found.numbers and not query.cursor:
            rest |= await found.actor.do(lambda study, _: _why_empty(study.state, query.where), in_thread=True)
        return self._listing(found, TrialState.COMPLETE, PAGE, rest)

    async def history(self, name: str, points: int) -> views.HistoryView:
        work_out = await self._manager.do(name, lambda study, _: queries.history_later(study.state, points))
        return views.history_view(await VIEWS.do(work_out))

    async def recommend(self, name: str, query: RecommendQuery) -> views.Recommendation:
        (_, table), reason, _ = await self._manager.do(name, _tabulate, in_thread=True)
        recommended = await VIEWS.do(
            lambda: recommend_from(
                table, table.front_among(meeting(table, query.where)), query.weight, query.target
            )
        )
        return views.recommendation(recommended, reason)

    async def page(self, name: str, query: ViewQuery) -> dict[str, Any]:
        """All that the dashboard draws of a study."""
        page, now = await self._page(name, query, PAGE_ROWS), time.monotonic()
        recent = {other: at for other, at in self._watched.items() if other != name and now - at < _WATCHED_SECONDS}
        self._watched = recent | ({name: now} if query.live else {})
        return page

    async def design(self, name: str, number: int) -> dict[str, Any]:
        """What the dashboard shows of a trial's design in a noisy study."""
        tables = await self._manager.do(name, lambda study, _: tables_of(study.state), in_thread=True)
        return await VIEWS.do(lambda: design_page(tables, number))

    def unwatch(self, name: str) -> None:
        """The study's page has been closed or hidden."""
        self._watched.pop(name, None)

    async def linger(self) -> None:
        """Before the server stops, give open pages the time to see that their studies have ended."""
        for name, at in [*self._watched.items()]:
            with suppress(ServiceError, TimeoutError):
                async with asyncio.timeout(at + _WATCHED_SECONDS - time.monotonic()):
                    status = await self.status(name)
                    if status["state"] != "running" and not status["counts"]["pending"]:
                        while name in self._watched:
                            await asyncio.sleep(0.05)

    async def _page(self, name: str, query: ViewQuery, rows: int) -> dict[str, Any]:
        tables, reason, now = await self._manager.do(name, _tabulate, in_thread=True)
        return await VIEWS.do(lambda: study_page(tables, query, reason, now, rows))

    async def report(self, name: str, wish: RecommendQuery) -> dict[str, Any]:
        """All that a study's report holds."""
        return await self.figures(name, wish) | {"insight": await self.insight.page(name)}

    async def figures(self, name: str, wish: RecommendQuery) -> dict[str, Any]:
        spec = await self._manager.do(name, lambda study, _: study.spec)
        charted = [*spec.constraints][:_CHARTED] + [*variable_columns(spec)][:_CHARTED]
        return {
            "status": await self.status(name),
            "view": await self._page(name, ViewQuery(axis=charted, **wish.model_dump()), REPORT_ROWS),
            "wish": wish.model_dump(),
            "history": await self.history(name, _REPORT_POINTS),
        }

    async def _read(
        self, name: str, read: Callable[[Study, float], _T], *, in_thread: bool = True
    ) -> tuple[StudyActor, _T]:
        """With the actor that it was read from, even if the study is deleted and made anew meanwhile."""
        while True:
            uid, found = await self._manager.do(
                name, lambda study, now: (study.config.uid, read(study, now)), in_thread=in_thread
            )
            if (actor := await self._manager.actor(name)).config.uid == uid:
                return actor, found

    async def _select(
        self, name: str, pick: Callable[[StudyState], Sequence[int]], is_front: bool = False
    ) -> _Selection:
        actor, found = await self._read(
            name, lambda study, _: (pick(study.state), study.spec, [*study.state.result_names])
        )
        return _Selection(actor, *found, is_front)

    async def _select_in_table(
        self, name: str, pick: Callable[[TrialTable], IntArray], is_front: bool = False
    ) -> _Selection:
        actor, table = await self._read(
            name, lambda study, _: tables_of(study.state).designs if is_front else TrialTable.of(study.state)
        )
        return _Selection(
            actor, (await VIEWS.do(lambda: pick(table))).tolist(), table.spec, table.results, is_front
        )

    def _listing(
        self, found: _Selection, state: TrialState | None, limit: int | None, rest: dict[str, object]
    ) -> Listing:
        numbers = found.numbers[:limit]

        def copy(study: Study, _: float, start: int) -> list[Trial]:
            copies = queries.copies(study.state, numbers[start : start + _PER_COMMAND], state)
            return [*map(study.state.archive.estimate, copies)] if found.is_front else copies

        async def trials() -> AsyncIterator[views.TrialView]:
            for start in range(0, len(numbers), _PER_COMMAND):
                for index, trial in enumerate(await found.actor.do(partial(copy, start=start))):
                    if index % _PER_TURN == 0:
                        await self._manager.yield_to_requests()
                    yield views.trial_view(trial)

        spec = found.spec
        estimated = spec.results if found.is_front and spec.noisy else []
        elsewhere = {*spec.variables, *(SEM_PREFIX + each for each in estimated)}
        results = [each for each in found.results if each not in elsewhere]
        return Listing(trials(), [*variable_columns(spec)], results, estimated, rest)


def _tabulate(study: Study, now: float) -> tuple[Tables, str | None, float]:
    return tables_of(study.state), queries.why_no_front(study.state), now


def _why_empty(state: StudyState, limits: list[str]) -> dict[str, object]:
    if state.front:
        return {"reason": views.NONE_WITHIN if limits else "The first feasible trial has ended just now."}
    return {
        "reason": queries.why_no_front(state),
        "least_violating": [*map(views.trial_view, queries.least_violating(state))],
    }
