"""Which of two algorithms is the better on a problem, by the test that the options name."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from paretod.arrays import FloatArray
from paretod.statistics.abyss import abyss_test
from paretod.statistics.options import Comparison
from paretod.statistics.pairwise import Difference, holm, rank_sum, signed_rank, t_test, vargha_delaney

Outcome = Literal["win", "tie", "loss"]
Pair = tuple[int, int]
"""An algorithm and its rival."""


@dataclass(frozen=True, slots=True)
class Verdict:
    """How an algorithm fares against a rival. A win is the algorithm's."""

    outcome: Outcome
    method: str
    p_value: float
    adjusted_p_value: float
    effect: float
    """A12: the probability that one of its runs is better than one of the rival's."""


class Tally(NamedTuple):
    wins: int
    ties: int
    losses: int


def judge(costs: FloatArray, pairs: Iterable[Pair], options: Comparison) -> dict[Pair, Verdict]:
    """Test each pair, as one family for Holm's correction. A pair with nothing to compare gets no verdict.

    `costs` has a sample for each algorithm, and less is better.
    """
    tested = {
        (algorithm, rival): (difference, effect)
        for algorithm, rival in pairs
        if (difference := _test(costs[rival], costs[algorithm], options))
        and (effect := vargha_delaney(costs[rival], costs[algorithm])) is not None
    }
    raw = [difference.p_value for difference, _ in tested.values()]
    adjusted = holm(raw) if options.correction == "holm" else raw
    return {
        pair: Verdict(_outcome(difference, p < options.alpha), difference.method, difference.p_value, p, effect)
        for (pair, (difference, effect)), p in zip(tested.items(), adjusted, strict=True)
    }


def fewest_runs(options: Comparison, comparisons: int) -> int:
    """With fewer runs, not even samples that lie wholly apart differ significantly in a family of this size."""
    factor = comparisons if options.correction == "holm" else 1
    for runs in count(1):
        # A test of ranks is at its surest of equal values, and one of means of values that are nearly so.
        sample = np.arange(runs) * (0 if options.test.endswith(("rank", "sum")) else 1e-9)
        if (
            difference := _test(sample + 1.0, sample + 0.0, options)
        ) and factor * difference.p_value < options.alpha:
            break
    return runs


def tally(verdicts: Iterable[Verdict | None]) -> Tally:
    counts = Counter(verdict.outcome for verdict in verdicts if verdict)
    return Tally(counts["win"], counts["tie"], counts["loss"])


def _test(first: FloatArray, second: FloatArray, options: Comparison) -> Difference | None:
    if options.test == "abyss":
        return abyss_test(first, second, options.alpha)
    return {"rank-sum": rank_sum, "signed-rank": signed_rank, "t-test": t_test}[options.test](first, second)


def _outcome(difference: Difference, significant: bool) -> Outcome:
    if not significant or not difference.direction:
        return "tie"
    return "win" if difference.direction > 0 else "loss"
