"""The `[report]` table of a campaign."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Literal, get_args

from pydantic import Field

from paretod.space.variables import Bound
from paretod.validation import NUMBER_AS_LIST, Model, Whole, at_most, one_of, whole
from paretod_common.errors import invalid, quote, suggest

FigureKind = Literal[
    "ranks", "targets", "box", "convergence", "feasibility", "sweep", "attainment", "front", "parallel"
]
_Names = Annotated[list[str], Field(min_length=1, max_length=1000)]
_Targets = Annotated[list[Bound], Field(min_length=1, max_length=100), NUMBER_AS_LIST]


class ReportOptions(Model):
    """How the report looks. No run depends on it."""

    algorithms: _Names | None = Field(
        None, description="Only those with these labels, in this order. A sweep's name stands for its best setting."
    )
    problems: _Names | None = Field(None, description="Only those with these labels or names, in this order.")
    indicators: _Names | None = Field(
        None, description="Only these. The first picks median runs and best settings."
    )
    digits: Annotated[Whole, whole(2, 10)] = Field(5, description="The significant digits of an average.")
    figures: Annotated[list[Annotated[FigureKind, one_of(*get_args(FigureKind))]], Field(max_length=20)] | None = (
        Field(None, description="Only these kinds.")
    )
    width: float = Field(84, ge=70, le=200, description="Of the journal's column, and so of a figure, in mm.")
    targets: Annotated[dict[str, _Targets], at_most(20)] = Field(
        {}, description="For an indicator, the values that runs are to reach. By default they follow the results."
    )

    def check(
        self,
        algorithms: Mapping[str, Collection[str]],
        problems: Iterable[Collection[str]],
        indicators: Collection[str],
        control: str | None,
    ) -> None:
        """Refuse a name that the campaign lacks. Each algorithm, under its label, and each problem has several."""
        known = {
            "algorithms": dict.fromkeys(name for names in algorithms.values() for name in names),
            "problems": dict.fromkeys(name for names in problems for name in names),
            "indicators": indicators,
            "targets": indicators,
        }
        for field, names in known.items():
            for name in (name for name in getattr(self, field) or () if name not in names):
                raise invalid(f"{quote(name)} is not in this campaign; {suggest(name, names)}", field)
        if control in algorithms and self.algorithms and set(self.algorithms).isdisjoint(algorithms[control]):
            raise invalid(f"leave out the control, {quote(control)}; add it, or name another control", "algorithms")
