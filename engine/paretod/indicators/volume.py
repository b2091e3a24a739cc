"""The hypervolume."""

from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import ArrayLike

from paretod.arrays import FloatArray
from paretod.indicators.points import read_numbers, read_points
from paretod.indicators.sampled_volume import sampled_shares
from paretod.validation import MAX_OBJECTIVES
from paretod_common.errors import invalid, unexpected

# By number of objectives, how many points of a spherical front take about a second. Counts and not a clock
# decide, so that a result is the same on every machine.
_AFFORDABLE = {4: 50_000, 5: 8000, 6: 800, 7: 230, 8: 110, 9: 65, 10: 48, 11: 36, 12: 30, 13: 24, 14: 21, 15: 20}
_ALWAYS_AFFORDABLE = 12  # moocore takes so few by inclusion and exclusion
_SAMPLES = 2**17


class Volume(float):
    """A number that knows whether it is `exact` or an estimate. Arithmetic on it gives plain floats."""

    exact: bool


class VolumeEstimate(NamedTuple):
    value: Volume
    standard_error: float
    """0 if the value is exact."""


def hypervolume(f: ArrayLike, reference: ArrayLike, *, exact: bool | None = None) -> Volume:
    """The volume that `f` dominates, up to the point `reference` (Zitzler and Thiele, 1999). More is better.

    The exact value takes O(n log n) time for up to 3 objectives, and O(n ** (m - 2)) for m of them. Where that
    is more than about a second, it is `hypervolume_estimate`'s, and the result's `exact` is false. Pass `exact`
    to choose for yourself. An empty set has the volume 0.

    >>> volume = hypervolume([[1, 2], [2, 1]], reference=[3, 3])
    >>> volume, volume.exact
    (3.0, True)
    """
    return hypervolume_estimate(f, reference, exact=exact).value


def hypervolume_estimate(
    f: ArrayLike, reference: ArrayLike, *, exact: bool | None = None, seed: int = 0
) -> VolumeEstimate:
    """`hypervolume` with its standard error.

    An estimate is unbiased, and never exceeds the box between the best values and the reference. It takes
    O(n m) time. The same `seed` gives the same estimate, and similar sets similar errors.

    >>> hypervolume_estimate([[1, 2], [2, 1]], reference=[3, 3])
    VolumeEstimate(value=3.0, standard_error=0.0)
    """
    if exact is not None and not isinstance(exact, bool):
        raise unexpected(exact, "true, false or None", "exact")
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise unexpected(seed, "a whole number, 0 or more", "seed")
    corner = read_numbers(reference, "reference")
    if corner.ndim != 1 or not 1 <= len(corner) <= MAX_OBJECTIVES:
        raise invalid(f"got the shape {corner.shape}, expected one number for each objective", "reference")
    points = read_points(f, "f", objectives=len(corner))
    points = points[(points < corner).all(axis=1)]
    if not len(points):
        return _marked(0)
    if len(corner) == 1:
        return _marked(corner[0] - points.min())
    points = moocore.filter_dominated(points)
    if exact or (exact is None and is_affordable(points)):
        return _marked(moocore.hypervolume(points, ref=corner))
    sides = corner - points.min(axis=0)
    depths = np.unique((corner - points) / sides, axis=0)  # sorted, so that the rows' order changes nothing
    share, error = sampled_shares(depths, np.array([len(depths)]), _SAMPLES, seed)
    return _marked(share[0] * sides.prod(), error[0] * sides.prod())


def is_affordable(front: FloatArray, margin: int = 1) -> bool:
    """Whether the exact volume would take about a second at most, even with `margin` times as many points."""
    objectives: int = front.shape[1]
    return objectives <= 3 or len(front) <= max(_AFFORDABLE.get(objectives, 0) // margin, _ALWAYS_AFFORDABLE)


def _marked(value: float, standard_error: float | None = None) -> VolumeEstimate:
    volume = Volume(value)
    volume.exact = standard_error is None
    return VolumeEstimate(volume, float(standard_error or 0))
