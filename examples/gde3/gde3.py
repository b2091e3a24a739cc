"""GDE3: Kukkonen and Lampinen, IEEE Congress on Evolutionary Computation, 2005.

Check it with `paretod check-algorithm gde3.py:GDE3`, and compare it with `paretod campaign campaign.toml`.
"""

import numpy as np
from pydantic import Field

from paretod.extending import Generational, PopulationOptions, crowding_distance, dominates


class GDE3Options(PopulationOptions):
    population: int = Field(100, ge=4, le=2000, description="The population's size.")
    factor: float = Field(0.5, gt=0, le=2, description="F: scales the difference between two members.")
    crossover_probability: float = Field(0.1, ge=0, le=1, description="CR: each gene's chance to be the donor's.")


class GDE3(Generational):
    """Differential evolution in which a child competes with its parent first, and then by rank and crowding."""

    options_type = GDE3Options
    note_width = 1  # the child's parent

    def breed(self, count):
        """DE/rand/1/bin, with each member as the parent in turn."""
        x, generator = self.population.x, self.generator
        parents = np.arange(count) % len(x)
        steps = [generator.choice(len(x) - 1, 3, replace=False) + 1 for _ in parents]
        base, start, end = x[(parents + np.transpose(steps)) % len(x)]
        from_donor = generator.random(base.shape) < self.options.crossover_probability
        from_donor[np.arange(count), generator.integers(x.shape[1], size=count)] = True
        children = np.where(from_donor, base + self.options.factor * (end - start), x[parents])
        return np.column_stack((self.task.encoding.nearest(children), self.parent_notes(parents)))

    def select(self, candidates):
        solutions, alive = list(candidates), np.ones(len(candidates), bool)
        for child, parent in enumerate(self.parent_rows(candidates.notes), len(self.population)):
            if parent >= 0:  # with parallel trials it may have left already
                new, old = solutions[child], solutions[parent]
                if dominates(old, new):
                    alive[child] = False
                elif dominates(new, old) or (new.f == old.f).all():
                    alive[parent] = False
        rows = np.flatnonzero(alive)
        return rows[prune(candidates[rows], self.options.population)]


def prune(members, size):
    """The rows that are left when the most crowded member of the worst front leaves, one at a time."""
    ranks, rows = members.ranks, np.arange(len(members))
    while len(rows) > size:
        worst = rows[ranks[rows] == ranks[rows].max()]
        rows = rows[rows != worst[crowding_distance(members.f[worst]).argmin()]]
    return rows
