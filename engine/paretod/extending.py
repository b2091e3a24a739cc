"""What another package needs to add an algorithm.

The names in `__all__` are public, and of their members those in `_PUBLIC_MEMBERS`. The rest serves our own methods.
"""

from paretod.algorithms.base import Algorithm, Proposal
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.base.generational import Generational
from paretod.algorithms.segment_search import with_segment_search
from paretod.population import Candidates, Population
from paretod.search import Observations, Options, Search, Task
from paretod.space.encoding import Encoding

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
    "Task",
    "with_segment_search",
]

_PUBLIC_MEMBERS = {
    Algorithm: "task options generator options_type STATE_VERSION ready propose observe abandon immigrate result "
    "save restore curious witness",
    Generational: "population SAVED note_width select mates breed",
    Candidates: "notes",
    Observations: "x f g failed solutions",
    Options: "defaults check",
    Population: "x f violation empty ranks best save",
    PopulationOptions: "population",
    Proposal: "tickets x",
    Search: "task options generator options_type STATE_VERSION suggest save restore",
    Task: "objectives encoding",
    Encoding: "lower upper width sample",
}
