"""A study's search as its coordinator sees it: in another process, and replaceable at any time."""

import asyncio
import itertools
import logging
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from paretod.study.search_log import Cursor, Draw, Drawn
from paretod.study.study import Study
from paretod_common.errors import InvalidInput, quote
from paretod_service.errors import SearchFailed, SearchUnusable, ServiceError
from paretod_workers.search_pool import ProcessLost, SearchPool, SearchProcess

_MAX_FAILURES = 3  # in a row, after which the study pauses
_BATCH_SECONDS = 0.25  # asks share a draw for as long as it stays this short
_QUICK_SECONDS = 0.02
_PATIENCE = 0.1  # for a busy process, and longer for each trial that would have to move to another
_SECONDS_PER_TRIAL = 2e-5
_TRIALS_ON_THE_LOOP = 2000

_session_numbers = itertools.count()

log = logging.getLogger(__name__)


class Delivery(NamedTuple):
    """Designs, and the search's state after them if it is time to store that."""

    drawn: Drawn
    checkpoint: bytes | None


DrawOutcome = Delivery | ServiceError


@dataclass
class _Session:
    """A search that one process holds, and how much of the study it has been sent."""

    process: SearchProcess
    cursor: Cursor = field(default_factory=Cursor)
    number: int = field(default_factory=lambda: next(_session_numbers))


class StudySearch:
    """Draws designs for one copy of a study in memory. It is built at the first draw."""

    def __init__(
        self, pool: SearchPool, study: Study, load_checkpoint: Callable[[], Awaitable[bytes | None]]
    ) -> None:
        self.warnings: list[str] = []
        self.checkpoint: bytes | None = None
        """One that is to be stored with the study's unsaved events."""
        self._pool, self._load_checkpoint = pool, load_checkpoint
        self._study = study
        self._task: asyncio.Task[DrawOutcome] | None = None
        self._session: _Session | None = None
        self._seconds_per_design = math.inf
        self._failures = 0
        self._restart_cause: str | None = None

    @property
    def batch_size(self) -> int:
        """How many designs it can draw at once without keeping the first ask waiting."""
        return min(int(_BATCH_SECONDS / self._seconds_per_design), self._study.spec.largest_batch)

    def is_quick(self, count: int) -> bool:
        return self._session is not None and count * self._seconds_per_design < _QUICK_SECONDS

    def close(self) -> None:
        if self._task is not None:
            self._task.add_done_callback(self._forget)

    def _forget(self, _: object = None) -> None:
        """The next draw rebuilds the search from its checkpoint and the draws since."""
        if self._session is not None:
            self._session.process.ended_sessions.append(self._session.number)
        self._session = None

    def draw(self, count: int) -> asyncio.Future[Any]:
        """Begin a draw from the study as it is now, while it goes on. The result is a `DrawOutcome`."""
        state = self._study.state
        if self._session is not None and not state.search_log.can_follow(self._session.cursor):
            self._forget()
        draw = self._study.next_draw(count, restart=self._restart_cause is not None)
        self._task = asyncio.create_task(self._draw(draw, state.search_log.draw_count))
        return asyncio.shield(self._task)  # its process will answer, whether or not anyone still listens

    def settle(self, outcome: DrawOutcome) -> None:
        """Record the end of a draw in the study."""
        if isinstance(outcome, ServiceError):
            if self._failures >= _MAX_FAILURES:
                self._study.pause("search", f"{self._failures} draws failed in a row. The last time, {outcome}")
                self._failures = 0
        elif self._study.propose(outcome.drawn._replace(cause=outcome.drawn.cause or self._restart_cause)):
            self.checkpoint = outcome.checkpoint or self.checkpoint
            self._failures, self._restart_cause = 0, None
        else:
            self._forget()

    async def _draw(self, draw: Draw, number: int) -> DrawOutcome:
        (reply,) = await asyncio.gather(self._call(draw, number), return_exceptions=True)
        if self._study.state.search_log.revised_at > number:  # it may have been sent a mixture of two specs
            return Delivery(Drawn(draw._replace(asked=0), number, []), None)
        if isinstance(reply, ProcessLost):
            return self._fail(str(reply), is_sound=reply.was_killed and not self._failures)
        if isinstance(reply, ServiceError):
            self._forget()
            return reply
        if isinstance(reply, BaseException):
            log.error("study %s: no draw could be made", quote(self._study.spec.name), exc_info=reply)
            return self._fail(f"could not be run: {reply!r}", is_sound=True)
        if "error" in reply:
            return self._fail(reply["error"], is_sound=False)
        if "unusable" in reply:
            self._forget()
            self.warnings = [
                f"no new design can be drawn until this is mended and the server restarted: {reply['unusable']}"
            ]
            return SearchUnusable(self.warnings[0])
        self._seconds_per_design = max(reply["seconds"], 1e-6) / draw.asked
        self.warnings = [
            f"the algorithm no longer has the option {quote(name)}, so it is ignored" for name in reply["ignored"]
        ]
        drawn = Drawn(*reply["drawn"])
        return Delivery(drawn._replace(draw=Draw(*drawn.draw)), reply["checkpoint"])

    async def _call(self, draw: Draw, number: int) -> dict[str, Any]:
        home, state = self._session.process if self._session else None, self._study.state
        async with self._pool.turn(home, _PATIENCE + draw.trials * _SECONDS_PER_TRIAL) as process:
            opening: dict[str, Any] = {}
            if (session := self._session) is None or session.process is not process:
                self._forget()
                session = self._session = _Session(process)
                config = self._study.config
                opening = {"config": config.dumps(), "checkpoint": await self._load_checkpoint()}
                try:
                    opening["files"] = self._pool.plug_ins_of(config.algorithm, config.spec.name)
                except InvalidInput as refusal:
                    return {"unusable": str(refusal)}
            since, session.cursor = session.cursor, Cursor(draw.trials, draw.outcomes, number + 1)
            arguments = draw, number, since, state.trials, self._study.spec
            if draw.outcomes - since.outcomes > _TRIALS_ON_THE_LOOP:
                request = await asyncio.to_thread(state.search_log.request, *arguments)
            else:
                request = state.search_log.request(*arguments)
            return await process.call({"session": session.number, "request": request, **opening})

    def _fail(self, what: str, *, is_sound: bool) -> SearchFailed:
        """Unless the search is taken to be sound, it would only do the same again from the same state."""
        self._forget()
        self._failures += 1
        self._restart_cause = self._restart_cause if is_sound else f"it {what}"
        log.warning("study %s: its search %s", quote(self._study.spec.name), what)
        return SearchFailed(f"the search {what}")
