"""The calls that read a study's results, or bring in earlier ones."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from paretod_client.calls.handles import StudyBase
from paretod_client.errors import ParetodError
from paretod_client.records import (
    Front,
    History,
    Imported,
    Neighbour,
    Recommendation,
    Trial,
    Trials,
    read,
    read_trials,
)
from paretod_client.steps import Steps

PAGE = 10_000

_LONG_SECONDS = 1800.0

Limits = Mapping[str, Any] | Iterable[str] | None
"""Such as `{"mass": {"max": 3}, "steel": ["S235", "S355"], "ribs": 4}`, or as text, `["mass<=3"]`."""


def trials(study: StudyBase, /, state: str | None = None, *, limits: Limits = None) -> Steps[Trials]:
    """Every trial, or those in one state or within `limits`, in the order of their numbers."""
    found, _ = yield from _pages(study, "trials", {"state": state, "limit": PAGE, "where": _conditions(limits)})
    return found


def front(study: StudyBase, /, limit: int | None = None, *, limits: Limits = None) -> Steps[Front]:
    """The feasible trials that no other beats in every objective, or a well-spread `limit` of them.

    With `limits`, it is the front of the trials that are within them.
    """
    found, reply = yield from _pages(study, "front", {"limit": limit, "where": _conditions(limits)})
    return Front(found, reply.get("reason"), read_trials(reply.get("least_violating", [])))


def history(study: StudyBase, /, points: int = 100) -> Steps[History]:
    """How the front's hypervolume has grown, at no more than `points` evenly spaced numbers of trials."""
    reply = yield from study._session.call("GET", f"{study._path}/history", query={"points": points})
    trials, volumes = ([point[name] for point in reply["points"]] for name in ("trials", "hypervolume"))
    return History(trials, volumes, reply["reference"], reply["exact"])


def recommend(
    study: StudyBase,
    /,
    *,
    weights: Mapping[str, float] | None = None,
    limits: Limits = None,
    target: Mapping[str, float] | None = None,
) -> Steps[Recommendation]:
    """One design within `limits`: the knee, or the best under `weights` or for a `target` in every objective.

    An objective that `weights` leaves out has 1. `limits` are like `{"mass": {"max": 3}, "steel": ["S355"]}`.
    """
    query = {"weight": _conditions(weights), "target": _conditions(target), "where": _conditions(limits)}
    reply = yield from study._session.call("GET", f"{study._path}/recommend", query=query)
    neighbours = [read(Neighbour, each) for each in reply["neighbours"]]
    return read(
        Recommendation, reply | {"trial": reply["trial"] and read(Trial, reply["trial"]), "neighbours": neighbours}
    )


def trials_csv(study: StudyBase, /, state: str | None = None, *, limits: Limits = None) -> Steps[str]:
    """The trials as CSV."""
    return (yield from _file(study, "trials", limits, format="csv", state=state)).decode()


def front_csv(study: StudyBase, /, limit: int | None = None, *, limits: Limits = None) -> Steps[str]:
    """The front as CSV."""
    return (yield from _file(study, "front", limits, format="csv", limit=limit)).decode()


def trials_xlsx(study: StudyBase, /, state: str | None = None, *, limits: Limits = None) -> Steps[bytes]:
    """The trials as a workbook."""
    return (yield from _file(study, "trials", limits, format="xlsx", state=state))


def front_xlsx(study: StudyBase, /, limit: int | None = None, *, limits: Limits = None) -> Steps[bytes]:
    """The front as a workbook."""
    return (yield from _file(study, "front", limits, format="xlsx", limit=limit))


def report(study: StudyBase, /) -> Steps[str]:
    """The study as one page of HTML, which needs no other file and no server."""
    return (yield from _file(study, "report", None)).decode()


def import_results(
    study: StudyBase,
    /,
    source: str | os.PathLike[str] | bytes | Iterable[Trial | Mapping[str, Any]],
    *,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Steps[Imported]:
    """Add earlier results, at no cost to the budget. Importing twice adds nothing.

    `source` is the path or the bytes of a CSV, xlsx or JSON file; a pandas DataFrame; or trials, which may be
    mappings with `params` and `values`. If anything in it cannot be read for certain, nothing is imported.
    """
    path, query = f"{study._path}/import", {"sheet": sheet, "decimal": decimal}
    reply = yield from study._session.call(
        "POST", path, _body(source), query=query, once=True, patience=_LONG_SECONDS
    )
    return read(Imported, reply)


def _body(source: Any) -> object:
    if isinstance(source, str | os.PathLike):
        try:
            return Path(source).read_bytes()
        except OSError as error:
            raise ParetodError(f"cannot read {os.fspath(source)[:200]}: {error.strerror}") from None
    if hasattr(source, "to_csv"):
        return source.to_csv(index=False).encode()
    if isinstance(source, bytes | Mapping):
        return source
    return {"trials": [dataclasses.asdict(each) if isinstance(each, Trial) else each for each in source]}


def _conditions(limits: Limits) -> list[str]:
    if not isinstance(limits, Mapping):
        return [limits] if isinstance(limits, str) else list(limits or ())
    conditions = []
    for name, limit in limits.items():
        if not isinstance(limit, Mapping):
            values = limit if isinstance(limit, list | set) else [limit]
            if isinstance(limit, tuple) or not values:
                raise ParetodError(
                    f'{name}: got {limit!r}, expected {{"min": a, "max": b}}, a value or a list of them'
                )
            conditions += [f"{name}={'' if value is None else value}" for value in values]
        elif unknown := limit.keys() - {"min", "max"}:
            raise ParetodError(f'{name}: got {unknown.pop()!r}, expected "min" or "max"')
        else:
            signs = {"min": ">=", "max": "<="}
            conditions += [f"{name}{signs[end]}{value}" for end, value in limit.items() if value is not None]
    return conditions


def _file(study: StudyBase, route: str, limits: Limits, **query: object) -> Steps[bytes]:
    query["where"] = _conditions(limits)
    return (
        yield from study._session.send("GET", f"{study._path}/{route}", query=query, patience=_LONG_SECONDS)
    ).content


def _pages(study: StudyBase, route: str, query: dict[str, Any]) -> Steps[tuple[Trials, dict[str, Any]]]:
    found, cursor = Trials(), None
    while True:
        reply = yield from study._session.call("GET", f"{study._path}/{route}", query=query | {"cursor": cursor})
        found += read_trials(reply["trials"])
        if (cursor := reply["next"]) is None:
            return found, reply
