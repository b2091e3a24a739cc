"""Total-effect indices: the share of a result's variance that goes if a variable alone is left free.

The estimator is Jansen's: half the mean squared change when only that variable is drawn anew.
"""

from collections.abc import Mapping

import numpy as np

from paretod.insight.model import ResultModel
from paretod.insight.region import Region

_FEWEST_DESIGNS, _FEWEST_PAIRS = 128, 20


def total_effects(models: Mapping[str, ResultModel], region: Region) -> dict[str, dict[str, float]]:
    """For each result, each variable's index. A list, a permutation or a mixture is drawn anew as a whole."""
    if not models:
        return {}
    generator = np.random.default_rng(0)
    base = region.sample(max(region.rows // (len(region.genes) + 1), _FEWEST_DESIGNS), generator)
    partners, settled = generator.permutation(base), region.settled(base)[0]
    before = {name: model.median(settled) / model.unit for name, model in models.items()}
    indices: dict[str, dict[str, float]] = {name: {} for name in models}
    for variable, genes in region.genes.items():
        changed = base.copy()
        changed[:, genes] = partners[:, genes]
        changed, allowed = region.settled(changed)
        if np.count_nonzero(allowed & (changed != settled).any(axis=1)) < _FEWEST_PAIRS:
            allowed[:] = True  # the rules tie it to others, and it can move alone only by breaking them
        for name, model in models.items():
            steps = model.median(changed[allowed]) / model.unit - before[name][allowed]
            index = np.square(steps).mean() / 2 / (before[name].var() or 1)
            indices[name][variable] = round(min(float(index), 1.0), 3)
    return indices
