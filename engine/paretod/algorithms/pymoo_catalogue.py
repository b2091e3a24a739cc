"""pymoo's multi-objective algorithms by name.

Its dynamic and interactive ones need more than results, and its particle swarms do not follow their seed.
"""

from functools import cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from paretod.algorithms.base.evolutionary import PopulationSize
from paretod.algorithms.pymoo_adapter import PymooAlgorithm, PymooOptions
from paretod.population.reference_vectors import reference_vectors, usual_count
from paretod.pymoo_import import PREFIX, import_pymoo, keywords_of, require_keywords
from paretod.search import ProblemInfo
from paretod.validation import at_most
from paretod_common.errors import invalid, quote, suggest

_MODULES = {
    "AGEMOEA": "age",
    "AGEMOEA2": "age2",
    "CTAEA": "ctaea",
    "GDE3": "gde3",
    "MOEAD": "moead",
    "NSDE": "nsde",
    "NSDER": "nsder",
    "NSGA2": "nsga2",
    "NSGA3": "nsga3",
    "OmniOptimizer": "omni",
    "RNSGA2": "rnsga2",
    "RVEA": "rvea",
    "SMSEMOA": "sms",
    "SPEA2": "spea2",
    "UNSGA3": "unsga3",
}
NAMES = {name.lower(): name for name in _MODULES}


class NamedOptions(PymooOptions):
    theirs: ClassVar[Any]
    """pymoo's class."""

    population: PopulationSize = Field(100, description="The population's size, or the most reference vectors.")
    arguments: Annotated[dict[str, Any], at_most(20)] = Field({}, description="Further keywords for pymoo's class.")

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        has_vectors = "ref_dirs" in keywords_of(cls.theirs)
        return super().defaults(setting) | ({"population": usual_count(setting.objectives)} if has_vectors else {})

    def check(self, setting: ProblemInfo) -> None:
        super().check(setting)
        require_keywords(self.theirs, self.arguments, but=("ref_dirs", "pop_size"))
        try:
            self.make(setting.objectives)
        except Exception as error:
            raise invalid(f"pymoo cannot make its {self.theirs.__name__}: {error}", "arguments") from error

    def make(self, objectives: int) -> Any:
        given = {name: np.array(each) if isinstance(each, list) else each for name, each in self.arguments.items()}
        if "ref_dirs" in keywords_of(self.theirs):
            return self.theirs(ref_dirs=reference_vectors(objectives, self.population), **given)
        return self.theirs(pop_size=self.population, **given)


class _Named(PymooAlgorithm[NamedOptions]):
    def make(self) -> Any:
        return self.options.make(self.task.objectives)


@cache
def pymoo_algorithm(name: str) -> type[PymooAlgorithm[Any]]:
    if name not in NAMES:
        hint = suggest(name, NAMES)
        raise invalid(f"unknown algorithm {quote(PREFIX + name)}; after {quote(PREFIX)}, {hint}")
    title = NAMES[name]
    theirs = getattr(import_pymoo(f"algorithms.moo.{_MODULES[title]}"), title)
    options = type(f"{title}Options", (NamedOptions,), {"theirs": theirs, "__module__": __name__})
    return type(title, (_Named,), {"options_type": options, "__doc__": f"pymoo's {title}."})
