"""What is said about a study's designs. Each part on a result says how far its model can be trusted."""

from typing_extensions import TypedDict

from paretod.insight.effects import Curve as Curve
from paretod.space import Params


class Trust(TypedDict):
    skill: float
    """The share of the result's variance that the model predicts in trials that it has not seen, from 0 to 1."""
    trusted: bool
    warning: str | None
    """Why it is not trusted, or else what to bear in mind."""
    trials: int
    """How many the model learnt from."""


class ResultImportance(Trust):
    variables: dict[str, float] | None
    """Total-effect indices; null unless it is trusted."""


class ResultEffects(Trust):
    variables: dict[str, Curve] | None
    """By variable, or element of a list; null unless it is trusted."""


class Importance(TypedDict):
    results: dict[str, ResultImportance]
    """Each objective and constraint, and `trial.failed` if any trial did."""


class Effects(TypedDict):
    results: dict[str, ResultEffects]


class Prediction(TypedDict):
    """Of what a simulation would give, noise included. Both are null for a result that has no model."""

    mean: float | None
    sd: float | None


class Predictions(TypedDict):
    predictions: list[dict[str, Prediction]]
    results: dict[str, Trust]


class Spread(Trust):
    """A result over the perturbed designs. Its skill is that among the trials nearest to the design."""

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


class Check(TypedDict):
    """A perturbed design that can be enqueued. The same request always gives the same ones."""

    params: Params
    predicted: dict[str, Prediction]
    """By a model that is not shown the checks' own results."""


class Robustness(TypedDict):
    params: Params
    results: dict[str, Spread]
    feasible: float | None
    """The chance that a perturbed design meets every constraint; null without any, or if one is not trusted."""
    outside: float
    """The share of the perturbed designs that is past a bound, where the model extrapolates."""
