"""The facts that a study's journal holds. Trials and the front can be rebuilt from these alone.

This is a stored format: class and field names stay, and a new field needs a default.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import orjson

from paretod.space import Params
from paretod.study.trials import Values


@dataclass
class Proposed:
    """The search added trials."""

    ids: list[str]
    params: list[Params]
    short: int = 0
    """How many more it looked for in vain."""


@dataclass
class Enqueued:
    """A user added a trial."""

    id: str
    params: Params


@dataclass
class Leased:
    numbers: list[int]
    worker: str | None
    seconds: float
    at: float


@dataclass
class Renewed:
    numbers: list[int]
    at: float


@dataclass
class Requeued:
    """A trial is to be handed out again: it was given back, its worker was lost, or its error was passing."""

    number: int
    cause: Literal["released", "lost", "error", "retry"]
    error: str | None = None
    at: float | None = None


@dataclass
class Finished:
    """A trial failed if there is an error, and is complete otherwise."""

    number: int
    values: Values | None
    error: str | None
    at: float
    node: str | None = None
    folder: str | None = None


@dataclass
class Imported:
    """A result from elsewhere, for a new trial or for one that is queued."""

    id: str
    params: Params
    values: Values | None
    error: str | None
    outside: str | None
    at: float


@dataclass
class Stalled:
    detail: str


@dataclass
class Excluded:
    numbers: list[int]


@dataclass
class LimitsChanged:
    changes: dict[str, Any]


@dataclass
class Paused:
    reason: str
    detail: str | None = None


@dataclass
class Resumed:
    pass


@dataclass
class FarmClaimed:
    """From here on, only this worker asks in the farm's name."""

    worker: str


Event = (
    Proposed
    | Enqueued
    | Leased
    | Renewed
    | Requeued
    | Finished
    | Imported
    | Stalled
    | Excluded
    | LimitsChanged
    | Paused
    | Resumed
    | FarmClaimed
)

_BY_NAME = {kind.__name__: kind for kind in get_args(Event)}


def dumps(events: Iterable[Event]) -> bytes:
    return orjson.dumps([(type(event).__name__, event) for event in events])


def loads(data: bytes) -> list[Event]:
    return [_BY_NAME[name](**fields) for name, fields in orjson.loads(data)]
