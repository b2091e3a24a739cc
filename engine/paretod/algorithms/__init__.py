"""The algorithms, by name."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from paretod.algorithms.abyss import AbYSS
from paretod.algorithms.auto import AutoOptions, pick
from paretod.algorithms.base import MAX_SCREENED_VARIABLES, Algorithm
from paretod.algorithms.bayes import Bayes, Screening
from paretod.algorithms.epsilon_moea import EpsilonMOEA
from paretod.algorithms.evolution_path import MOEADWithPaths, NSGA3WithPaths
from paretod.algorithms.grea import GrEA
from paretod.algorithms.hypervolume_based import SMSEMOA, HypE
from paretod.algorithms.moead import MOEAD
from paretod.algorithms.moead_dd import MOEADD
from paretod.algorithms.moead_du import MOEADDU
from paretod.algorithms.mombi2 import MOMBI2
from paretod.algorithms.msops import MSOPS
from paretod.algorithms.nsga2 import NSGA2
from paretod.algorithms.nsga3 import NSGA3
from paretod.algorithms.poga import POGA
from paretod.algorithms.pymoo_catalogue import pymoo_algorithm
from paretod.algorithms.random import RandomSearch
from paretod.algorithms.rvea import RVEA
from paretod.algorithms.segment_search import with_segment_search
from paretod.algorithms.spea2 import SPEA2
from paretod.algorithms.vaea import VaEA
from paretod.pymoo_import import WithPymoo
from paretod.search import Options, ProblemInfo, Search, Task
from paretod_common.errors import invalid, quote

AUTO = "auto"
MAX_HELD_VALUES = 10_000_000


Kind = type[Algorithm[Any]] | type[Search[Any]]


def _adopt(kind: Any) -> Kind:
    if not (isinstance(kind, type) and issubclass(kind, Algorithm | Search)) or inspect.isabstract(kind):
        raise TypeError("expected a subclass of paretod.extending's Search or Algorithm with all of its methods")
    return kind


_OURS: dict[str, Kind] = {
    "abyss": AbYSS,
    "bayes": Bayes,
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
    "moead-dd": MOEADD,
    "moead-du": MOEADDU,
    "mombi2": MOMBI2,
    "rvea": RVEA,
    "vaea": VaEA,
    "epsilon-moea": EpsilonMOEA,
    "hype": HypE,
    "msops": MSOPS,
    "poga": POGA,
    "random": RandomSearch,
}
ALGORITHMS = WithPymoo[Kind]("algorithm", _OURS, _adopt, from_pymoo=pymoo_algorithm)


def options_of(name: str) -> type[Options]:
    return AutoOptions if name == AUTO else ALGORITHMS.require(name).options_type


@dataclass(frozen=True)
class AlgorithmConfig:
    """An algorithm with a value for every option."""

    name: str
    kind: Kind
    options: Options
    why: str | None = None
    """Why `auto` picked it."""

    @classmethod
    def resolve(cls, algorithm: str | Kind, options: Mapping[str, object], info: ProblemInfo) -> Self:
        """Check a user's choice, and fill in the defaults."""
        why = None
        if algorithm == AUTO:
            algorithm, options, why = pick(info, options)
        name, kind = _named(algorithm)
        given = kind.options_type.parse(dict(options))
        defaults = given.defaults(info._replace(population=getattr(given, "population", None)))
        resolved = kind.options_type.parse(defaults | dict(options))
        resolved.check(info)
        for option in ("population", "archive"):
            if (size := getattr(resolved, option, None) or 0) * info.variables > MAX_HELD_VALUES:
                limit = MAX_HELD_VALUES // info.variables
                raise invalid(f"got {size} with {info.variables} variables, expected at most {limit}", option)
        if resolved.screening and issubclass(kind, Search):
            raise invalid(f"got it for {name}, which is a Search and breeds no candidates to screen", "screening")
        if (resolved.screening or kind is Bayes) and info.variables > MAX_SCREENED_VARIABLES:
            expected = f"expected at most {MAX_SCREENED_VARIABLES}, since no model could be learnt in time"
            got, field = ("it", "screening") if resolved.screening else (name, "name")
            raise invalid(f"got {got} with {info.variables} variables, {expected}", field)
        return cls(name, kind, resolved, why)

    @classmethod
    def load(cls, name: str, options: Mapping[str, Any]) -> Self:
        """One that was resolved earlier, as a campaign's are."""
        kind = ALGORITHMS.require(name)
        return cls(name, kind, kind.options_type.parse(dict(options)))

    @property
    def is_built_in(self) -> bool:
        return self.kind in _OURS.values()

    def start(self, task: Task, seed: int | Sequence[int] | None) -> Algorithm[Any] | Search[Any]:
        started = self.kind(task, self.options, np.random.default_rng(seed))
        if isinstance(started, Search) or not self.options.screening:
            return started
        return Screening(started)


def _named(algorithm: str | Kind) -> tuple[str, Kind]:
    if isinstance(algorithm, str):
        return algorithm, ALGORITHMS.require(algorithm)
    try:
        return _adopt(algorithm).__name__, algorithm
    except TypeError as error:
        raise invalid(f"got {quote(algorithm)}, {error}, or an algorithm's name", "algorithm") from None
