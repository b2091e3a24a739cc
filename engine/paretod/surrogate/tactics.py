"""How bold one pick is. Each draws its own settings, so that no one choice can trap the search."""

from typing import NamedTuple

import numpy as np

from paretod.search import Observations

_P_GLOBAL, _P_GLOBAL_INFEASIBLE = 0.2, 0.7  # the probability of no trust region, and while nothing is feasible
_RADIUS_RANGE = (0.1, 0.5)
_STD_SCALE_RANGE, _NOISY_STD_SCALE = (0.5, 1.2), 0.7
_P_WIDE = 0.4
_TRADE_OFF_RANGE, _WIDE_TRADE_OFF_RANGE = (0.02, 0.2), (0.005, 0.05)
_CLOSE_MARGIN_RANGE, _MARGIN_RANGE = (0.05, 0.3), (0.05, 1.5)
_CATALOGUE_MARGIN_RANGE = (0.05, 5.0)  # each size has a piece of the front, and the next may lie far beyond
_P_SCOUT, _SCOUT_STD_SCALE_RANGE, _SCOUT_MARGIN_RANGE = 0.15, (1.2, 3.0), (0.3, 1.5)
_PATIENCE = 6  # results that move no end of the front, after which it counts as half settled
_SAME_END = 0.05  # of the front's range


class Tactics(NamedTuple):
    radius: float
    """Of the trust region, in the unit cube."""
    std_scale: float
    """What the posterior's deviation is multiplied by. The more, the more the search explores."""
    margin: float
    """How far the reference point lies behind the front, as a share of its range."""
    is_wide: bool
    """Whether that range takes in the first results too."""
    least_trade_off: float
    """That range leaves out the ends that gain less than this in one objective for what they lose in the others."""


def draw_tactics(
    data: Observations, generator: np.random.Generator, *, noisy: bool, has_catalogue: bool
) -> Tactics:
    """While the front grows, the reference point leaves it room.

    Once its ends stand still, that would only have them polished. Most picks then fill it in, and a few scout for
    other pieces of it, far away and with little faith in the model.
    """

    def between(bounds: tuple[float, float]) -> float:
        return float(np.exp(generator.uniform(*np.log(bounds))))

    is_growing = has_catalogue or generator.random() < p_growing(data)
    if not is_growing and generator.random() < _P_SCOUT:
        std_scale = _NOISY_STD_SCALE if noisy else between(_SCOUT_STD_SCALE_RANGE)
        return Tactics(np.inf, std_scale, between(_SCOUT_MARGIN_RANGE), True, between(_WIDE_TRADE_OFF_RANGE))
    if generator.random() < (_P_GLOBAL if len(data.feasible) else _P_GLOBAL_INFEASIBLE):
        radius, std_scale = np.inf, _STD_SCALE_RANGE[1]
    else:
        radius, std_scale = between(_RADIUS_RANGE), between(_STD_SCALE_RANGE)
    margins = _CATALOGUE_MARGIN_RANGE if has_catalogue else _MARGIN_RANGE if is_growing else _CLOSE_MARGIN_RANGE
    is_wide = is_growing and generator.random() < _P_WIDE
    trade_off = between(_WIDE_TRADE_OFF_RANGE if is_wide else _TRADE_OFF_RANGE)
    return Tactics(radius, _NOISY_STD_SCALE if noisy else std_scale, between(margins), is_wide, trade_off)


def p_growing(data: Observations) -> float:
    """It falls with the number of results since one last moved an end of the front."""
    front, f = data.f[data.front], data.f[data.feasible]
    if len(front) <= f.shape[1]:
        return 1.0
    at_an_end = f <= (1 - _SAME_END) * front.min(axis=0) + _SAME_END * front.max(axis=0)
    return _PATIENCE / (_PATIENCE + len(data) - int(data.feasible[at_an_end.argmax(axis=0)].max()))
