"""What requests about campaigns, backups and lists of studies may hold."""

from typing import Literal

from pydantic import Field

from paretod.validation import Model
from paretod_service.studies.requests import PAGE, PagedQuery, Term, UrlQuery


class StudiesQuery(UrlQuery):
    limit: int | None = Field(None, ge=1, le=PAGE, description="Studies in a page; all of them by default.")
    cursor: str = Field("", max_length=1000, description="The `next` of the page before.")


class RestoreQuery(UrlQuery):
    only: list[Term] = Field(
        [], max_length=1000, description="Restore only what has this name. Repeat it for several."
    )


class ResultsQuery(PagedQuery):
    format: Literal["json", "csv"] = Field("json", description="CSV is not paged.")
    limit: int = Field(1000, ge=1, le=PAGE, description="Runs in a page.")
    fronts: bool = Field(False, description="Add each run's final front, in JSON.")
    algorithm: str | None = Field(None, description="Only the runs of the algorithm with this label.")
    problem: str | None = Field(None, description="Only the runs on the problem with this label.")


class ReportQuery(Model):
    format: Literal["html", "zip"] = Field("html", description="The page alone, or with its tables and figures.")
