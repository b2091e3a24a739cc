"""The trial that `optimize` gives to a simulation with a second parameter."""

import inspect
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from paretod_client.blocking_session import BlockingSession, run
from paretod_client.errors import NotFound, ParetodError, TrialUnwanted, Unavailable
from paretod_client.records import Trial
from paretod_client.session import Session

PROGRESS_SECONDS = 10.0

Drive = Callable[[Coroutine[Any, Any, None]], Any]
"""Runs a call of the session from wherever the simulation is."""


@dataclass(frozen=True)
class RunningTrial:
    """What a simulation gets as its second argument. `seed` is for its random numbers."""

    id: str
    number: int
    seed: int | None
    _send: Callable[[dict[str, Any]], Any] = field(repr=False, compare=False)

    def progress(self, step: float, values: Mapping[str, float]) -> Any:
        """Report intermediate values. Raises `TrialUnwanted` if the simulation is to stop.

        An `async def` awaits it. Values that the server cannot be told at once are dropped.
        """
        return self._send({"id": self.id, "step": step, "values": values})


@dataclass(frozen=True)
class ProgressSender:
    """In another process it makes a connection of its own."""

    session: Session
    path: str
    drive: Drive

    def __call__(self, body: dict[str, Any]) -> Any:
        return self.drive(self._send(body))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_send_from_afar, self.session.address, self.path)

    async def _send(self, body: dict[str, Any]) -> None:
        try:
            reply = await self.session.call(
                "POST", f"{self.path}/progress", body, retry_seconds=0, read_timeout=PROGRESS_SECONDS
            )
        except Unavailable:
            return
        except NotFound:
            raise TrialUnwanted(f"the study of trial {body['id']} is gone") from None
        if not reply["wanted"]:
            raise TrialUnwanted(f"trial {body['id']} is no longer wanted")


def _send_from_afar(address: tuple[str, str, str | None] | None, path: str, body: dict[str, Any]) -> None:
    if address is None:
        raise ParetodError("a client with its own transport cannot report progress from another process")
    _sender_to(*address, path)(body)


@cache
def _sender_to(url: str, token: str, ca_file: str | None, path: str) -> ProgressSender:
    return ProgressSender(BlockingSession(url, token, PROGRESS_SECONDS, 0, None, None, ca_file), path, run)


def arguments_for(simulate: Callable[..., object], send: ProgressSender) -> Callable[[Trial], tuple[Any, ...]]:
    """What to call a simulation with, for each trial."""
    if _takes_trial(simulate):
        return lambda trial: (trial.params, RunningTrial(trial.id, trial.number, trial.seed, send))
    return lambda trial: (trial.params,)


def _takes_trial(simulate: Callable[..., object]) -> bool:
    try:
        inspect.signature(simulate, follow_wrapped=False).bind(None, None)  # a decorator may supply the second
        _, second, *_ = inspect.signature(simulate).parameters.values()
    except (TypeError, ValueError):
        return False
    return second.default is second.empty and second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
