"""Limits that pick trials, such as `mass<=3`, `ribs>=4` and `steel=S355`."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from paretod.analysis.trial_table import TrialTable
from paretod.arrays import BoolArray, IntArray
from paretod.space.variables import Choice
from paretod.study.columns import choices_written
from paretod.study.trials import TrialState
from paretod_common.errors import invalid, quote, suggest, unexpected, within

_SIGN = re.compile(r"(?=(<=|>=|==|[<>=]))")  # they may overlap, since a name may end in one
_COMPARISONS = {"<=": np.less_equal, ">=": np.greater_equal, "<": np.less, ">": np.greater}


def meeting(table: TrialTable, conditions: Sequence[str], state: TrialState | None = None) -> BoolArray:
    """All must hold, except that several `=` on one name allow any of their values."""
    allowed = np.ones(len(table), np.bool_) if state is None else table.in_state(state)
    equal: dict[str, list[float]] = {}
    with within("where"):
        for condition in conditions:
            name, sign, text = split(condition, [*table.results, *table.variables])
            choice = table.choice(name)
            if sign not in _COMPARISONS:
                value = _place(sign, text, choice) if choice else number_in(text)
                equal.setdefault(name, []).append(value)
            elif choice:
                if not choice.ordered:
                    raise unexpected(condition, f"{name}=VALUE, since choices have no order")
                allowed &= np.isin(table.column(name), _places(sign, text, choice))
            else:
                allowed &= _COMPARISONS[sign](table.column(name), number_in(text))
    for name, values in equal.items():
        allowed &= np.isin(table.column(name), values)
    return allowed


def split(condition: str, names: Iterable[str]) -> tuple[str, str, str]:
    """The name, the sign and the rest. A name may hold signs too, so the longest that is known wins."""
    known, signs = dict.fromkeys(names), [*_SIGN.finditer(condition)]
    for sign in reversed(signs):
        if (name := condition[: sign.start()].strip()) in known:
            return name, sign[1], condition[sign.end(1) :]
    if not signs:
        raise unexpected(condition, "a name, a sign and a value")
    name = condition[: signs[0].start()].strip()
    raise invalid(f"got the unknown name {quote(name)}; {suggest(name, known)}")


def number_in(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise unexpected(text, "a finite number")


def _places(sign: str, text: str, choice: Choice) -> IntArray:
    """Those of an ordered choice that meet a limit. As in rules, numbers compare by value, and labels by place."""
    if all(isinstance(value, int | float) for value in choice.values):
        return np.flatnonzero(_COMPARISONS[sign](choice.values, number_in(text)))
    return np.flatnonzero(_COMPARISONS[sign](np.arange(choice.levels), _place("=", text, choice)))


def _place(sign: str, text: str, choice: Choice) -> float:
    """The text may be a number that another language spells in its own way, or have lent its `=` to the sign."""
    if found := choices_written(text, choice.values) or choices_written(sign[1:] + text, choice.values):
        return choice.index_of(found[0])
    try:
        place = choice.index_of(float(text))
    except ValueError:
        place = math.nan
    if math.isnan(place):
        raise unexpected(text, f"one of {quote(choice.values)}")
    return place
