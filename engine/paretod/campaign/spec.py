"""What a user says about a campaign. The fields are the same in JSON, in TOML and in the SDK."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, WithJsonSchema

from paretod.campaign.measures import OURS
from paretod.campaign.report_options import ReportOptions
from paretod.problems.base import MAX_FRONT_POINTS
from paretod.registry import file_of, short_name
from paretod.space.variables import Bound
from paretod.statistics.options import Comparison
from paretod.study.spec import LONGEST_NAME, check_study_name
from paretod.validation import MAX_OBJECTIVES, NUMBER_AS_LIST, Model, Whole, as_whole, at_most, one_of, whole
from paretod_common.errors import unexpected

_MAX_CHECKPOINTS = 200
_MAX_ENTRIES = 1000
_INDICATOR = {
    "anyOf": [
        {"type": "string", "enum": [*OURS]},
        {"type": "string", "description": "A plug-in, such as `measures.py:spacing`."},
    ]
}


def check_label(label: str) -> str:
    if not (0 < len(label) <= LONGEST_NAME and label.isprintable() and label == label.strip()):
        raise unexpected(label, f"1 to {LONGEST_NAME} printable characters, with no space around them")
    return label


def _as_table(given: object) -> object:
    if not isinstance(given, str | dict | Model):
        raise unexpected(given, "a name, or a table with a name and options")
    return {"name": given} if isinstance(given, str) else given


def _check_checkpoints(given: Any) -> object:
    read = list(map(as_whole, given)) if isinstance(given, list) else as_whole(given)
    if isinstance(read, list):
        valid = len(read) <= _MAX_CHECKPOINTS and all(type(each) is int and 0 < each < 2**53 for each in read)
    else:
        valid = type(read) is int and 0 <= read <= _MAX_CHECKPOINTS
    if not valid:
        raise unexpected(given, f"how many, up to {_MAX_CHECKPOINTS}, or a list of as many numbers of evaluations")
    return read


def _check_distinct(indicators: list[str]) -> list[str]:
    if len(set(indicators)) < len(indicators):
        raise unexpected(indicators, "each indicator once")
    return indicators


Label = Annotated[str, AfterValidator(check_label)]
Count = Annotated[Whole, whole(1)]
Indicators = Annotated[
    list[Annotated[str, one_of(*OURS), WithJsonSchema(_INDICATOR)]],
    Field(min_length=1, max_length=20),
    AfterValidator(_check_distinct),
]
FrontPoints = Annotated[Whole, whole(2, MAX_FRONT_POINTS)]
Point = Annotated[list[Bound], Field(max_length=MAX_OBJECTIVES)]
Reference = Annotated[Point, NUMBER_AS_LIST]


class Entry(Model):
    """A name with any options beside it. A list of values for an option makes an entry for each."""

    model_config = ConfigDict(extra="allow")

    name: str
    label: Label | None = Field(None, description="What reports call it. By default its name.")
    runs: Count | None = Field(None, description="No more than this, if the campaign has more.")

    @property
    def options(self) -> dict[str, Any]:
        return self.model_extra or {}

    @property
    def title(self) -> str:
        return self.label or short_name(self.name)


class AlgorithmEntry(Entry):
    per_problem: Annotated[dict[str, dict[str, Any]], at_most(_MAX_ENTRIES)] = Field(
        {}, description="Options that differ on a problem, under its name or its label."
    )


class Corners(Model):
    """The values that become 0 and 1. Any part of the true front that lies outside them is left out."""

    best: Point
    worst: Point


class ProblemEntry(Entry):
    algorithms: list[str] | None = Field(
        None, min_length=1, max_length=_MAX_ENTRIES, description="Only those with these labels."
    )
    evaluations: Count | None = Field(None, description="Instead of the campaign's.")
    indicators: Indicators | None = Field(None, description="Instead of the campaign's.")
    front_points: FrontPoints | None = Field(None, description="Instead of the campaign's.")
    reference: Reference | None = Field(None, description="Instead of the campaign's.")
    normalise: bool | None = Field(None, description="Instead of the campaign's.")
    corners: Corners | None = Field(None, description="Normalise by these, and not by the true front's.")


class CampaignSpec(Model):
    """Every algorithm on every problem, so many times."""

    name: Annotated[str, AfterValidator(check_study_name)]
    algorithms: list[
        Annotated[AlgorithmEntry, BeforeValidator(_as_table, json_schema_input_type=str | AlgorithmEntry)]
    ] = Field(min_length=1, max_length=_MAX_ENTRIES)
    problems: list[
        Annotated[ProblemEntry, BeforeValidator(_as_table, json_schema_input_type=str | ProblemEntry)]
    ] = Field(min_length=1, max_length=_MAX_ENTRIES)
    runs: Count = Field(30, description="For each algorithm on each problem.")
    evaluations: Count = Field(25_000, description="In each run.")
    seed: Annotated[Whole, whole(0)] = 1
    indicators: Indicators = Field(["hv", "igd"])
    checkpoints: Annotated[int | list[int], BeforeValidator(_check_checkpoints)] = Field(
        0, description="For convergence curves: how many, evenly spaced, or the numbers of evaluations."
    )
    reference: Reference | None = Field(
        None, description="The hypervolume's reference point. By default a tenth of its range past the true front."
    )
    normalise: bool = Field(
        False, description="Scale objectives so that the true front spans 0 to 1, and then measure."
    )
    front_points: FrontPoints = Field(
        5000, description="The most points of the true front that distances are measured to."
    )
    keep: Literal["all", "fronts"] = Field(
        "all",
        description="`fronts` saves room: it keeps a run's final front, but no designs and no earlier fronts.",
    )
    statistics: Comparison = Comparison()
    report: ReportOptions = ReportOptions()

    @property
    def names_in_files(self) -> list[str]:
        """The plug-ins like `gde3.py:GDE3` that it names."""
        indicators = [name for entry in self.problems for name in entry.indicators or self.indicators]
        names = [*(entry.name for entry in (*self.algorithms, *self.problems)), *indicators]
        return list(dict.fromkeys(filter(file_of, names)))
