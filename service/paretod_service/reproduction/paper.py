"""A paper's folder: `campaign.toml` has its settings, `published.csv` its tables, and `paper.toml` the rest."""

import csv
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field

from paretod.campaign.spec import CampaignSpec
from paretod.campaign.sweeps import expand
from paretod.validation import Model

_PAPERS = Path(__file__).with_name("papers")


class Published(Model):
    """A cell of a table. The problem and the algorithm go by their labels in the campaign."""

    model_config = ConfigDict(strict=False)

    table: str
    problem: str
    algorithm: str
    indicator: str
    centre: float
    spread: float
    checkpoint: int | None = None
    """If the table stops short of the run's end."""
    convention: Literal["share", "negated", "enclosing"] | None = None
    """How the paper took a hypervolume, if not as the campaign does."""
    not_comparable: str = ""
    """Why the published value cannot be compared with ours, if it cannot."""


class Claim(Model):
    """On how many problems of some tables an algorithm beats its rivals."""

    table: str
    algorithm: str
    rivals: list[str] | None = None
    """By default, all others in the tables."""
    wins: int
    losses: int | None = None
    """If given, the paper counts significant differences from one rival. If not, it counts best centres."""

    @property
    def tables(self) -> list[str]:
        return self.table.split()


class Sample(Model):
    problems: list[str]
    runs: int


class About(Model):
    citation: str
    own: list[str]
    """The labels of the paper's own method."""
    rivals: list[str] = Field([])
    """Those of methods from other papers that are counted apart. All others are its baselines."""
    quick: Sample
    claims: list[Claim]


@dataclass(frozen=True)
class Paper:
    name: str

    @property
    def campaign_file(self) -> Path:
        return _PAPERS / self.name / "campaign.toml"

    @cached_property
    def about(self) -> About:
        return About.parse(tomllib.loads((_PAPERS / self.name / "paper.toml").read_text("utf-8")))

    @cached_property
    def published(self) -> list[Published]:
        rows = csv.DictReader((_PAPERS / self.name / "published.csv").read_text("utf-8").splitlines())
        return [Published.parse({name: text for name, text in row.items() if text}) for row in rows]

    def campaign(self, *, quick: bool = False, runs: int | None = None) -> dict[str, Any]:
        spec, sample = {"keep": "fronts"} | tomllib.loads(self.campaign_file.read_text("utf-8")), self.about.quick
        if quick:
            spec = narrowed(spec, sample.problems) | {"name": f"{spec['name']}-quick", "runs": sample.runs}
        return spec | {"runs": runs or spec["runs"]}


def narrowed(campaign: dict[str, Any], labels: list[str]) -> dict[str, Any]:
    """The campaign on some of its problems, where it makes the very runs that the whole one does."""
    kept = [variant for variant in expand(CampaignSpec.parse(campaign).problems) if variant.label in labels]
    problems = [
        variant.entry.model_dump(exclude_none=True) | variant.options | {"label": variant.label} for variant in kept
    ]
    algorithms = [
        entry
        | {"per_problem": {name: each for name, each in entry.get("per_problem", {}).items() if name in labels}}
        for entry in campaign["algorithms"]
    ]
    return campaign | {"algorithms": algorithms, "problems": problems}
