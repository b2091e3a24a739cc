"""The commands on single trials, which are picked by id, by number or by a filter."""

import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

from paretod_client.blocking import Study, run
from paretod_client.cli import display
from paretod_client.cli.options import AsJson, Name, Server
from paretod_client.cli.results import State, Where
from paretod_client.errors import ParetodError
from paretod_client.records import Trial, flatten
from paretod_client.text import did_you_mean

Ids = Annotated[list[str] | None, typer.Argument(metavar="[TRIAL]...", help="Ids or numbers.")]
Outdated = Annotated[
    bool, typer.Option("--outdated", help="Every result from an earlier version of the evaluator.")
]

_BATCH = 10_000
_IDS_SHOWN = 10


@dataclass
class Filter:
    state: State = None
    where: Where = None
    error: Annotated[str | None, typer.Option(metavar="TEXT", help="Part of the error, in any letter case.")] = None

    @property
    def is_given(self) -> bool:
        return any(value is not None for value in vars(self).values())

    def pick(self, study: Study, ids: Sequence[str] | None) -> list[Trial]:
        """The trials that have one of the `ids`, if any is given, and pass every part of the filter."""
        if not ids and not self.is_given:
            raise ParetodError("give trials' ids or numbers, or a filter: --state, --where or --error")
        for flag, text in vars(self).items():
            if isinstance(text, str) and not text.strip():  # as from a shell's variable that is not set
                raise ParetodError(f"--{flag}: got no text, which would pick every trial")
        named = {trial.id: trial for trial in (find_trial(study, each) for each in ids or ())}
        if not self.is_given:
            return [*named.values()]
        return [
            trial
            for trial in study.trials(self.state, limits=self.where)
            if (not named or trial.id in named) and (self.error or "").casefold() in (trial.error or "").casefold()
        ]


def find_trial(study: Study, text: str) -> Trial:
    """By its id or its number."""
    if not re.fullmatch("[0-9]{1,15}", text):
        if not text.strip():
            raise ParetodError("got no text, expected a trial's id or number")
        return study.trial(text)
    for trial in run(study._async._call("GET", "/trials", query={"cursor": int(text), "limit": 1}))["trials"]:
        return study.trial(trial["id"])
    raise ParetodError(f"{study.name} has no trial number {text}")


def show(name: Name, ids: Ids = None, as_json: AsJson = False, *, filter_: Filter, server: Server) -> None:
    """Show all that is known of some trials."""
    study = server.connect().study(name)
    found = [study.trial(each) if each.progress is None else each for each in filter_.pick(study, ids)]
    if as_json:
        print(display.as_json_text(found))
    else:
        display.show("\n\n".join(map(_described, found)) or "No such trials.")


def _described(trial: Trial) -> str:
    facts = {name.replace("_", " "): value for name, value in vars(trial).items() if name not in ("id", "number")}
    facts |= {"params": flatten(trial.params), "imported": trial.imported or None, "aborted": trial.aborted or None}
    facts["values"] = {
        name: each for name, each in (trial.values or {}).items() if name not in trial.params
    } or None
    facts["progress"] = {name: _in_brief(points) for name, points in (trial.progress or {}).items()} or None
    lines = [f"Trial {trial.id}"]
    for label, fact in facts.items():
        if isinstance(fact, dict):
            fact = "\n".join(f"{name} = {_text_of(value)}" for name, value in fact.items())
        if fact is not None:
            lines.append(f"  {label:<14}" + _text_of(fact).replace("\n", "\n" + " " * 16))
    return "\n".join(lines)


def _in_brief(points: Sequence[Sequence[float | None]]) -> str:
    """A curve's first point and its last."""
    ends = [points[0], *points[1:][-1:]]
    texts = (f"{math.nan if value is None else value:.6g} at step {step:.10g}" for step, value in ends)
    return (", ..., " if len(points) > len(ends) else ", ").join(texts)


def retry(name: Name, ids: Ids = None, outdated: Outdated = False, *, filter_: Filter, server: Server) -> None:
    """Have failed or excluded trials run again, at no further cost to the budget."""
    study = server.connect().study(name)
    if outdated:
        _refuse_others(ids, filter_)
        act_on_outdated(study, "retry")
        return
    results = _send(study, "/retry", "ids", [trial.id for trial in filter_.pick(study, ids)])
    _sum_up(study, results, "queued", "only failed and excluded trials within the study's space run again")


def exclude(
    name: Name,
    ids: Ids = None,
    outdated: Outdated = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first about a filter's trials.")] = False,
    *,
    filter_: Filter,
    server: Server,
) -> None:
    """Withdraw wrong results from the front and from the search."""
    study = server.connect().study(name)
    if outdated:
        _refuse_others(ids, filter_)
        if not yes and sys.stdin.isatty():
            typer.confirm("Exclude every result from an earlier version of the evaluator?", abort=True)
        act_on_outdated(study, "exclude")
        return
    picked = filter_.pick(study, ids)
    complete = [trial.id for trial in picked if trial.state == "complete"]
    if complete and not ids and not yes and sys.stdin.isatty():
        typer.confirm(f"Exclude {_listed(complete)}?", abort=True)
    results = _send(study, "/exclude", "ids", [trial.id for trial in picked])
    _sum_up(study, results, "excluded", "only complete trials are excluded")


