"""The commands that ask a model of the trials: what matters, what a design would give, and how robust it is."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from paretod_client.blocking import Study
from paretod_client.cli import display
from paretod_client.cli.options import AsJson, Name, Server
from paretod_client.cli.steering import find_trial, set_values
from paretod_client.errors import ParetodError
from paretod_client.insight import Check, Explanation, Prediction, Spread

Design = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[TRIAL] [VARIABLE=VALUE]...",
        help="A trial's design with some values changed. Without a trial, the recommended one.",
    ),
]


def importance(name: Name, as_json: AsJson = False, *, server: Server) -> None:
    """Show which variables drive each objective, each constraint and the failures."""
    results = server.connect().study(name).importance()
    if as_json:
        return print(display.as_json_text(results))
    if known := {result: each.variables for result, each in results.items() if each.variables}:
        variables = sorted(next(iter(known.values())), key=lambda name: -max(each[name] for each in known.values()))
        rows = ([variable, *(f"{each[variable]:.2f}" for each in known.values())] for variable in variables)
        display.show(display.table(["variable", *known], rows))
        display.show("Each is the share of a result's variance that involves the variable, alone or with others.")
    return _show_skills(results)


def effects(name: Name, as_json: AsJson = False, *, server: Server) -> None:
    """Show each result against each variable, averaged over the other variables."""
    results = server.connect().study(name).effects()
    if as_json:
        return print(display.as_json_text(results))
    known = {result: each.variables for result, each in results.items() if each.variables}
    for variable, curve in next(iter(known.values()), {}).items():
        rows = zip(curve["values"], *(each[variable]["mean"] for each in known.values()), strict=True)
        display.show(display.table([variable, *known], rows) + "\n")
    return _show_skills(results)


def predict(name: Name, words: Design = None, as_json: AsJson = False, *, server: Server) -> None:
    """Show what a design would give, without simulating it."""
    study = server.connect().study(name)
    (results,) = study.predict(_design(study, words or []))
    if as_json:
        return print(display.as_json_text(results))
    display.show(display.table(["result", "predicted"], ([name, _with_sd(each)] for name, each in results.items())))
    return _show_skills(results)


def robustness(
    name: Name,
    words: Design = None,
    tolerance: Annotated[
        list[str] | None, typer.Option(metavar="NAME=N", help="Plus or minus, as in t=0.05 or t=2%. Repeat it.")
    ] = None,
    confirm: Annotated[
        int, typer.Option(metavar="N", help="Have N perturbed designs simulated. Run it again for their results.")
    ] = 0,
    as_json: AsJson = False,
    *,
    server: Server,
) -> None:
    """Show how far a design's results move under tolerances on its variables."""
    pairs = [each.rpartition("=") for each in tolerance or ()]
    if not pairs or not all(variable for variable, _, _ in pairs):
        raise ParetodError("--tolerance: expected a variable and an amount, as in t=0.05 or t=2%")
    study = server.connect().study(name)
    tolerances = {variable: amount for variable, _, amount in pairs}
    found = study.robustness(_design(study, words or [], must_last=confirm > 0), tolerances, confirm=confirm)
    if as_json:
        return print(display.as_json_text(found))
    rows = (
        [name, each.nominal, each.mean, each.sd, each.low, each.high, each.uncertainty]
        for name, each in found.results.items()
    )
    display.show(display.table(["result", "nominal", "mean", "sd", "5%", "95%", "uncertainty"], rows))
    if found.feasible is not None:
        display.show(f"{found.feasible:.0%} of the perturbed designs meet every constraint.")
    if found.outside:
        display.show(
            f"{found.outside:.0%} of the perturbed designs lie past a bound, where the model extrapolates."
        )
    if found.checks:
        names = [name for name in found.results if not name.startswith("trial.")]
        header = ["trial", "state", *(f"{name} {kind}" for name in names for kind in ("predicted", "simulated"))]
        display.show(f"\n{display.table(header, (_compared(check, names) for check in found.checks))}\n")
    if len(found.checks) < confirm:
        display.say(
            f"warning: the steps and rules allow only {display.designs(len(found.checks))} within the tolerances."
        )
    return _show_skills(found.results)


def _compared(check: Check, names: list[str]) -> list[object]:
    trial = check.trial
    told = trial.values if trial and trial.values else {}
    pairs = (cell for name in names for cell in (_with_sd(check.predicted[name]), told.get(name)))
    return [trial and trial.id, trial and trial.state, *pairs]


def _design(study: Study, words: list[str], *, must_last: bool = False) -> dict[str, Any]:
    ids, settings = ([word for word in words if ("=" in word) == wanted] for wanted in (False, True))
    if len(ids) > 1:
        raise ParetodError(f'got "{ids[0]}" and "{ids[1]}", expected one trial, and values such as height=1.5')
    trial = find_trial(study, ids[0]) if ids else study.recommend().trial
    design = dict(trial.params) if trial else {}
    set_values([design], settings, study.status().spec["variables"])
    if trial and not ids and not trial.params.keys() <= {setting.partition("=")[0] for setting in settings}:
        if must_last:
            why = "since the recommended one may change before the results are in"
            raise ParetodError(f"--confirm needs a trial, such as {trial.number}, or a whole design, {why}")
        display.say(f"Starting from the recommended design, that of trial {trial.id}.")
    return design


def _with_sd(prediction: Prediction) -> str:
    return "unknown" if prediction.mean is None else f"{prediction.mean:.6g} ± {prediction.sd:.2g}"


def _show_skills(results: Mapping[str, Explanation | Prediction | Spread]) -> None:
    display.show(
        "Cross-validated skill, from 0 to 1: "
        + ", ".join(f"{name} {each.skill:.2f}" for name, each in results.items())
    )
    for warning in dict.fromkeys(each.warning for each in results.values() if each.warning):
        display.say(
            f"warning: {', '.join(name for name, each in results.items() if each.warning == warning)}: {warning}"
        )
