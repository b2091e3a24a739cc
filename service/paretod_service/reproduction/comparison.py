"""A campaign's results beside a paper's, as tables."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

from paretod.campaign.planning import plan_of
from paretod.campaign.spec import CampaignSpec
from paretod.statistics.options import Comparison
from paretod.statistics.verdicts import fewest_runs
from paretod_client import Campaign, CampaignStatus
from paretod_client.cli import files
from paretod_client.cli.campaign import Action, Job
from paretod_client.cli.display import say, show, table
from paretod_service.reproduction.measuring import Measurements
from paretod_service.reproduction.paper import Paper
from paretod_service.reproduction.verdicts import CellVerdict, ClaimVerdict, Verdict, judge_cell, judge_claim

_CELL_COLUMNS = (
    *("table", "problem", "algorithm", "indicator", "published", "published_spread"),
    *("ours", "our_spread", "runs", "verdict", "why"),
)
_CLAIM_COLUMNS = ("table", "algorithm", "against", "problems", "published", "ours", "verdict")


class Reproduction:
    """Our verdicts on a paper. It leaves out the cells without a run, and the claims that rest on any of those."""

    def __init__(self, paper: Paper, measurements: Measurements, comparison: Comparison) -> None:
        self._paper = paper
        self.cells = [
            judge_cell(cell, measurements.sample(cell), comparison.summary)
            for cell in paper.published
            if measurements.has(cell)
        ]
        lacking = {cell.table for cell in paper.published if not measurements.has(cell)}
        claims = [claim for claim in paper.about.claims if lacking.isdisjoint(claim.tables)]
        self._needed = fewest_runs(comparison, 1)
        scant = {each.published.table for each in self.cells if each.runs < self._needed}
        testable = [claim for claim in claims if claim.losses is None or scant.isdisjoint(claim.tables)]
        self.claims = [judge_claim(claim, self.cells, comparison) for claim in testable]
        self._has_untestable = len(testable) < len(claims)

    def files(self) -> dict[str, str]:
        return {
            "cells.csv": _csv(_CELL_COLUMNS, map(_cell_row, self.cells)),
            "claims.csv": _csv(_CLAIM_COLUMNS, map(_claim_row, self.claims)),
        }

    def summary(self) -> str:
        about = self._paper.about
        own = [each for each in self.cells if each.published.algorithm in about.own]
        rivals = [each for each in self.cells if each.published.algorithm in about.rivals]
        baselines = [each for each in self.cells if each.published.algorithm not in about.own + about.rivals]
        rows = [_tally_row("its own method", own), _tally_row("its baselines", baselines)]
        rows.append(_tally_row("both together", own + baselines))
        if about.rivals:
            rows.append(_tally_row("its rivals", rivals))
        parts = [about.citation, table(["cells of", *get_args(Verdict), "match or better"], rows)]
        if self.claims:
            parts.append(table(_CLAIM_COLUMNS, map(_claim_row, self.claims)))
        if left_out := len(self._paper.published) - len(self.cells):
            parts.append(f"{left_out} cells were not run, so no claim that rests on them is judged.")
        if self._has_untestable:
            parts.append(f"A claim of significant differences is judged only from {self._needed} runs on.")
        return "\n\n".join(parts)


def _tally_row(label: str, cells: Sequence[CellVerdict]) -> list[object]:
    counts = Counter(judged.verdict for judged in cells)
    comparable = len(cells) - counts["not comparable"]
    fraction = f"{1 - counts['worse'] / comparable:.1%}" if comparable else None
    return [label, *(counts[verdict] for verdict in get_args(Verdict)), fraction]


def _cell_row(judged: CellVerdict) -> list[object]:
    cell = judged.published
    return [
        *(cell.table, cell.problem, cell.algorithm, cell.indicator, f"{cell.centre:.5g}", f"{cell.spread:.2g}"),
        *(f"{judged.centre:.5g}", f"{judged.spread:.2g}", judged.runs, judged.verdict, cell.not_comparable),
    ]


def _claim_row(judged: ClaimVerdict) -> list[object]:
    claim, problems = judged.claim, sum(judged.ours)
    published, ours = f"best on {claim.wins}", f"best on {judged.ours.wins}"
    if claim.losses is not None:
        published = f"{claim.wins} won, {problems - claim.wins - claim.losses} tied, {claim.losses} lost"
        ours = "{} won, {} tied, {} lost".format(*judged.ours)
    against = ", ".join(judged.rivals)
    return [claim.table, claim.algorithm, against, problems, published, ours, "holds" if judged.holds else "fails"]


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


class ReproductionJob(Job):
    """`paretod reproduce`: a paper's campaign, which ends in a comparison with its tables instead of a report."""

    def __init__(
        self, name: str, action: Action, out: Path | None, *, quick: bool, runs: int | None, fresh: bool
    ) -> None:
        self._paper = Paper(name)
        spec, folder = self._paper.campaign(quick=quick, runs=runs), out or Path(f"{name}-reproduction")
        files.check_writable_folder(folder)
        super().__init__(spec["name"], action, folder, self._paper.campaign_file, spec, fresh)

    def write(self, campaign: Campaign, now: CampaignStatus) -> str:
        say("Comparing with the paper.")
        plan = plan_of(CampaignSpec.parse(now.spec))
        measurements = Measurements(
            plan, campaign.results(), lambda problem: campaign.results(problem=problem, fronts=True)
        )
        reproduction = Reproduction(self._paper, measurements, plan.spec.statistics)
        self.out.mkdir(parents=True, exist_ok=True)
        for name, text in reproduction.files().items():
            files.write_file(self.out / name, text)
        show(f"{reproduction.summary()}\n")
        return f"Every cell is in {self.out / 'cells.csv'}."
