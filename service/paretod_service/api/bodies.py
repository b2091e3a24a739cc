"""What requests about campaigns, backups and lists of studies may hold."""

from typing import Literal

import orjson
from pydantic import Field

from paretod.campaign.report_options import ReportOptions
from paretod.campaign.spec import Label
from paretod.validation import Model
from paretod_client.records import RunTable
from paretod_common.errors import unexpected
from paretod_service.studies.requests import PAGE, ImportQuery, PagedQuery, Term, UrlQuery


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
    designs: bool = Field(False, description="Add the front and its designs, in JSON. A page then has 100 at most.")
    table: RunTable = Field("runs", description="In CSV: a row for each run, point of a front, or checkpoint.")
    algorithm: str | None = Field(None, description="Only the runs of the algorithm with this label.")
    problem: str | None = Field(None, description="Only the runs on the problem with this label.")


class DiscardQuery(UrlQuery):
    algorithm: str | None = Field(None, description="The results of the algorithm with this label.")
    problem: str | None = Field(None, description="The results on the problem with this label.")


class FrontsQuery(ImportQuery):
    algorithm: Label | None = Field(None, description="That of every row, if the table has no such column.")
    problem: Label | None = Field(None, description="That of every row, if the table has no such column.")


class ReportQuery(Model):
    format: Literal["html", "zip"] = Field("html", description="The page alone, or with its tables and figures.")
    options: str | None = Field(
        None,
        description="JSON with the fields of the spec's `report`, to take its place.",
        examples=['{"digits": 3}'],
    )

    def report_options(self) -> ReportOptions | None:
        if self.options is None:
            return None
        try:
            return ReportOptions.parse(orjson.loads(self.options))
        except orjson.JSONDecodeError:
            raise unexpected(self.options, 'JSON, such as {"digits": 3}') from None
