"""What the server says about studies, trials and campaigns."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from paretod_client.notebook import html_table

if TYPE_CHECKING:
    import pandas
    from _typeshed import DataclassInstance

ROWS_SHOWN, _COLUMNS_SHOWN = 20, 30  # in a notebook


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
    """Why the study could not hand out this design, which was imported or came before a revision."""
    evaluator: str | None = None
    """The version of the simulator and its files that made the result."""
    seed: int | None = field(default=None, kw_only=True, compare=False)
    """For a stochastic simulator's random numbers. `ask` and `trial` give it."""
    aborted: bool = field(default=False, kw_only=True, compare=False)
    """Whether an abort rule failed it."""
    sem: dict[str, float | None] | None = field(default=None, kw_only=True, compare=False)
    """In a noisy study's front: each result's standard error, or None while nothing shows it."""
    samples: int | None = field(default=None, kw_only=True, compare=False)
    """In a noisy study's front: how many trials of this design the `values` are the means of."""
    progress: dict[str, list[list[Any]]] | None = field(default=None, kw_only=True, compare=False)
    """Its intermediate values: for each name, pairs of a step and a value. `trial` gives them."""
    told_by: str | None = field(default=None, kw_only=True, compare=False)
    """The name of the token that its result came with."""


@dataclass(frozen=True)
class Neighbour(Trial):
    """A trial beside the recommended one on the front, with what it `gains` and loses in each objective's units."""

    gains: dict[str, float] = field(default_factory=dict)
    losses: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class TrialFile:
    """A file that is kept with a trial. Its name is a path such as `plots/polar.png`, and its size is in bytes."""

    name: str
    size: int


@dataclass(frozen=True)
class Recommendation:
    """The design that `Study.recommend` picked among its `candidates`, and its neighbours on the front."""

    trial: Trial | None
    neighbours: list[Neighbour]
    by: str
    """`knee`, `weights` or `target`."""
    candidates: int
    reason: str | None = None
    """Why there is no trial."""


@dataclass(frozen=True)
class Imported:
    """What an import added. `failed` and `outside` are among the `imported`, and the warnings name their rows."""

    imported: int
    duplicates: int
    skipped: int
    failed: int
    outside: int
    warnings: list[str]


class Trials(list[Trial]):
    """A list of trials."""

    def to_pandas(self) -> "pandas.DataFrame":
        """One row for each trial, with the CSV export's column names. Needs pandas."""
        import pandas

        return pandas.DataFrame([_row(trial) for trial in self])

    def _repr_html_(self) -> str:
        some = f", of which the first {ROWS_SHOWN} are shown" if len(self) > ROWS_SHOWN else ""
        return self._as_html(f"{len(self)} trial{'s' * (len(self) != 1)}{some}.")

    def _as_html(self, caption: str) -> str:
        shown = self[:ROWS_SHOWN]
        rows = [(trial.values or {}) | flatten(trial.params) for trial in shown]
        names = [*dict.fromkeys(name for row in rows for name in row)][:_COLUMNS_SHOWN]
        cells = ([trial.id, trial.state, *map(row.get, names)] for trial, row in zip(shown, rows, strict=True))
        return html_table(caption, ["trial", "state", *names], cells)


class Front(Trials):
    """The Pareto front, as a list of trials. If it is empty, `reason` says why; see also `least_violating`."""

    def __init__(
        self, trials: Iterable[Trial] = (), reason: str | None = None, least_violating: Iterable[Trial] = ()
    ) -> None:
        super().__init__(trials)
        self.reason = reason
        self.least_violating = Trials(least_violating)


@dataclass(frozen=True)
class Counts:
    """How many trials a study has in each state. Imported ones are counted apart."""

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
    """A study's state, counts and spec. `reason` and `detail` say why it is paused or finished."""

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
    pressed_bounds: list[dict[str, Any]] = field(default_factory=list)
    """Each has a `variable`, an `end`, its `bound`, the front's `share` there, and `advice`. `studies` has none."""
    revision: int = field(default=1, kw_only=True, compare=False)
    """It rises when the spec is revised, or the evaluator changes."""
    revisions: list[dict[str, Any]] = field(default_factory=list, kw_only=True, compare=False)
    """The latest 50. Each has its `revision`, its time `at`, the `trials` that had ended, and its `changes`."""
    aborted: int = field(default=0, kw_only=True, compare=False)
    """How many of the failed trials an abort rule ended."""
    audit: list[dict[str, Any]] = field(default_factory=list, kw_only=True, compare=False)
    """The latest 50 changes, on a server that has a token. Each has its time `at`, the token `by`, and `what`."""


@dataclass(frozen=True)
class History:
    """The front's hypervolume after each number of trials."""

    trials: list[int]
    hypervolumes: list[float]
    reference: dict[str, float] | None
    """The hypervolume's reference point."""
    exact: bool
    standard_errors: list[float] = field(default_factory=list)
    """Of each hypervolume; 0 where it is exact."""


@dataclass(frozen=True)
class RunCounts:
    """How many runs a campaign has in all, and in each state."""

    total: int
    complete: int
    failed: int
    running: int

    @property
    def finished(self) -> int:
        """The runs that have ended."""
        return self.complete + self.failed


@dataclass(frozen=True)
class CampaignStatus:
    """A campaign's state, counts and spec. `detail` says why it was cancelled."""

    name: str
    state: str
    """`running`, `cancelled` or `finished`."""
    counts: RunCounts
    spec: dict[str, Any]
    created: str
    detail: str | None = None
    last_error: str | None = None
    warnings: list[str] = field(default_factory=list)
    plug_ins: dict[str, str] = field(default_factory=dict, kw_only=True, compare=False)
    """The version of each plug-in that it uses."""


