"""What another package needs to add an algorithm.

The names in `__all__` are public, and of their members those in `_PUBLIC_MEMBERS`. The rest serves our own methods.
"""

from paretod.algorithms.base import Algorithm, Options, Proposal, Task
from paretod.algorithms.evolutionary import PopulationOptions
from paretod.algorithms.generational import Generational
from paretod.algorithms.segment_search import with_segment_search
from paretod.encoding import Encoding
from paretod.population import Population

__all__ = [
    "Algorithm",
    "Generational",
    "Options",
    "Population",
    "PopulationOptions",
    "Proposal",
    "Task",
    "with_segment_search",
]

_PUBLIC_MEMBERS = {
    Algorithm: "task options generator options_type STATE_VERSION ready propose observe abandon immigrate result "
    "save restore curious witness",
    Generational: "population SAVED select mates breed",
    Options: "defaults check",
    Population: "x f violation empty ranks best save",
    PopulationOptions: "population",
    Proposal: "tickets x",
    Task: "objectives encoding",
    Encoding: "lower upper width sample",
}
