"""The rules that our figures are held to."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from paretod.arrays import FloatArray
from paretod.campaign.scoring import more_is_better
from paretod.statistics.comparison import describe
from paretod.statistics.options import Average, Comparison
from paretod.statistics.verdicts import Outcome, Tally, judge
from paretod_service.reproduction.paper import Claim, Published

Verdict = Literal["matches", "better", "worse", "not comparable"]

_SPREADS, _FRACTION = 2, 0.01
_LEEWAY = 0.1  # a claim holds if our wins fall short by no more than this share of its problems, rounded up


class CellVerdict(NamedTuple):
    """Our runs beside a published cell."""

    published: Published
    sample: FloatArray
    runs: int
    centre: float
    spread: float
    verdict: Verdict


class ClaimVerdict(NamedTuple):
    """Our wins, ties and losses beside a published claim."""

    claim: Claim
    rivals: list[str]
    ours: Tally

    @property
    def holds(self) -> bool:
        return self.ours.wins >= self.claim.wins - math.ceil(_LEEWAY * sum(self.ours))


def judge_cell(published: Published, sample: FloatArray, average: Average) -> CellVerdict:
    (ours,) = describe(sample[None], average, more_is_better=True)
    assert ours.centre is not None
    spread = ours.spread or 0.0
    verdict = verdict_on(published, ours.centre, spread)
    return CellVerdict(published, sample, ours.runs, ours.centre, spread, verdict)


def verdict_on(published: Published, centre: float, spread: float) -> Verdict:
    if published.not_comparable:
        return "not comparable"
    pooled = math.hypot(published.spread, spread) / math.sqrt(2)
    tolerance = max(_SPREADS * pooled, _FRACTION * abs(published.centre))
    if math.isfinite(centre) and abs(centre - published.centre) <= tolerance:
        return "matches"
    return "better" if (centre > published.centre) == more_is_better(published.indicator) else "worse"


def judge_claim(claim: Claim, cells: Sequence[CellVerdict], comparison: Comparison) -> ClaimVerdict:
    rows = defaultdict[tuple[str, str], dict[str, CellVerdict]](dict)
    for judged in cells:
        if (cell := judged.published).table in claim.tables:
            rows[cell.table, cell.problem][cell.algorithm] = judged
    rivals = claim.rivals or [label for label in next(iter(rows.values())) if label != claim.algorithm]
    outcomes = [
        _outcome(
            row[claim.algorithm], [row[label] for label in rivals], None if claim.losses is None else comparison
        )
        for row in rows.values()
    ]
    return ClaimVerdict(claim, rivals, Tally(outcomes.count("win"), outcomes.count("tie"), outcomes.count("loss")))


def _outcome(own: CellVerdict, rivals: Sequence[CellVerdict], test: Comparison | None) -> Outcome:
    sign = -1 if more_is_better(own.published.indicator) else 1
    if test is not None:
        verdict = judge(sign * np.array([own.sample, rivals[0].sample]), [(0, 1)], test).get((0, 1))
        return verdict.outcome if verdict else "tie"
    cost, least = sign * own.centre, min(sign * rival.centre for rival in rivals)
    return "win" if cost < least else "tie" if cost == least else "loss"
