"""paretod's search as a Ray Tune searcher.

The names in `__all__` are public and keep working in every release.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from paretod import state
from paretod.algorithms import AUTO
from paretod.integrations import require
from paretod.integrations.guest import GuestSearch
from paretod.space import Params, design_of
from paretod.space.variables.base import as_written
from paretod.study.spec import StudySpec
from paretod_common.errors import invalid, unexpected, within

require("tune", "pandas", "pyarrow", "fsspec")

from ray.tune import search  # noqa: E402
from ray.tune.result import DEFAULT_METRIC  # noqa: E402
from ray.tune.search import sample  # noqa: E402
from ray.tune.utils import flatten_dict  # noqa: E402

__all__ = ["Searcher"]

_FORMAT = 1

_Path = tuple[Any, ...]


class Searcher(search.Searcher):
    """paretod's search, for `tune.TuneConfig(search_alg=Searcher())`.

    `space`, `metric` and `mode` default to the tuner's. For several objectives, give a list of each of the last
    two. `constraints` are on reported metrics, as in `{"latency": {"max": 20}}`. `points_to_evaluate` are configs
    to try first. `algorithm`, `budget` and `noisy` are as for the Optuna sampler.
    """

    def __init__(
        self,
        space: dict[str, Any] | None = None,
        metric: str | list[str] | None = None,
        mode: str | list[str] | None = None,
        *,
        constraints: Mapping[str, Mapping[str, float]] | None = None,
        points_to_evaluate: Sequence[dict[str, Any]] = (),
        seed: int | None = None,
        algorithm: str | Mapping[str, Any] = AUTO,
        budget: int | None = None,
        noisy: bool = False,
    ) -> None:
        super().__init__(metric, mode)  # type: ignore[arg-type]
        self._space, self._first = space, [*points_to_evaluate]
        self._fields: dict[str, Any] = {"name": "tune", "constraints": constraints or {}, "algorithm": algorithm}
        self._fields |= {
            "budget": budget,
            "noisy": noisy,
            "seed": np.random.default_rng().integers(2**32) if seed is None else seed,
        }
        self._ended: list[tuple[Params, dict[str, float]]] = []
        self._running: dict[str, Params] = {}
        self._search: GuestSearch | None = None
        self._saved: state.State | None = None

    def set_search_properties(self, metric: str | None, mode: str | None, config: Any, **spec: Any) -> bool:
        """Take from the tuner what was not given."""
        if self._space and _domains(config):
            return False
        self._space, self._metric, self._mode = self._space or config, self._metric or metric, self._mode or mode
        self._fields["budget"] = self._fields["budget"] or (max(spec.get("num_samples") or 0, 0) or None)
        return self._guest is not None

    def suggest(self, trial_id: str) -> Any:
        """A config, or `FINISHED` once a discrete space has none left."""
        space = self._guest.spec.space
        if self._first:
            design = self._design_in(self._first.pop(0))
        else:
            design = self._guest.suggest(self._running.values())
            tried = (*(each for each, _ in self._ended), *self._running.values()) if space.size else ()
            if design_of(design) in map(design_of, tried) and not self._fields["noisy"]:
                return self.FINISHED
        self._running[trial_id] = design
        values = iter(design.values())
        return _replaced(self._space, lambda _, domain: _external(next(values), domain))

    def on_trial_complete(self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False) -> None:
        """A trial fails unless its last result has a finite number for every metric."""
        if (design := self._running.pop(trial_id, None)) is not None:
            self._observe(design, {} if error else flatten_dict(result or {}))

    def add_evaluated_point(
        self,
        parameters: dict[str, Any],
        value: float | Sequence[float] | Mapping[str, float],
        error: bool = False,
        pruned: bool = False,
        intermediate_values: list[float] | None = None,
    ) -> None:
        """Add an earlier result: a value for each objective, or with constraints a dict of all the metrics."""
        if not isinstance(value, Mapping):
            value = dict(zip(self._guest.spec.objectives, np.atleast_1d(value), strict=False))
        self._observe(self._design_in(parameters), {} if error or pruned else value)

    def save(self, checkpoint_path: str) -> None:
        """Write all that is needed to go on exactly."""
        Path(checkpoint_path).write_bytes(state.dumps(self._state()))

    def restore(self, checkpoint_path: str) -> None:
        """Go on from what `save` wrote, with the same space."""
        saved = state.loads(Path(checkpoint_path).read_bytes())
        if saved["format"] > _FORMAT:
            raise invalid(f"{checkpoint_path} has format {saved['format']}; upgrade paretod")
        self._ended, self._running, self._saved = saved["ended"], saved["running"], saved["search"]
        self._first, self._search = self._first[len(self._first) - saved["untried"] :], None
        self._fields["seed"] = saved["seed"]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_search": None, "_saved": self._state()["search"]}

    def _state(self) -> state.State:
        trials = {"ended": self._ended, "running": self._running, "untried": len(self._first)}
        saved = self._search.save() if self._search else self._saved
        return {"format": _FORMAT, "seed": int(self._fields["seed"]), "search": saved, **trials}

    @property
    def _guest(self) -> GuestSearch:
        if self._search is None:
            self._search = self._replayed()
            try:
                if self._saved is not None:
                    self._search.restore(self._saved)
            except (LookupError, TypeError, ValueError):  # another release's; the results are enough to go on
                self._search = self._replayed()
        return self._search

    def _replayed(self) -> GuestSearch:
        if not (domains := _domains(self._space)) or not self._mode:
            raise invalid("expected a space with something to tune, and a mode, here or in the tuner's settings")
        metrics, modes = (np.atleast_1d(each).tolist() for each in (self._metric or DEFAULT_METRIC, self._mode))
        variables = {f"config/{place}": _declared(*each) for place, each in enumerate(domains.items())}
        objectives = {metric: mode for metric, mode in zip(metrics, modes, strict=True) if mode != "obs"}
        spec = StudySpec.parse(self._fields | {"variables": variables, "objectives": objectives})
        guest = GuestSearch(spec, [spec.seed or 0])
        for design, values in self._ended:
            guest.observe(design, values)
        return guest

    def _observe(self, design: Params, result: Mapping[str, Any]) -> None:
        values = {}
        for name in self._guest.spec.results:
            with suppress(LookupError, TypeError, ValueError):
                if math.isfinite(value := float(result[name])):
                    values[name] = value
        self._guest.observe(design, values)
        self._ended.append((design, values))

    def _design_in(self, config: dict[str, Any]) -> Params:
        design = Params()
        for name, (path, domain) in zip(self._guest.spec.variables, _domains(self._space).items(), strict=True):
            try:
                value: Any = config
                for key in path:
                    value = value[key]
                is_choice = isinstance(domain, sample.Categorical)
                design[name] = domain.categories.index(value) if is_choice else np.asarray(value).item()
            except (LookupError, TypeError, ValueError):
                raise unexpected(config, "a config with a value from the space for this", *path) from None
        return design


def _replaced(node: Any, replace: Callable[[_Path, Any], Any], path: _Path = ()) -> Any:
    """A copy of a nested space, with something else in the place of each domain and grid."""
    if isinstance(node, sample.Domain) or (isinstance(node, dict) and node.keys() == {"grid_search"}):
        return replace(path, node)
    if isinstance(node, dict):
        return {key: _replaced(each, replace, (*path, key)) for key, each in node.items()}
    if type(node) in (list, tuple):
        return type(node)(_replaced(each, replace, (*path, place)) for place, each in enumerate(node))
    return node


def _domains(space: Any) -> dict[_Path, Any]:
    found: dict[_Path, Any] = {}
    _replaced(space, found.__setitem__)
    return found


def _declared(path: _Path, domain: Any) -> dict[str, Any]:
    """A choice's values are the places of Tune's, which may be any objects."""
    with within(*path):
        if isinstance(domain, sample.Categorical) and not _domains(domain.categories):
            return {"type": "choice", "values": [*range(len(domain.categories))]}
        if not isinstance(domain, sample.Float | sample.Integer) or not math.isfinite(domain.upper - domain.lower):
            raise invalid(
                "expected a bounded range or a plain choice, and no grid, function or normal distribution"
            )
    sampler, is_whole = domain.sampler, isinstance(domain, sample.Integer)
    step, low, high = None, domain.lower, domain.upper
    if isinstance(sampler, sample.Quantized):
        step, sampler = sampler.q, sampler.sampler
        low = type(step)(math.ceil(as_written(low) / as_written(step)) * as_written(step))
    if is_whole and step in (None, 1):  # the only case in which Tune leaves the upper bound out
        step, high = 1, high - 1
    kind, log = "int" if is_whole else "float", isinstance(sampler, sample.LogUniform)
    return {"type": kind, "low": low, "high": high, "step": step, "log": log}


def _external(value: Any, domain: Any) -> Any:
    return domain.categories[value] if isinstance(domain, sample.Categorical) else value
