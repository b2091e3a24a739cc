"""A study's models at one moment, and the answers that come from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from paretod.arrays import FloatArray
from paretod.insight import answers
from paretod.insight.effects import effect_curves
from paretod.insight.evidence import FAILED, MAX_RESULTS, Candidate, Evidence, shares
from paretod.insight.importance import total_effects
from paretod.insight.model import ResultModel, one_thread
from paretod.insight.region import Region
from paretod.insight.tolerances import Perturbations
from paretod.space import Params
from paretod.study.spec import StudySpec
from paretod_common.errors import invalid, quote, within

MAX_CHECKS = 32

_TRUSTED_SKILL, _TRUSTED_IF_CLUSTERED = 0.5, 0.8  # the skill of clustered trials rests on the few that stand apart
_MAX_WIDTH = 200
_FEWEST_DESIGNS = 15
_FEWEST_POINTS, _MOST_POINTS = 100, 300
_WORK = 20_000_000  # results times points squared times (width + 40), which is about how a fit's time grows
_PROBES = 1000
_LEAST_WEIGHT = 0.05  # of an even share
_CLUSTERED = 0.4  # of the coverage of random designs
_NEIGHBOURS = 40
_MAX_PREDICTIONS = 100_000


class Explainer:
    """Making one fits the models, in a time that is bounded. It never changes afterwards."""

    def __init__(self, spec: StudySpec, candidates: Sequence[Candidate]) -> None:
        self.spec, self.candidates, self._region = spec, candidates, Region(spec)
        self._models: dict[str, ResultModel] = {}
        self._constants: dict[str, float] = {}
        self._trust = dict.fromkeys(spec.results, _unknown(f"Only the first {MAX_RESULTS} results are modelled."))
        if (width := spec.space.encoding.width) > _MAX_WIDTH:
            why = f"A design has {width} values, and at most {_MAX_WIDTH} can be modelled."
            self._trust = dict.fromkeys(spec.results, _unknown(why))
            return
        evidence = Evidence(spec, candidates)
        results = dict(evidence.results())
        limit = int(np.clip(math.sqrt(_WORK / len(results) / (width + 40)), _FEWEST_POINTS, _MOST_POINTS))
        with one_thread():
            for name, values in results.items():
                rows = evidence.thinned(~np.isnan(values), limit)
                self._trust[name] = self._fit(name, evidence, evidence.x[rows], values[rows])

    def _fit(self, name: str, evidence: Evidence, x: FloatArray, y: FloatArray) -> answers.Trust:
        if (designs := len(np.unique(x, axis=0))) < _FEWEST_DESIGNS:
            return _unknown(f"A model needs results for {_FEWEST_DESIGNS} designs, and there are {designs}.")
        if not np.ptp(y):
            self._constants[name] = float(y[0])
            return _unknown(f"It is {y[0]:g} in every trial, so there is nothing to explain.")
        probes, encoding = self._probes, self._region.encoding
        parts = shares(x, probes[:_PROBES], encoding)
        model = self._models[name] = ResultModel.fitted(evidence.frame, x, y, parts + _LEAST_WEIGHT / len(y))
        clustering = self._clustering(parts)
        needed = _TRUSTED_IF_CLUSTERED if clustering else _TRUSTED_SKILL
        return _judged(model, "across the variables' ranges", needed, [*clustering, *self._unvaried(x)])

    @cached_property
    def _probes(self) -> FloatArray:
        region = self._region
        return region.settled(region.sample(_PROBES + _MOST_POINTS, np.random.default_rng(0)))[0]

    def _clustering(self, parts: FloatArray) -> list[str]:
        """The yardstick is as many random designs, which in many dimensions have very unequal shares too."""
        count = min(len(parts), len(self._probes) // 3 + 1)
        even = shares(
            self._probes[-count:], self._probes[: max(len(self._probes) - count, 1)], self._region.encoding
        )
        if (coverage := float((even @ even) / (parts @ parts))) >= _CLUSTERED:
            return []
        return [
            f"The trials cluster, and cover the ranges like about {max(round(coverage * count), 1)} random ones, "
            'so an effect elsewhere may be missed. Trials with the algorithm "random" fill the gaps.'
        ]

    def _unvaried(self, x: FloatArray) -> list[str]:
        varies = np.ptp(x, axis=0) > 0
        genes = self._region.genes
        names = [
            name for name, each in self.spec.variables.items() if each.count != 1 and not varies[genes[name]].any()
        ]
        return [f"The trials do not differ in {quote(names)}, whose effect is therefore unknown."] * bool(names)

    @cached_property
    def _trusted(self) -> dict[str, ResultModel]:
        return {name: model for name, model in self._models.items() if self._trust[name]["trusted"]}

    @cached_property
    def _indices(self) -> dict[str, dict[str, float]]:
        with one_thread():
            return total_effects(self._trusted, self._region)

    def importance(self) -> answers.Importance:
        indices = self._indices
        return {"results": {name: {**trust, "variables": indices.get(name)} for name, trust in self._trust.items()}}

    @cached_property
    def _curves(self) -> dict[str, dict[str, answers.Curve]]:
        with one_thread():
            return effect_curves(self._trusted, self._region, self._indices)

    def effects(self) -> answers.Effects:
        curves = self._curves
        return {"results": {name: {**trust, "variables": curves.get(name)} for name, trust in self._trust.items()}}

    def predict(self, given: Sequence[Mapping[str, object]]) -> answers.Predictions:
        """A design must be within the bounds, but need not keep the rules."""
        if len(given) > (most := _MAX_PREDICTIONS // max(len(self._trust), self._region.encoding.width)):
            raise invalid(f"got {len(given)} designs at once, expected at most {most} for this study", "params")
        designs = []
        for index, design in enumerate(given):
            with within("params", index):
                designs.append(self.spec.space.check(design))
        return {"predictions": self._predicted(designs, self._models), "results": self._trust}

    def _predicted(
        self, designs: list[Params], models: Mapping[str, ResultModel]
    ) -> list[dict[str, answers.Prediction]]:
        x = self.spec.space.encode_all(designs)
        nothing: answers.Prediction = {"mean": None, "sd": None}
        predictions = [dict.fromkeys(self._trust, nothing) for _ in designs]
        with one_thread():
            for name, model in models.items():
                means, sds = model.moments(x)
                for prediction, mean, sd in zip(predictions, _plausible(name, means), sds, strict=True):
                    prediction[name] = {"mean": float(mean), "sd": float(sd)}
        return predictions

    def robustness(
        self, given: Mapping[str, object], tolerances: Mapping[str, object], checks: int
    ) -> tuple[answers.Robustness, list[answers.Check]]:
        if (width := self._region.encoding.width) > _MAX_WIDTH:
            raise invalid(f"got a design of {width} values, and at most {_MAX_WIDTH} can be modelled", "params")
        with within("params"):
            params = self.spec.space.check(given)
        perturbed, centre = Perturbations(self.spec, params, tolerances), self.spec.space.encode(params)
        models = {name: self._near(model, centre) for name, model in self._models.items()}
        with one_thread():
            results = {
                name: _spread(name, trust, models.get(name), centre, perturbed.x)
                for name, trust in self._trust.items()
            }
            is_judged = self.spec.constraints and all(
                results[name]["trusted"] or name in self._constants for name in self.spec.constraints
            )
            feasible = self._feasible(models, perturbed.x) if is_judged else None
            designs = [*islice(perturbed.runnable(), MAX_CHECKS)]
            x = self.spec.space.encode_all(designs)
            blind = {name: _blind_to(x, model) for name, model in models.items()} if checks else {}
        predicted = zip(designs, self._predicted(designs[:checks], blind), strict=False)
        return (
            {
                "params": params,
                "results": results,
                "feasible": feasible,
                "outside": perturbed.outside,
            },
            [{"params": design, "predicted": each} for design, each in predicted],
        )

    def _near(self, model: ResultModel, centre: FloatArray) -> ResultModel:
        """Judged by the trials nearest to a design. A model that knows little of the space may know these well."""
        distances = self._region.encoding.squared_distances(np.vstack((centre, model.x)))[0, 1:]
        different = np.unique(distances)
        return replace(model, weights=1.0 * (distances <= different[:_NEIGHBOURS][-1]))

    def _feasible(self, models: Mapping[str, ResultModel], x: FloatArray) -> float:
        generator, meets = np.random.default_rng(0), np.ones((len(x), 16), np.bool_)
        for name, constraint in self.spec.constraints.items():
            scores = generator.standard_normal(meets.shape)
            values = models[name].quantiles(x, scores) if name in models else self._constants[name]
            for sign, limit in constraint.limits:
                meets &= sign * values <= sign * limit
        return float(meets.mean())


def _unknown(why: str) -> answers.Trust:
    return {"skill": 0.0, "trusted": False, "warning": why, "trials": 0}


def _judged(model: ResultModel, where: str, needed: float, cautions: Sequence[str] = ()) -> answers.Trust:
    skill = math.floor(1000 * model.skill) / 1000
    if not (trusted := skill >= needed):
        verdict = "knows nothing" if skill < 0.1 else "knows too little to be trusted"
        cautions = [
            f"The model {verdict}: {where}, it predicts {math.floor(100 * skill)}% of the variance in trials that "
            f"it has not seen, and {needed:.0%} is needed. The result is noisy, or needs more trials.",
            *cautions,
        ]
    if model.ceiling is not None:
        cautions = [
            *cautions,
            f"Values above {model.ceiling:.3g} are so far out that the model takes them for that.",
        ]
    return {"skill": skill, "trusted": trusted, "warning": " ".join(cautions) or None, "trials": len(model.y)}


def _plausible(name: str, values: FloatArray) -> FloatArray:
    return values.clip(0, 1) if name == FAILED else values


def _blind_to(x: FloatArray, model: ResultModel) -> ResultModel:
    seen = np.abs(model.x[:, None] - x).max(axis=2).min(axis=1, initial=np.inf) < 1e-9
    return model.without(seen) if seen.any() and not seen.all() else model


def _spread(
    name: str, trust: answers.Trust, model: ResultModel | None, centre: FloatArray, x: FloatArray
) -> answers.Spread:
    if model is None:
        return {**trust, "nominal": None, "mean": None, "sd": None, "low": None, "high": None, "uncertainty": None}
    means, sds = model.moments(x)
    values = _plausible(name, means)
    low, high = np.quantile(values, [0.05, 0.95]).tolist()
    return {
        **_judged(model, "near this design", _TRUSTED_SKILL),
        "nominal": float(_plausible(name, model.moments(centre[None])[0])[0]),
        "mean": float(values.mean()),
        "sd": model.unit * float((values / model.unit).std()),
        "low": low,
        "high": high,
        "uncertainty": float(sds.mean()),
    }
