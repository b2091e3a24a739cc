"""Measures of how good a set of points is. A set has one row for each point, and every objective is minimised.

No indicator scales its input. Where objectives differ in units, pass both sets through `normalise` first.
"""

from paretod.indicators.attainment import attainment_surfaces
from paretod.indicators.distances import additive_epsilon, averaged_hausdorff, gd, igd, igd_plus, spread
from paretod.indicators.points import normalise
from paretod.indicators.volume import Volume, VolumeEstimate, hypervolume, hypervolume_estimate

__all__ = [
    "Volume",
    "VolumeEstimate",
    "additive_epsilon",
    "attainment_surfaces",
    "averaged_hausdorff",
    "gd",
    "hypervolume",
    "hypervolume_estimate",
    "igd",
    "igd_plus",
    "normalise",
    "spread",
]
