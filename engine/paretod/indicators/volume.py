"""The hypervolume."""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from paretod.arrays import FloatArray
from paretod.indicators.points import read_numbers, read_points
from paretod.validation import MAX_OBJECTIVES
from paretod_common.errors import invalid, unexpected

# By number of objectives, how many points of a spherical front take about a second. Counts and not a clock
# decide, so that a result is the same on every machine.
_AFFORDABLE = {4: 50_000, 5: 8000, 6: 800, 7: 230, 8: 110, 9: 65, 10: 48, 11: 36, 12: 30, 13: 24, 14: 21, 15: 20}
_ALWAYS_AFFORDABLE = 12  # moocore takes so few by inclusion and exclusion


class Volume(float):
    """A number that knows whether it is `exact` or an estimate. Arithmetic on it gives plain floats."""

    exact: bool


def hypervolume(f: ArrayLike, reference: ArrayLike, *, exact: bool | None = None) -> Volume:
    """The volume that `f` dominates, up to the point `reference` (Zitzler and Thiele, 1999). More is better.

    The exact value takes O(n log n) time for up to 3 objectives, and O(n ** (m - 2)) for m of them. Where that
    is more than about a second, it is estimated, and the result's `exact` is false. The estimate is moocore's
    Rphi-FWE+ (López-Ibáñez, 2026): Deng and Zhang's (2019) integral over directions, which it takes from a fixed
    low-discrepancy sequence. Pass `exact` to choose for yourself. An empty set has the volume 0.

    >>> volume = hypervolume([[1, 2], [2, 1]], reference=[3, 3])
    >>> volume, volume.exact
    (3.0, True)
    """
    if exact is not None and not isinstance(exact, bool):
        raise unexpected(exact, "true, false or None", "exact")
    corner = read_numbers(reference, "reference")
    if corner.ndim != 1 or not 1 <= len(corner) <= MAX_OBJECTIVES:
        raise invalid(f"got the shape {corner.shape}, expected one number for each objective", "reference")
    points = read_points(f, "f", objectives=len(corner))
    points = points[(points < corner).all(axis=1)]
    if not len(points):
        return _marked(0, exact=True)
    if len(corner) == 1:
        return _marked(corner[0] - points.min(), exact=True)
    points = moocore.filter_dominated(points)
    if exact is None:
        exact = len(corner) <= 3 or len(points) <= _AFFORDABLE.get(len(corner), _ALWAYS_AFFORDABLE)
    return _marked(moocore.hypervolume(points, ref=corner) if exact else _estimate(points, corner), exact=exact)


def _estimate(points: FloatArray, corner: FloatArray) -> float:
    """Estimate in a unit box, because moocore's directions miss nearly all of a box whose sides differ greatly."""
    sides = corner - points.min(axis=0)
    share = moocore.hv_approx((points - corner) / sides, ref=np.zeros(len(corner)), method="Rphi-FWE+")
    return float(share * sides.prod())


def _marked(value: float, *, exact: bool) -> Volume:
    volume = Volume(value)
    volume.exact = exact
    return volume
