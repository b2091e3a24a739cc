"""The algorithms, by name."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from paretod.algorithms.abyss import AbYSS
from paretod.algorithms.auto import AutoOptions, pick
from paretod.algorithms.base import MOST_SCREENED_VARIABLES, Algorithm
from paretod.algorithms.epsilon_moea import EpsilonMOEA
from paretod.algorithms.evolution_path import MOEADWithPaths, NSGA3WithPaths
from paretod.algorithms.grea import GrEA
from paretod.algorithms.hypervolume_based import SMSEMOA, HypE
from paretod.algorithms.moead import MOEAD
from paretod.algorithms.msops import MSOPS
from paretod.algorithms.nsga2 import NSGA2
from paretod.algorithms.nsga3 import NSGA3
from paretod.algorithms.poga import POGA
from paretod.algorithms.random import RandomSearch
from paretod.algorithms.segment_search import with_segment_search
from paretod.algorithms.spea2 import SPEA2
from paretod.errors import invalid
from paretod.registry import Registry
from paretod.search import Options, ProblemInfo, Task

AUTO = "auto"
MOST_HELD_VALUES = 10_000_000


def _adopt(kind: Any) -> type[Algorithm[Any]]:
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)) or inspect.isabstract(kind):
        raise TypeError("expected a subclass of paretod.extending.Algorithm with all of its methods")
    return kind


_OURS: dict[str, type[Algorithm[Any]]] = {
    "abyss": AbYSS,
    "grea": GrEA,
    "nsga2": NSGA2,
    "nsga2-sbs": with_segment_search(NSGA2),
    "spea2": SPEA2,
    "spea2-sbs": with_segment_search(SPEA2),
    "sms-emoa": SMSEMOA,
    "sms-emoa-sbs": with_segment_search(SMSEMOA),
    "moead": MOEAD,
    "moead-ep": MOEADWithPaths,
    "nsga3": NSGA3,
    "nsga3-ep": NSGA3WithPaths,
    "epsilon-moea": EpsilonMOEA,
    "hype": HypE,
    "msops": MSOPS,
    "poga": POGA,
    "random": RandomSearch,
}
ALGORITHMS = Registry("algorithm", _OURS, _adopt)


def options_of(name: str) -> type[Options]:
    return AutoOptions if name == AUTO else ALGORITHMS.require(name).options_type


@dataclass(frozen=True)
class AlgorithmConfig:
    """An algorithm with a value for every option."""

    name: str
    options: Options
    why: str | None = None
    """If `auto` picked it."""

    @classmethod
    def resolve(cls, name: str, options: Mapping[str, object], setting: ProblemInfo) -> Self:
        why = None
        if name == AUTO:
            name, options, why = pick(setting, options)
        given = cls.recall(name, options).options
        defaults = given.defaults(setting._replace(population=getattr(given, "population", None)))
        method = cls.recall(name, defaults | dict(options), why)
        method.options.check(setting)
        for option in ("population", "archive"):
            if (size := getattr(method.options, option, None) or 0) * setting.variables > MOST_HELD_VALUES:
                most = MOST_HELD_VALUES // setting.variables
                raise invalid(f"got {size} with {setting.variables} variables, expected at most {most}", option)
        if method.options.screening and setting.variables > MOST_SCREENED_VARIABLES:
            limit = f"expected at most {MOST_SCREENED_VARIABLES}, since no model could be learnt in time"
            raise invalid(f"got it with {setting.variables} variables, {limit}", "screening")
        return method

    @classmethod
    def recall(cls, name: str, options: Mapping[str, object], why: str | None = None) -> Self:
        """One that was chosen earlier."""
        return cls(name, ALGORITHMS.require(name).options_type.parse(dict(options)), why)

    def start(self, task: Task, seed: int | Sequence[int] | None) -> Algorithm[Any]:
        algorithm = ALGORITHMS[self.name](task, self.options, np.random.default_rng(seed))
        if not self.options.screening:
            return algorithm
        from paretod.algorithms.surrogate_assisted import (
            SurrogateAssisted,  # SciPy's optimisers take a while to import
        )

        return SurrogateAssisted(algorithm)
