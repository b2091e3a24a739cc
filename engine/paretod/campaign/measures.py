"""The indicators that a campaign can measure by: ours, and users' own functions."""

import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

from paretod import indicators
from paretod.arrays import FloatArray
from paretod.registry import Registry
from paretod_common.errors import invalid, quote

DISTANCES: dict[str, Callable[[FloatArray, FloatArray], float]] = {
    "igd": indicators.igd,
    "igd+": indicators.igd_plus,
    "gd": indicators.gd,
    "spread": indicators.spread,
    "epsilon": indicators.additive_epsilon,
    "hausdorff": indicators.averaged_hausdorff,
}


class Indicator(NamedTuple):
    function: Callable[..., tuple[float, float]]
    """From a set of points to the value and its standard error."""
    needs: frozenset[str]
    """The function's keywords: `front` for the true front, and `reference` for the reference point."""
    more_is_better: bool


def _distance(function: Callable[[FloatArray, FloatArray], float]) -> Indicator:
    return Indicator(lambda f, front: (function(f, front), 0.0), frozenset({"front"}), more_is_better=False)


def _adopt(function: Any) -> Indicator:
    parameters = list(inspect.signature(function).parameters.values()) if callable(function) else []
    needs = frozenset(each.name for each in parameters[1:]) & {"front", "reference"}
    if not parameters or any(each.default is each.empty and each.name not in needs for each in parameters[1:]):
        raise TypeError("expected a function of the points, with no further parameter but `front` or `reference`")
    more_is_better = bool(getattr(function, "more_is_better", False))

    def measure(f: FloatArray, **given: FloatArray) -> tuple[float, float]:
        if not len(f):
            return -math.inf if more_is_better else math.inf, 0.0
        value = function(f.copy(), **{name: each.copy() for name, each in given.items()})
        if not isinstance(value, Real) or math.isnan(value):
            raise invalid(f"it returned {quote(value)}, expected a number")
        return float(value), 0.0

    return Indicator(measure, needs, more_is_better)


OURS = {
    "hv": Indicator(indicators.hypervolume_estimate, frozenset({"reference"}), more_is_better=True),
    **{name: _distance(function) for name, function in DISTANCES.items()},
}
INDICATORS = Registry("indicator", OURS, _adopt)
