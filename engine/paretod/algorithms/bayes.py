"""Bayesian optimisation, backed by an evolutionary algorithm that sees every result and can take over."""

from typing import Any, ClassVar

import numpy as np

from paretod.algorithms.base import MAX_INITIAL_DESIGNS, MAX_SCREENED_PENDING, Algorithm
from paretod.algorithms.base.adapter import AlgorithmAdapter
from paretod.algorithms.base.evolutionary import PopulationOptions
from paretod.algorithms.grea import GrEA
from paretod.algorithms.hypervolume_based import SMSEMOA
from paretod.arrays import FloatArray
from paretod.noise import detection
from paretod.search import Observations, Options, ProblemInfo, Search, Task
from paretod.state import State

_MODELLED = 3000  # designs, by default, after which evolution goes on alone
_FIRST_TWIN = 30  # results
_MAX_EXACT_OBJECTIVES, _REFERENCE = 3, 1.25
_POPULATION_RANGE, _GENERATIONS, _OPEN_BUDGET_POPULATION = (20, 100), 100, 50
_STATE_VERSIONS = {"screening": 2, "model": 2}


class Screening(Search[Options]):
    """A model picks each design, from the base algorithm's offspring and from candidates of its own."""

    def __init__(self, base: Algorithm[Any]) -> None:
        from paretod.surrogate.picking import Picker  # SciPy's optimisers are slow to import

        super().__init__(base.task, base.options, base.generator)
        self._base = AlgorithmAdapter(base)
        self._picker = Picker(self.task, self.generator)
        self._plan = self._picks = np.empty((0, self.task.encoding.width))
        self._made, self._has_twinned = 0, False

    def _follow(self, proposed: int) -> None:
        self._base._follow(proposed)
        self._made = proposed

    @property
    def _is_cheap(self) -> bool:
        return self._made >= self.options.screened_trials

    def suggest(self, observations: Observations, pending: FloatArray, count: int) -> FloatArray:
        self._base.catch_up(observations, pending)
        rows = pending[:0]
        if not self._is_cheap:
            results = self._base.without_penalties(observations)
            unended = {design.tobytes() for design in pending}
            self._picks = self._picks[[design.tobytes() in unended for design in self._picks]]
            # The base's own designs must not crowd out the model's for good.
            believed = pending if len(pending) < MAX_SCREENED_PENDING else self._picks
            while len(rows) < count and not self._is_cheap and len(believed) + len(rows) < MAX_SCREENED_PENDING:
                design = self._next(results, np.concatenate((believed, rows)))
                if design is None:
                    design = self._base.propose(1)[0]
                rows = np.concatenate((rows, self.task.snap(self.task.encoding.nearest(design[None]))))
                self._made += 1
            self._picks = np.concatenate((self._picks, rows))
        return rows if len(rows) == count else np.concatenate((rows, self._base.propose(count - len(rows))))

    def _next(self, observations: Observations, pending: FloatArray) -> FloatArray | None:
        """None leaves the choice to the base."""
        results = np.count_nonzero(~observations.failed)
        if len(observations) + len(pending) < self._initial_designs or results < self._picker.FEWEST_RESULTS:
            return self._space_filling()
        first = observations[: detection.FIRST_TRIALS]
        noisy = self.task.noisy or detection.shows_noise(first, self.task.encoding)
        may_ask = results >= _FIRST_TWIN and len(observations) + len(pending) < detection.FIRST_TRIALS
        if may_ask and not (noisy or self._has_twinned) and self._picker.fitter.sees_scatter:
            twin = detection.twin_among(first.x[~first.failed], self.task)
            if twin is not None:
                self._has_twinned = True
                return twin
        return self._picker.pick(observations, pending, self._base.preview, noisy=noisy)

    @property
    def _initial_designs(self) -> int:
        return self.options.initial_designs or min(max(self.task.encoding.free_genes + 4, 8), MAX_INITIAL_DESIGNS)

    def _space_filling(self) -> FloatArray:
        if not len(self._plan):
            self._plan = self.task.encoding.fill(self._initial_designs, self.generator)
        design: FloatArray = self._plan[0]
        self._plan = self._plan[1:]
        return design

    def _versions(self) -> dict[str, int]:
        return self._base._versions() | _STATE_VERSIONS

    def save(self) -> State:
        own = {"plan": self._plan, "picks": self._picks, "made": self._made, "has_twinned": self._has_twinned}
        return own | {"base": self._base.save(), "model": self._picker.fitter.save()}

    def restore(self, state: State) -> None:
        self._base.restore(state["base"])
        self._picker.fitter.restore(state["model"])
        self._plan, self._picks, self._made = state["plan"], state["picks"], state["made"]
        self._has_twinned = state["has_twinned"]


class BayesOptions(PopulationOptions):
    """Those of the population and its variation are for the evolutionary algorithm."""

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        return {"population": population_for(setting.budget), "space_filling": True, "screened_trials": _MODELLED}


class Bayes(Screening):
    """Bayesian optimisation, by expected hypervolume improvement in trust regions. For costly simulators."""

    options_type: ClassVar[type[Options]] = BayesOptions

    def __init__(self, task: Task, options: BayesOptions, generator: np.random.Generator) -> None:
        _, kind, own = evolutionary_method(task.objectives)
        info = ProblemInfo(task.objectives, any_units=True, population=options.population)
        settings = kind.options_type.parse(kind.options_type.defaults(info) | own | options.model_dump())
        super().__init__(kind(task, settings, generator))

    def _versions(self) -> dict[str, int]:
        versions = super()._versions()
        return versions | {"algorithm": self.STATE_VERSION, "base": versions["algorithm"]}


def evolutionary_method(objectives: int) -> tuple[str, type[Algorithm[Any]], dict[str, Any]]:
    """The name, class and options of the one that does best with so many objectives."""
    if objectives <= _MAX_EXACT_OBJECTIVES:
        return "sms-emoa", SMSEMOA, {"reference": _REFERENCE}
    return "grea", GrEA, {}


def population_for(budget: int | None) -> int:
    """A size from the budget alone: a small population does better even with five times as many trials pending."""
    smallest, largest = _POPULATION_RANGE
    return _OPEN_BUDGET_POPULATION if budget is None else min(max(budget // _GENERATIONS, smallest), largest)
