"""One request's work on a study, and how it is done only once."""

import asyncio
import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self, TypeVar

import orjson

from paretod.study.study import Study
from paretod.study.trials import TrialState
from paretod_common.errors import invalid

_T = TypeVar("_T")
Command = Callable[[Study, float], _T]
"""Takes the study and the time. It may be run again after a lost race, so it must touch nothing else."""

_RECENT_KEYS = 2000
_UNFINISHED = b"~"  # marks a receipt that holds only what `before` returned


@dataclass(frozen=True)
class Asking(Generic[_T]):
    """A command that hands out trials, and so may have to wait for a draw."""

    count: Callable[[Study], int]
    hand_out: Callable[[Study, float, Any], _T]
    """Its last argument is what `before` returned."""
    before: Command[Any] | None = None
    """Runs at once, and is stored without waiting. It returns JSON values, and not None."""
    answers_anyway: bool = False
    """If the draw fails, it hands out nothing and does not raise."""


class Idempotency(NamedTuple):
    """Digests of a request's idempotency key and of its content."""

    key: str
    request: bytes

    @classmethod
    def of(cls, key: str, request: str) -> Self:
        return cls(_digest(key), _digest(request).encode())


class RecentKeys:
    """The idempotency keys of the latest few thousand requests, which are those that clients repeat."""

    def __init__(self) -> None:
        self._newer, self._older = set[str](), set[str]()

    def __contains__(self, key: str) -> bool:
        return key in self._newer or key in self._older

    def extend(self, keys: Iterable[str]) -> None:
        self._newer.update(keys)
        if len(self._newer) > _RECENT_KEYS:
            self._newer, self._older = set(), self._newer


@dataclass(eq=False)
class Job:
    command: Command[Any] | Asking[Any]
    in_thread: bool
    idempotency: Idempotency | None
    future: asyncio.Future[Any] = field(default_factory=asyncio.Future)
    outcome: Any = None
    wanted: int = 0
    """Above 0 while it waits for so many trials."""
    may_wait: bool = True
    failure: Exception | None = None
    """Of the draw that it waited for."""
    early: Any = None
    stored_early: Any = None
    """What `before` returned in this transaction, and in one that was committed."""

    def run(self, study: Study, now: float, receipts: dict[str, bytes], ahead: int) -> None:
        """Set its outcome, or what it waits for. Other jobs wait for `ahead` trials before it."""
        key, request = self.idempotency or ("", b"")
        self.wanted = 0
        if (receipt := receipts.get(key)) is not None:
            if not receipt.startswith(request):
                raise invalid(
                    "was used before for a different request, expected a new key for each", "Idempotency-Key"
                )
            self.outcome = receipt.removeprefix(request)
            if not self.outcome.startswith(_UNFINISHED):
                return
            self.early = orjson.loads(self.outcome.removeprefix(_UNFINISHED))
        command = self.command
        self.outcome = self._ask(command, study, now, ahead) if isinstance(command, Asking) else command(study, now)
        if key and not self.wanted:
            receipts[key] = request + self.outcome
        elif key and self.early is not None:
            receipts[key] = request + _UNFINISHED + orjson.dumps(self.early)

    def _ask(self, asking: Asking[Any], study: Study, now: float, ahead: int) -> Any:
        if asking.before is not None and self.early is None:
            self.early = asking.before(study, now)
        if (count := asking.count(study)) > 0 and self.may_wait and study.shortage(now, ahead + count):
            self.wanted = count
            return None
        if self.failure and not asking.answers_anyway and not study.state.counts[TrialState.QUEUED]:
            raise self.failure
        return asking.hand_out(study, now, self.early)

    def settle(self, outcome: object) -> None:
        if self.future.done():  # the caller has gone
            return
        if isinstance(outcome, Exception):
            self.future.set_exception(outcome)
        else:
            self.future.set_result(outcome)


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=16).hexdigest()
