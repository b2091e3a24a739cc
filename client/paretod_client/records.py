"""What the server says about studies, trials and campaigns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Trial:
    """A design, and what became of it. Times are ISO 8601 text."""

    id: str
    number: int
    params: dict[str, Any]
    state: str = "pending"
    """`queued`, `pending`, `complete`, `failed` or `excluded`."""
    values: dict[str, Any] | None = None
    feasible: bool | None = None
    error: str | None = None
    worker: str | None = None
    node: str | None = None
    folder: str | None = None
    started: str | None = None
    finished: str | None = None
    lease_expires: str | None = None
    imported: bool = False
    outside: str | None = None
    """Why the study could not have handed out this imported design."""


@dataclass(frozen=True)
class Neighbour(Trial):
    """By how much it is better, and worse, than the recommended design, in each objective's own units."""

    gains: dict[str, float] = field(default_factory=dict)
    losses: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Recommendation:
    trial: Trial | None
    neighbours: list[Neighbour]
    by: str
    """`knee`, `weights` or `target`."""
    candidates: int
    reason: str | None = None
    """Why there is no trial."""


@dataclass(frozen=True)
class Imported:
    """`failed` and `outside` are among the `imported`. The warnings name their rows."""

    imported: int
    duplicates: int
    skipped: int
    failed: int
    outside: int
    warnings: list[str]


class Trials(list[Trial]):
    def to_pandas(self) -> "pandas.DataFrame":
        """One row for each trial, with the CSV export's column names. Needs pandas."""
        import pandas

        return pandas.DataFrame([_row(trial) for trial in self])


class Front(Trials):
    """The feasible non-dominated trials. If there are none, `reason` says why."""

    def __init__(
        self, trials: Iterable[Trial] = (), reason: str | None = None, least_violating: Iterable[Trial] = ()
    ) -> None:
        super().__init__(trials)
        self.reason = reason
        self.least_violating = Trials(least_violating)


@dataclass(frozen=True)
class Counts:
    complete: int
    failed: int
    pending: int
    imported: int
    queued: int
    excluded: int

    @property
    def finished(self) -> int:
        """The trials that the budget has been charged for."""
        return self.complete + self.failed + self.excluded


@dataclass(frozen=True)
class Status:
    name: str
    state: str
    """`running`, `paused` or `finished`."""
    counts: Counts
    front_size: int
    spec: dict[str, Any]
    algorithm: dict[str, Any]
    """The algorithm in use, with all of its options."""
    created: str
    reason: str | None = None
    detail: str | None = None
    last_error: str | None = None
    warnings: list[str] = field(default_factory=list)
    why: str | None = None
    """Why `auto` picked the algorithm."""


@dataclass(frozen=True)
class History:
    """The front's hypervolume after each number of trials."""

    trials: list[int]
    hypervolumes: list[float]
    reference: dict[str, float] | None
    """The corner that the volume is measured from."""
    exact: bool


@dataclass(frozen=True)
class RunCounts:
    total: int
    complete: int
    failed: int
    running: int

    @property
    def finished(self) -> int:
        return self.complete + self.failed


@dataclass(frozen=True)
class CampaignStatus:
    name: str
    state: str
    """`running`, `cancelled` or `finished`."""
    counts: RunCounts
    spec: dict[str, Any]
    created: str
    detail: str | None = None
    last_error: str | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Run:
    """One run of a campaign. It has indicators, or an error."""

    algorithm: str
    problem: str
    run: int
    seed: int
    seconds: float | None
    error: str | None
    indicators: dict[str, float | None]
    checkpoints: list[int]
    curves: dict[str, list[float | None]]
    """Each indicator at each checkpoint."""
    front: list[list[float]] | None = None


class Runs(list[Run]):
    def to_pandas(self) -> "pandas.DataFrame":
        """One row for each run, with the columns of `runs.csv`. Needs pandas."""
        import pandas

        return pandas.DataFrame(
            {"algorithm": run.algorithm, "problem": run.problem, "run": run.run, **run.indicators}
            | {"seed": run.seed, "seconds": run.seconds, "error": run.error}
            for run in self
        )


_Record = TypeVar(
    "_Record", Trial, Neighbour, Recommendation, Imported, Counts, Status, RunCounts, CampaignStatus, Run
)


def read(kind: type[_Record], document: Mapping[str, Any]) -> _Record:
    """Fields that a later server added are left out."""
    return kind(**{name: value for name, value in document.items() if name in kind.__dataclass_fields__})


def read_status(document: Mapping[str, Any]) -> Status:
    return read(Status, {**document, "counts": read(Counts, document["counts"])})


def read_campaign(document: Mapping[str, Any]) -> CampaignStatus:
    return read(CampaignStatus, {**document, "counts": read(RunCounts, document["counts"])})


def read_trials(documents: Iterable[Mapping[str, Any]]) -> Trials:
    return Trials(read(Trial, document) for document in documents)


def flatten(params: Mapping[str, Any]) -> dict[str, Any]:
    """Give each element of a list a name of its own, such as `shape[0]`."""
    flat: dict[str, Any] = {}
    for name, value in params.items():
        flat |= {f"{name}[{i}]": item for i, item in enumerate(value)} if isinstance(value, list) else {name: value}
    return flat


def _row(trial: Trial) -> dict[str, Any]:
    ours = {f"trial.{name}": value for name, value in vars(trial).items() if name not in ("params", "values")}
    return flatten(trial.params) | (trial.values or {}) | ours