@dataclass(frozen=True)
class ImportedRuns:
    """How many runs a table of fronts added to a campaign, and how many it had already."""

    imported: int
    duplicates: int
    warnings: list[str]


@dataclass(frozen=True)
class Run:
    """One run of a campaign. It has indicators, or an error."""

    algorithm: str
    problem: str
    run: int
    """Counted from 1. Runs with one number on one problem share a seed, so they can be paired."""
    seed: int | None
    """None if the run was imported."""
    seconds: float | None
    error: str | None
    indicators: dict[str, float | None]
    curves: dict[str, list[float | None]]
    """Each indicator at each checkpoint."""
    checkpoints: list[int] = field(default_factory=list)
    front: list[list[float]] | None = None
    violation: float | None = field(default=None, kw_only=True, compare=False)
    """The least total violation in the final set, which is 0 if it is feasible. None if it was not recorded."""
    first_feasible: int | None = field(default=None, kw_only=True, compare=False)
    """The number of the first evaluation that was feasible. None if there was none, or it was not recorded."""
    standard_errors: dict[str, float] = field(default_factory=dict, kw_only=True, compare=False)
    """Of the indicators that were estimated, as a hypervolume in many objectives is."""
    designs: list[dict[str, Any]] | None = field(default=None, kw_only=True, compare=False)
    """For each point of the front, its variables by their columns' names. None if they were not kept."""


Role = Literal["reader", "worker", "admin"]
"""Each may do all that those before it may."""


@dataclass(frozen=True)
class Token:
    """A named token, without its secret. `studies` has the patterns of the names that it is for."""

    name: str
    role: Role
    studies: list[str]
    created: str
    created_by: str | None


RunTable = Literal["runs", "fronts", "curves"]
RUN_FACTS = ("seed", "seconds", "error", "violation", "first_feasible")
"""The columns of `runs.csv` after the indicators."""


class Runs(list[Run]):
    """A list of a campaign's runs."""

    def to_pandas(self, table: RunTable = "runs") -> "pandas.DataFrame":
        """A row for each run, for each point of their `fronts`, or for each checkpoint of their `curves`.

        The columns are those of `Campaign.results_csv`. Needs pandas.
        """
        import pandas

        if table not in ROWS_OF:
            raise ValueError(f"got the table {table!r}, expected one of {', '.join(ROWS_OF)}")
        if table == "fronts" and any(run.front is None and run.error is None for run in self):
            raise ValueError("these runs have no fronts; fetch them with results(fronts=True), or designs=True")
        return pandas.DataFrame(row for run in self for row in ROWS_OF[table](run))


def _named(run: Run) -> dict[str, Any]:
    return {"algorithm": run.algorithm, "problem": run.problem, "run": run.run}


def _run_rows(run: Run) -> Iterator[dict[str, Any]]:
    yield _named(run) | run.indicators | {name: getattr(run, name) for name in RUN_FACTS}


def _front_rows(run: Run) -> Iterator[dict[str, Any]]:
    """A run that found nothing feasible has one row without values."""
    if run.front == []:
        yield _named(run)
    for index, point in enumerate(run.front or ()):
        design = {design_column(name): value for name, value in run.designs[index].items()} if run.designs else {}
        yield _named(run) | {f"f{number}": value for number, value in enumerate(point, 1)} | design


def design_column(variable: str) -> str:
    """A simulator's variable may have the name of a column that a table of fronts has already."""
    is_taken = re.fullmatch(r"algorithm|problem|run|violation|cv|f[ _]?\d+", variable, re.I)
    return f"x.{variable}" if is_taken else variable


def _curve_rows(run: Run) -> Iterator[dict[str, Any]]:
    for index, evaluations in enumerate(run.checkpoints if run.curves else ()):
        yield (
            _named(run) | {"evaluations": evaluations} | {name: curve[index] for name, curve in run.curves.items()}
        )


ROWS_OF = {"runs": _run_rows, "fronts": _front_rows, "curves": _curve_rows}

Record = TypeVar("Record", bound="DataclassInstance")


def read(kind: type[Record], document: Mapping[str, Any]) -> Record:
    """A record from its JSON, without the fields that a later server added."""
    return kind(**{name: value for name, value in document.items() if name in kind.__dataclass_fields__})


def read_status(document: Mapping[str, Any]) -> Status:
    return read(Status, {**document, "counts": read(Counts, document["counts"])})


def read_campaign(document: Mapping[str, Any]) -> CampaignStatus:
    return read(CampaignStatus, {**document, "counts": read(RunCounts, document["counts"])})


def read_recommendation(document: Mapping[str, Any]) -> Recommendation:
    trial, neighbours = document["trial"], [read(Neighbour, each) for each in document["neighbours"]]
    return read(Recommendation, {**document, "trial": trial and read(Trial, trial), "neighbours": neighbours})


def read_trials(documents: Iterable[Mapping[str, Any]]) -> Trials:
    return Trials(read(Trial, document) for document in documents)


def flatten(params: Mapping[str, Any]) -> dict[str, Any]:
    """Give each element of a list a name of its own, such as `shape[0]`."""
    flat: dict[str, Any] = {}
    for name, value in params.items():
        flat |= {f"{name}[{i}]": item for i, item in enumerate(value)} if isinstance(value, list) else {name: value}
    return flat


def _row(trial: Trial) -> dict[str, Any]:
    names = (each.name for each in fields(trial) if not each.kw_only and each.name not in ("params", "values"))
    row = flatten(trial.params) | (trial.values or {})
    if trial.samples is not None:
        row |= {f"sem.{name}": sem for name, sem in (trial.sem or {}).items()} | {"trial.samples": trial.samples}
    return row | {f"trial.{name}": getattr(trial, name) for name in names}
