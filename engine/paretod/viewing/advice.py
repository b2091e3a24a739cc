"""The design to recommend, and what its neighbours trade for what."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from paretod.arrays import Floats, Integers
from paretod.errors import invalid, unexpected, within
from paretod.problems.base import LARGEST_BOUND
from paretod.study.trials import Trial
from paretod.viewing import choosing
from paretod.viewing.conditions import number_in, split
from paretod.viewing.sheet import Sheet

By = Literal["knee", "weights", "target"]


class Neighbour(NamedTuple):
    trial: Trial
    gains: dict[str, float]
    losses: dict[str, float]
    """By how much it is better, and worse, than the recommended design, in each objective's own units."""


class Advice(NamedTuple):
    trial: Trial | None
    by: By
    neighbours: list[Neighbour]
    candidates: int


def advise(sheet: Sheet, front: Integers, weights: Sequence[str], target: Sequence[str]) -> Advice:
    """`weights` and `target` are like `cost=2`."""
    weighed, aim = _weights(sheet, weights), _target(sheet, target)
    by: By = "target" if target else "weights" if weights else "knee"
    if not len(front):
        return Advice(None, by, [], 0)
    front = np.sort(front)  # a tie goes to the earlier trial, whatever the objectives' order and signs
    f = sheet.f[front]
    row = choosing.knee(f) if by == "knee" else choosing.preferred(f, weighed, aim)
    neighbours = []
    for other in choosing.neighbours(f, row):
        worse = dict(zip(sheet.spec.objectives, (f[other] - f[row]).tolist(), strict=True))
        gains = {name: -amount for name, amount in worse.items() if amount < 0}
        losses = {name: amount for name, amount in worse.items() if amount > 0}
        neighbours.append(Neighbour(sheet.trials[front[other]], gains, losses))
    return Advice(sheet.trials[front[row]], by, neighbours, len(front))


def _weights(sheet: Sheet, pairs: Sequence[str]) -> Floats:
    with within("weight"):
        weights = np.array([*(dict.fromkeys(sheet.spec.objectives, 1.0) | _amounts(sheet, pairs)).values()])
        if weights.min() < 0 or not weights.any():
            raise unexpected(pairs, "none below 0, and at least one above")
    return weights


def _target(sheet: Sheet, pairs: Sequence[str]) -> Floats | None:
    if not pairs:
        return None
    with within("target"):
        stated = _amounts(sheet, pairs)
        if missing := [name for name in sheet.spec.objectives if name not in stated]:
            raise invalid(f"got none for {', '.join(missing)}, expected one for every objective; or set a limit")
    return np.clip([sign * stated[name] for name, sign in sheet.spec.signs.items()], -LARGEST_BOUND, LARGEST_BOUND)


def _amounts(sheet: Sheet, pairs: Sequence[str]) -> dict[str, float]:
    amounts = {}
    for pair in pairs:
        name, sign, text = split(pair, sheet.spec.objectives)
        if sign != "=":
            raise unexpected(pair, f"{name}=NUMBER")
        amounts[name] = number_in(text)
    return amounts
