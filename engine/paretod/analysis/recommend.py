"""The design to recommend, and what its neighbours trade for what."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from paretod.analysis import mcdm
from paretod.analysis.filters import number_in, split
from paretod.analysis.trial_table import TrialTable
from paretod.arrays import FloatArray, IntArray
from paretod.study.trials import Trial
from paretod.validation import LARGEST_BOUND
from paretod_common.errors import invalid, unexpected, within

By = Literal["knee", "weights", "target"]


class Neighbour(NamedTuple):
    trial: Trial
    gains: dict[str, float]
    losses: dict[str, float]
    """By how much it is better, and worse, than the recommended design, in each objective's own units."""


class Recommended(NamedTuple):
    trial: Trial | None
    by: By
    neighbours: list[Neighbour]
    candidates: int


def recommend_from(
    table: TrialTable, front: IntArray, weights: Sequence[str], target: Sequence[str]
) -> Recommended:
    """`weights` and `target` are like `cost=2`."""
    weighed, aim = _weights(table, weights), _target(table, target)
    by: By = "target" if target else "weights" if weights else "knee"
    if not len(front):
        return Recommended(None, by, [], 0)
    front = np.sort(front)  # a tie goes to the earlier trial, whatever the objectives' order and signs
    f = table.f[front]
    row, nearest = mcdm.choose(f, weighed, aim, table.f[table.on_front], table.f[table.feasible])
    neighbours = []
    for other in nearest:
        worse = dict(zip(table.spec.objectives, (f[other] - f[row]).tolist(), strict=True))
        gains = {name: -amount for name, amount in worse.items() if amount < 0}
        losses = {name: amount for name, amount in worse.items() if amount > 0}
        neighbours.append(Neighbour(table.trials[front[other]], gains, losses))
    return Recommended(table.trials[front[row]], by, neighbours, len(front))


def _weights(table: TrialTable, pairs: Sequence[str]) -> FloatArray:
    with within("weight"):
        weights = np.array([*(dict.fromkeys(table.spec.objectives, 1.0) | _amounts(table, pairs)).values()])
        if weights.min() < 0 or not weights.any():
            raise unexpected(pairs, "none below 0, and at least one above")
    return weights


def _target(table: TrialTable, pairs: Sequence[str]) -> FloatArray | None:
    if not pairs:
        return None
    with within("target"):
        stated = _amounts(table, pairs)
        if missing := [name for name in table.spec.objectives if name not in stated]:
            raise invalid(f"got none for {', '.join(missing)}, expected one for every objective; or set a limit")
    return np.clip([sign * stated[name] for name, sign in table.spec.signs.items()], -LARGEST_BOUND, LARGEST_BOUND)


def _amounts(table: TrialTable, pairs: Sequence[str]) -> dict[str, float]:
    amounts = {}
    for pair in pairs:
        name, sign, text = split(pair, table.spec.objectives)
        if sign != "=":
            raise unexpected(pair, f"{name}=NUMBER")
        amounts[name] = number_in(text)
    return amounts
