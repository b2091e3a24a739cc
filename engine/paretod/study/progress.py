"""The intermediate values of running trials, and the rules that end a trial by them."""

import math
from collections.abc import Iterator, Mapping, Sequence

from paretod.space import Params
from paretod.space.excess import excess_of, names_in
from paretod.space.variables import Int, Variable
from paretod.study.trials import Curves
from paretod_common.errors import quote, within
from paretod_common.formulas.syntax import parse

STEP = "step"

_MAX_POINTS = 100
_ANY_NUMBER = Int(type="int", low=0, high=1)  # a whole one, so that `==` is allowed


def extended(curves: Curves, step: float, values: Mapping[str, float | None]) -> Curves:
    """New curves with a point more. One for a step that was reported before replaces that point."""
    curves = dict(curves)
    for name, value in values.items():
        points = [*(point for point in curves.get(name, ()) if point[0] != step), [step, value]]
        if len(points) > _MAX_POINTS:  # the point with the nearest neighbours goes, so the rest stay evenly spread
            steps = [point[0] for point in points]
            del points[min(range(1, _MAX_POINTS), key=lambda at: abs(steps[at + 1] - steps[at - 1]))]
        curves[name] = points
    return curves


class _AnyName(Mapping[str, Variable]):
    """The study's variables. Any other name is taken for an intermediate value."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._variables = variables

    def __getitem__(self, name: str) -> Variable:
        if name in ("true", "false", "null", "pi") or name in self._variables:
            return self._variables[name]
        return _ANY_NUMBER

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)


class AbortRules:
    """Conditions on a trial's latest intermediate values, its `step` and its variables."""

    def __init__(self, texts: Sequence[str], variables: Mapping[str, Variable]) -> None:
        self._rules = []
        self.names: dict[str, None] = {}
        """The intermediate values that they read."""
        for index, text in enumerate(texts):
            with within("abort", index):
                tree = parse(text, _AnyName(variables))
                others = dict.fromkeys((name for name in names_in(tree) if name not in variables), _ANY_NUMBER)
                self._rules.append((text, excess_of(text, tree, {**variables, **others}, if_inactive=False)))
            self.names |= dict.fromkeys(name for name in others if name != STEP)

    def cause(self, params: Params, curves: Curves, step: float) -> str | None:
        """Why the trial is lost, if it is. A comparison with a value that has not been reported does not hold."""
        latest = {name: curves[name][-1][1] if name in curves else math.nan for name in self.names}
        for name in (name for name, value in latest.items() if value is None):
            return f"{quote(name)} is NaN"
        values = {STEP: step, **latest, **params}
        return next((text for text, excess in self._rules if not excess(values)), None)
