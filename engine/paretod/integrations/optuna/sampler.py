"""The sampler. All that it knows follows from the study's trials, so processes share nothing but the storage."""

import threading
import zlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler
from optuna.samplers._base import _process_constraints_after_trial
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from paretod.algorithms import AUTO
from paretod.integrations.guest import GuestSearch
from paretod.integrations.optuna.spaces import declared, value_of, with_conditions
from paretod.space import Params, Space
from paretod.space.encoding import REAL
from paretod.study.spec import Definition, StudySpec

_MOST_EDITS = 2  # of a range. One that changes more often is taken to depend on other parameters
_SHARE = {"type": "float", "low": 0, "high": 1}


class Sampler(BaseSampler):
    """paretod's search, for `optuna.create_study(sampler=Sampler())`.

    `algorithm` is a name, or a dict with the name and options. `budget` is the number of trials that you plan, by
    which `auto` picks. With `noisy`, the search goes by its model's means. Constraints come from
    `trial.set_constraint`, or from `constraints_func` as with Optuna's own samplers.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        algorithm: str | Mapping[str, Any] = AUTO,
        budget: int | None = None,
        noisy: bool = False,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        self._fields = {"name": "optuna", "seed": seed, "algorithm": algorithm, "budget": budget, "noisy": noisy}
        tried = {"variables": {"x": _SHARE}, "objectives": {"a": "min", "b": "min"}}
        StudySpec.parse(self._fields | tried).check()  # now, and not in the second trial
        self._seed = int(np.random.default_rng().integers(2**32)) if seed is None else seed
        self._constraints_func = constraints_func
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._models: dict[str, _Model] = {}  # by the study's name

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_lock", "_models")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """The parameters whose ranges are steady, among them those that only some trials have."""
        with self._lock:
            model = self._model_of(study, trial)
            return dict(model.steady) if model else {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Pick the trial's whole design."""
        with self._lock:
            if (model := self._model_of(study, trial)) is None:
                return {}
            design = model.suggest(trial.number, study.get_trials(False, [TrialState.RUNNING]))
            return {name: _external(design[name], each) for name, each in search_space.items() if name in design}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """The design's share of a range that varies. A parameter that is not foreseen is drawn at random."""
        model = self._models.get(study.study_name)
        if (share := model.share(trial.number, param_name) if model else None) is None:
            key = zlib.crc32(param_name.encode(errors="replace"))
            share = np.random.default_rng([self._seed, trial.number, key]).random()
        space = _space_of(param_distribution)
        (design,) = space.decode(space.encoding.from_unit(np.array([[min(share, 1 - 1e-12)]])))
        return _external(design["x"], param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store what `constraints_func` says of the trial."""
        if self._constraints_func is not None:
            _process_constraints_after_trial(self._constraints_func, study, trial, state)

    def _model_of(self, study: Study, trial: FrozenTrial) -> "_Model | None":
        """Up to date. It is made anew when a trial shows that the space is not as it seemed."""
        study = getattr(study, "_study", study)  # Hyperband would show only the trials of one bracket
        ended = study.get_trials(False, [TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL])
        if (model := self._models.get(study.study_name)) is None or not model.follow(ended):
            complete = [each for each in ended if each.state is TrialState.COMPLETE and each.params]
            if not complete:
                return None
            # With the number in the seed, processes that were given one seed do not pick the same designs.
            model = _Model(complete, study.directions, self._fields, [self._seed, trial.number])
            model.follow(ended)
            self._models[study.study_name] = model
        return model


class _Model:
    """A search in the space that some complete trials show. Variables are numbered, since any text may name one."""

    def __init__(
        self,
        complete: list[FrozenTrial],
        directions: Sequence[StudyDirection],
        fields: Mapping[str, Any],
        seed: list[int],
    ) -> None:
        used = defaultdict[str, list[BaseDistribution]](list)
        for trial in complete:
            for name, distribution in trial.distributions.items():
                used[name].append(distribution)
        self._variables = {name: f"x{place}" for place, name in enumerate(used)}
        self.steady = {name: each[-1] for name, each in used.items() if len([*groupby(each)]) <= 1 + _MOST_EDITS}
        """The others are searched as a share of whatever their range is."""
        self._constraints = {key: None for trial in complete for key in trial.constraints}
        variables = {
            variable: declared(self.steady[name]) if name in self.steady else _SHARE
            for name, variable in self._variables.items()
        }
        stated = {
            "variables": with_conditions(variables, [*map(self._design, complete)]),
            "objectives": {f"f{place}": each.name.lower() for place, each in enumerate(directions)},
            "constraints": {f"g{place}": {"max": 0} for place in range(len(self._constraints))},
        }
        self._search = GuestSearch(StudySpec.parse({**fields, **stated}), seed)
        self._founded_on, self._seen = {trial.number for trial in complete}, set[int]()
        self._suggested: dict[int, Params] = {}

    def follow(self, ended: list[FrozenTrial]) -> bool:
        """Observe the trials that are new. False if one of them does not fit the space."""
        if len(ended) < len(self._seen):  # another study has taken the name
            return False
        for trial in (each for each in ended if each.number not in self._seen):
            design, values = self._design(trial), dict[str, float]()
            if trial.state is TrialState.COMPLETE and trial.params:
                if trial.number not in self._founded_on and not self._fits(trial, design):
                    return False
                values |= {f"f{place}": value for place, value in enumerate(trial.values)}
                told = trial.constraints
                values |= {f"g{place}": told[key] for place, key in enumerate(self._constraints) if key in told}
            self._seen.add(trial.number)
            if design := self._suggested.pop(trial.number, {}) | design:
                self._search.observe(self._placeholders | design, values)
        return True

    def suggest(self, number: int, running: list[FrozenTrial]) -> dict[str, Any]:
        """By Optuna's names."""
        others = (each for each in running if each.number != number)
        pending = [self._suggested.get(each.number, {}) | self._design(each) for each in others]
        design = self._suggested[number] = self._search.suggest(pending)
        return {name: design[variable] for name, variable in self._variables.items() if variable in design}

    def share(self, number: int, name: str) -> Any:
        return None if name in self.steady else self._suggested.get(number, {}).get(self._variables.get(name, ""))

    @property
    def _placeholders(self) -> Params:
        """For a parameter that a trial lacks, where no condition explains that."""
        return {name: variable.placeholder for name, variable in self._search.spec.variables.items()}

    def _design(self, trial: FrozenTrial) -> Params:
        design = Params()
        for name in trial.params.keys() & self._variables.keys():
            value = value_of(trial.params[name], distribution := trial.distributions[name])
            design[self._variables[name]] = value if name in self.steady else _share_of(value, distribution)
        return design

    def _fits(self, trial: FrozenTrial, design: Params) -> bool:
        active = self._search.spec.space.conditions.prune(self._placeholders | design)
        return (
            trial.params.keys() <= self._variables.keys()
            and active.keys() == design.keys()
            and trial.constraints.keys() <= self._constraints.keys()
            and all(self.steady.get(name, each) == each for name, each in trial.distributions.items())
        )


def _space_of(distribution: BaseDistribution) -> Space:
    return Space(Definition.parse({"variables": {"x": declared(distribution)}}).variables)


def _share_of(value: float, distribution: BaseDistribution) -> float:
    variable = _space_of(distribution).variables["x"]
    (gene,), (kind, upper) = variable.encode(value), variable.gene
    return gene if kind == REAL else (gene + 0.5) / (upper + 1)


def _external(value: Any, distribution: BaseDistribution) -> Any:
    return distribution.choices[value] if isinstance(distribution, CategoricalDistribution) else value
