"""What a model of a study's trials says."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from paretod_client.records import Trial, read


@dataclass(frozen=True)
class _Judged:
    skill: float
    """The share of the result's variance that the model predicts in trials that it has not seen, from 0 to 1."""
    trusted: bool
    warning: str | None
    """Why it is not trusted, or else what to bear in mind."""
    trials: int
    """How many the model learnt from."""


@dataclass(frozen=True)
class Explanation(_Judged):
    """What the variables do to one result."""

    variables: dict[str, Any] | None
    """From `importance`, each one's total-effect index. From `effects`, its curve: lists of `values`, `mean` and
    `sd`. None unless the model is trusted."""


@dataclass(frozen=True)
class Prediction(_Judged):
    """What a simulation would give for one result, with a standard deviation. None while there is no model."""

    mean: float | None
    sd: float | None


@dataclass(frozen=True)
class Spread(_Judged):
    """One result under tolerances. Its skill is that among the trials nearest to the design."""

    nominal: float | None
    """The prediction for the design itself."""
    mean: float | None
    sd: float | None
    """What the tolerances cause, without noise or the model's uncertainty."""
    low: float | None
    high: float | None
    """Nine in ten lie between `low` and `high`."""
    uncertainty: float | None
    """The standard deviation of one prediction, on average."""


@dataclass(frozen=True)
class Check:
    """A perturbed design, what is `predicted` for it without its own result, and its `trial` if it has one."""

    params: dict[str, Any]
    predicted: dict[str, Prediction]
    trial: Trial | None


@dataclass(frozen=True)
class Robustness:
    """How far a design's results move under tolerances on its variables."""

    params: dict[str, Any]
    results: dict[str, Spread]
    feasible: float | None
    """The chance that a perturbed design meets every constraint; None without any, or if one is not trusted."""
    outside: float
    """The share of the perturbed designs that is past a bound, where the model extrapolates."""
    checks: list[Check]


def read_explanations(document: Mapping[str, Any]) -> dict[str, Explanation]:
    return {name: read(Explanation, each) for name, each in document["results"].items()}


def read_predictions(predicted: Mapping[str, Any], judged: Mapping[str, Any]) -> dict[str, Prediction]:
    return {name: read(Prediction, judged[name] | each) for name, each in predicted.items()}


def read_robustness(document: Mapping[str, Any]) -> Robustness:
    results = document["results"]
    checks = [
        Check(
            each["params"],
            read_predictions(each["predicted"], results),
            each["trial"] and read(Trial, each["trial"]),
        )
        for each in document["checks"]
    ]
    spreads = {name: read(Spread, each) for name, each in results.items()}
    return read(Robustness, {**document, "results": spreads, "checks": checks})
