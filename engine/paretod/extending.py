"""The parts from which an algorithm of your own is made.

The names in `__all__` are public, and of their members those in `_PUBLIC_MEMBERS`. The rest serves our own methods.
"""

import numpy as np
from numpy.typing import ArrayLike

from paretod.algorithms.base import Algorithm, Proposal
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.algorithms.base.steady_state import SteadyState
from paretod.algorithms.pymoo_adapter import from_pymoo
from paretod.algorithms.segment_search import with_segment_search
from paretod.arrays import FloatArray
from paretod.population import Candidates, Population, Solution
from paretod.population.dominance import BETTER, compare
from paretod.population.reference_vectors import reference_vectors
from paretod.search import Observations, Options, Search, Task
from paretod.selection import crowding
from paretod.selection.tournament import binary_tournament
from paretod.space.encoding import Encoding
from paretod_common.errors import invalid

__all__ = [
    "Algorithm",
    "Candidates",
    "Generational",
    "Observations",
    "Options",
    "Population",
    "PopulationOptions",
    "Proposal",
    "Search",
    "Solution",
    "SteadyState",
    "Task",
    "binary_tournament",
    "crowding_distance",
    "dominates",
    "from_pymoo",
    "reference_vectors",
    "with_segment_search",
]

_PUBLIC_MEMBERS = {
    Algorithm: "task options generator options_type STATE_VERSION ready propose observe abandon immigrate result "
    "save restore curious witness",
    Generational: "population SAVED note_width select mates breed cross mutate parent_notes parent_rows",
    SteadyState: "population SAVED note_width begin child insert replace cross mutate parent_notes parent_rows",
    Candidates: "notes",
    Observations: "x f g failed solutions",
    Options: "defaults check",
    Population: "x f violation empty ranks best save",
    PopulationOptions: "population",
    Proposal: "tickets x",
    Search: "task options generator options_type STATE_VERSION suggest save restore",
    Solution: "x f violation",
    Task: "objectives encoding",
    Encoding: "lower upper width sample nearest",
}


def dominates(a: Solution, b: Solution) -> bool:
    """Whether `a` has the smaller violation or, with the same, is no worse in any objective and better in one."""
    first, second = np.array([a.f, b.f], np.float64)
    return compare(first, float(a.violation), second, float(b.violation)) == BETTER


def crowding_distance(f: ArrayLike) -> FloatArray:
    """NSGA-II's crowding distance for each row of one front. The ends of each objective's range get infinity."""
    front = np.ascontiguousarray(f, np.float64)
    if front.ndim != 2:
        raise invalid(f"got the shape {front.shape}, expected rows of objectives", "f")
    return crowding.crowding_distance(front)