def _refuse_others(ids: Sequence[str] | None, filter_: Filter) -> None:
    if ids or filter_.is_given:
        raise ParetodError("--outdated picks the trials itself, so it cannot go with ids or a filter")


def act_on_outdated(study: Study, action: Literal["retry", "exclude"]) -> None:
    if results := run(study._async._call("POST", f"/{action}", {"outdated": True}, once=True))["results"]:
        change = "queued" if action == "retry" else "excluded"
        _sum_up(study, results, change, "a design outside of the study's space can only be withdrawn, as it now is")
    else:
        display.show("No result is from an earlier version of the evaluator than the one that the study last saw.")


def enqueue(
    name: Name,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TRIAL]... [VARIABLE=VALUE]...", help="A design, or changes to trials' designs."),
    ] = None,
    source: Annotated[str | None, typer.Option("--from", metavar="NAME", help="The trials' study.")] = None,
    *,
    filter_: Filter,
    server: Server,
) -> None:
    """Have a design simulated next: a new one, or that of each picked trial with some values changed."""
    client = server.connect()
    study = client.study(name)
    ids, settings = ([word for word in words or () if ("=" in word) == wanted] for wanted in (False, True))
    designs: list[dict[str, Any]] = [{}]
    if ids or filter_.is_given or source is not None or not settings:
        if not (words or filter_.is_given):
            raise ParetodError("give a design, as in height=1.5 steel=S355, or trials to take designs from")
        designs = [trial.params for trial in filter_.pick(client.study(source or name), ids)]
    set_values(designs, settings, study.status().spec["variables"])
    _sum_up(study, _send(study, "/enqueue", "params", designs), "queued", "the study has the design already")


def set_values(designs: list[dict[str, Any]], settings: Sequence[str], variables: Mapping[str, Any]) -> None:
    """Apply settings such as `height=1.5` or `shape[0]=2` to each design."""
    if len({setting.partition("=")[0] for setting in settings}) < len(settings):
        raise ParetodError("got a variable twice, expected one value for each")
    for design in designs:
        for setting in settings:
            _set(design, setting, variables)


def _set(design: dict[str, Any], setting: str, variables: Mapping[str, Any]) -> None:
    name, _, text = setting.partition("=")
    if name in variables:
        variable = variables[name]
        items = [item.strip() for item in text.strip("[]").split(",")]
        design[name] = (
            [_value(item, variable) for item in items] if variable.get("size") else _value(text, variable)
        )
    elif name in flatten(design) and (listed := name.rpartition("["))[0] in variables:
        design[listed[0]][int(listed[2][:-1])] = _value(text, variables[listed[0]])
    else:
        raise ParetodError(f'got the unknown variable "{name}"{did_you_mean(name, variables)}')


def _value(text: str, variable: Mapping[str, Any]) -> object:
    """Text that is no value goes to the server as it is, which says what it expects."""
    choices = [value for value in variable.get("values") or () if _text_of(value) == text]
    if len(choices) > 1:
        raise ParetodError(f'got "{text}", which could be any of {json.dumps(choices)}')
    if choices:
        return choices[0]
    if re.fullmatch(r"[-+]?[0-9]{1,30}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text) else text


def _text_of(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _send(study: Study, route: str, field: str, items: Sequence[object]) -> list[dict[str, str]]:
    """What became of each item, which the SDK's own calls only log."""
    batches = (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))
    replies = (run(study._async._call("POST", route, {field: batch}, once=True)) for batch in batches)
    return [result for reply in replies for result in reply["results"]]


def _sum_up(study: Study, results: list[dict[str, str]], change: str, why_not: str) -> None:
    changed, left = ([each["id"] for each in results if (each["status"] == change) == was] for was in (True, False))
    if not results:
        display.show("No trial passes the filter, so nothing has changed.")
    if changed:
        display.show(f"{change.capitalize()} {_listed(changed)}.")
    if left:
        display.show(f"Left {_listed(left)}, since {why_not}.")
    if changed:
        now = study.status()
        if change == "excluded":
            display.show(f"The front now has {display.designs(now.front_size)}.")
        elif now.state != "running":
            remedy = "it is resumed" if now.state == "paused" else "that limit is raised"
            display.say(f"warning: {now.name} is {display.state_of(now)}, so nothing runs until {remedy}.")


def _listed(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _IDS_SHOWN} more" if len(ids) > _IDS_SHOWN else ""
    return f"{len(ids)} {'trial' if len(ids) == 1 else 'trials'} ({', '.join(ids[:_IDS_SHOWN])}{more})"
