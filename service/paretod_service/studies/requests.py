"""What requests about studies may hold. A study's own fields are `StudySpec`."""

import operator
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from paretod.insight.explainer import MAX_CHECKS
from paretod.study.results import Report
from paretod.study.spec import MAX_BATCH, Definition, Limits
from paretod.study.study import DEFAULT_LEASE
from paretod.study.trials import TrialState
from paretod.validation import MAX_VARIABLES, Model, Whole, at_most, whole
from paretod_common.errors import invalid
from paretod_service.importing.numerals import DecimalMark

PAGE = 10_000

_LONGEST_LEASE = 366 * 86_400

Worker = Annotated[str | None, Field(max_length=300)]
Term = Annotated[str, Field(max_length=2000)]
Format = Annotated[Literal["json", "csv", "xlsx"], Field(description="Only JSON is paged.")]


def _example(**fields: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [fields]})


class Changes(Definition, Limits):
    """Each field that is sent is replaced whole. Null lifts `budget`, `max_seconds` or `stall_trials`."""

    model_config = _example(budget=5000, paused=False)

    paused: bool = False

    @model_validator(mode="before")
    @classmethod
    def _refuse_identity(cls, given: Any) -> Any:
        for name in ("name", "seed", "evaluator"):
            if isinstance(given, dict) and name in given:
                raise invalid("cannot be changed; make a new study, and import this one's trials", name)
        return given


class Ask(Model):
    model_config = _example(count=1, worker="node7", lease_seconds=60)

    count: Annotated[Whole, whole(1, MAX_BATCH)] = 1
    worker: Worker = Field(None, description="Recorded with the trials.")
    lease_seconds: float = Field(
        DEFAULT_LEASE,
        gt=0,
        le=_LONGEST_LEASE,
        description="Without a result or a heartbeat by then, they go to another.",
    )


class Tell(Model):
    model_config = _example(
        results=[
            {"id": "17-9f3a2c41d0", "values": {"cost": 3.1, "sag": 0.88, "stress": 212, "cpu_s": 41}},
            {"id": "18-04be7153aa", "error": "mesh failed"},
        ],
        ask={"count": 2},
    )

    results: list[Report] = Field(max_length=MAX_BATCH)
    ask: Ask | None = Field(None, description="Also get the next trials.")


class Ids(Model):
    model_config = _example(ids=["17-9f3a2c41d0"])

    ids: list[str] = Field(max_length=MAX_BATCH)


class Ended(Model):
    """Trials that have ended."""

    model_config = _example(ids=["17-9f3a2c41d0"])

    ids: list[str] = Field([], max_length=MAX_BATCH)
    outdated: bool = Field(
        False,
        description="Instead of `ids`: every complete trial that an earlier version of the evaluator made.",
        exclude_if=operator.not_,
    )

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.outdated == ("ids" in self.model_fields_set):
            raise invalid(
                'got it beside "outdated", expected one of them'
                if self.outdated
                else "missing, and it is required",
                "ids",
            )
        return self


class Progress(Model):
    model_config = _example(id="17-9f3a2c41d0", step=40, values={"residual": 0.002})

    id: str
    step: float = Field(description="An iteration, a simulated time or the like.")
    values: dict[str, Any] = Field(description="Numbers. They never count as results.")


class Release(Ids):
    worker: Worker = Field(None, description="Release only the trials that this worker still holds.")


class Enqueue(Model):
    model_config = _example(params=[{"height": 1.25, "steel": "S355"}])

    params: list[dict[str, Any]] = Field(max_length=MAX_BATCH)


class Predict(Model):
    model_config = _example(params=[{"height": 1.25, "steel": "S355"}])

    params: list[dict[str, Any]] = Field(max_length=1000)


class Tolerances(Model):
    model_config = _example(params={"height": 1.25, "width": 2}, tolerances={"height": 0.05, "width": "2%"})

    params: dict[str, Any] = Field(description="The design.")
    tolerances: Annotated[dict[str, Any], at_most(MAX_VARIABLES)] = Field(
        description='By variable or list element: plus or minus a number, or a share of the value such as "2%".'
    )
    checks: Annotated[Whole, whole(0, MAX_CHECKS)] = Field(0, description="How many perturbed designs to list.")


class UrlQuery(Model):
    model_config = ConfigDict(strict=False)  # a query holds only text


class PagedQuery(UrlQuery):
    cursor: int = Field(0, ge=0, le=2**53, description="The `next` of the page before.")


class _Picking(UrlQuery):
    where: list[Term] = Field(
        [],
        max_length=1000,
        description="Limits on results or variables, such as `mass<=3` or `steel=S355`. Repeat it for several.",
    )


class TrialsQuery(PagedQuery, _Picking):
    format: Format = "json"
    state: TrialState | None = None
    limit: int | None = Field(None, ge=1, le=PAGE, description="Trials in a page; 1,000 by default.")


class FrontQuery(PagedQuery, _Picking):
    format: Format = "json"
    limit: int | None = Field(None, ge=1, le=PAGE, description="Only this many, well spread, extremes first.")


class RecommendQuery(_Picking):
    weight: list[Term] = Field([], max_length=100, description="Such as `cost=3`. An objective left out has 1.")
    target: list[Term] = Field([], max_length=100, description="Such as `cost=2.5`, for every objective.")


class ViewQuery(RecommendQuery):
    """The dashboard's."""

    scope: Literal["front", "all"] = "front"
    state: TrialState | None = None
    sort: Term | None = None
    descending: bool = False
    offset: int = Field(0, ge=0, le=2**53)
    axis: list[Term] = Field([], max_length=100)
    live: bool = False
    """The page takes the study to be still at work."""


class ImportQuery(UrlQuery):
    sheet: str | None = Field(None, description="A workbook's, if several have the study's columns.")
    decimal: DecimalMark | None = Field(None, description="If the file's numbers leave it open.")


class HistoryQuery(UrlQuery):
    points: int = Field(100, ge=1, le=1000, description="At most this many, evenly spaced.")
