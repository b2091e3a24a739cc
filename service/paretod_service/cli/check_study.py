"""`paretod check`: one design of a study file, run in the open."""

import json
import re
import shlex
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from paretod.space import Params
from paretod.study.imports import read_design
from paretod.study.progress import extended
from paretod.study.spec import StudySpec
from paretod.study.trials import Curves
from paretod_client import Client, ParetodError
from paretod_client.cli.display import say, show, table
from paretod_client.cli.files import blaming
from paretod_client.cli.steering import find_trial
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.fields import STEP
from paretod_client.wrapper.placeholder import Unfillable
from paretod_client.wrapper.progress import Point
from paretod_client.wrapper.results import WARNING, Reading
from paretod_client.wrapper.saving import matching
from paretod_client.wrapper.templates import filled_lines
from paretod_client.wrapper.trial import Design, Ran, run_trial
from paretod_common.errors import InvalidInput, invalid, quote, suggest, unexpected, within
from paretod_service.cli.study_file import read_study_file
from paretod_service.evaluators import BuiltIn, Simulator
from paretod_workers.built_in import solve

_LINES_SHOWN = 40  # of each template
_CANDIDATES = 200  # for a central design that keeps the rules


class Check:
    def __init__(self, file: Path) -> None:
        _, _, self._evaluator, spec = read_study_file(file, {}, runs_here=True)
        if spec is None:
            raise ParetodError(f"{file}: evaluator: got a server's evaluator by name, expected a table to check")
        self._file, self._spec = file, spec
        self._trial: Design | None = None
        self._readings: list[Reading] = []
        self._steps = 0

    def start_from(self, client: Client, id_or_number: str) -> None:
        trial = find_trial(client.study(self._spec.name), id_or_number)
        added = {name: each.was for name, each in self._spec.variables.items() if "was" in each.model_fields_set}
        with blaming(self._file, InvalidInput, prefix=f"trial {trial.number} does not fit. "), within("variables"):
            params, _ = read_design(added | trial.params, self._spec)  # it may lie outside of the file's bounds
        self._trial = Design(trial.id, params, trial.number, trial.seed or 1)

    def run(self, settings: Sequence[str], *, keep: bool) -> None:
        design = self._design(settings)
        show("Design")
        _show_rows([(name, quote(value)) for name, value in design.params.items()])
        if broken := self._spec.parsed_rules.broken_by(dict(design.params)):
            say(f"warning: it breaks {broken}, so the study would not run it.")
        if isinstance(self._evaluator, BuiltIn):
            report = solve(self._evaluator.name, [*self._spec.objectives], design.id, dict(design.params))
            self._show_values(
                design, [Reading(name, value, "built in") for name, value in report["values"].items()]
            )
        else:
            assert isinstance(self._evaluator, Simulator)
            report = self._simulate(self._evaluator.packed, design, keep)
        if "folder" in report:
            show(f"\nThe trial's folder is {report['folder']}")
        if "error" in report:
            raise ParetodError(report["error"])
        if doubt := report["values"].get(WARNING):
            say(f"warning: {doubt}")
        for name in self._spec.results:
            if name not in report["values"] and name not in design.params:
                raise ParetodError(f"{name} has no value, since this design lacks that variable")
        show(f"\nEvery objective and constraint has a value. Next: paretod run {shlex.quote(str(self._file))}")

    def _design(self, settings: Sequence[str]) -> Design:
        spec = self._spec
        with blaming(self._file, InvalidInput):
            design = self._trial or Design(
                "check", spec.space.check(spec.start[0]) if spec.start else _central(spec)
            )
            if settings:
                with within("--set"):
                    design = design._replace(params=_with_settings(spec, design.params, settings))
        return design

    def _simulate(self, evaluator: Evaluator, design: Design, keep: bool) -> dict[str, Any]:
        if evaluator.queue is not None:
            say("This runs on this machine. The study's trials go to its queue.")
        with suppress(Unfillable):  # the trial fails, and says why
            _show_inputs(evaluator, design.values_for(evaluator))
        evaluator = replace(evaluator, queue=None, keep="all" if keep else "failed")
        root, saved = Path(tempfile.mkdtemp(prefix="paretod-check-")), list[tuple[str, str]]()

        def collect(folder: Path) -> None:
            saved.extend(
                (pattern, ", ".join(matching(folder, [pattern])) or "matches no file") for pattern in evaluator.save
            )

        design, points = design._replace(watched=[*self._spec.abort_rules.names]), list[Point]()
        try:
            report = run_trial(
                evaluator, root, design, self._spec.results, None, collect, self._observe, points.extend
            )
        finally:
            with suppress(OSError):
                root.rmdir()  # unless it holds the trial's folder
        self._show_progress(design, points, [name for name in evaluator.progress if name != STEP])
        self._show_values(design, self._readings)
        if saved:
            show("\nFiles to save")
            _show_rows(saved)
        return report

    def _observe(self, event: Ran | Reading) -> None:
        if isinstance(event, Reading):
            self._readings.append(event)
            return
        self._steps += 1
        if self._steps == 1:
            show("\nSteps")
        command = shlex.join(event.step.command) + (f" < {event.step.stdin}" if event.step.stdin else "")
        ending = "no exit code" if event.code is None else f"exit code {event.code}"
        show(f"  {self._steps}. {command}  ({event.seconds:.2f} s, {ending})")

    def _show_progress(self, design: Design, points: Sequence[Point], named: Sequence[str]) -> None:
        curves, verdict = Curves(), None
        for step, values in points:
            curves = extended(curves, step, values)
            if verdict is None and (cause := self._spec.abort_rules.cause(dict(design.params), curves, step)):
                verdict = f"The study would have aborted this trial by step {step:g}, since {cause}"
        if curves:
            show("\nIntermediate values")
            _show_rows(
                [(name, f"from {_point(*curve[0])}", f"to {_point(*curve[-1])}") for name, curve in curves.items()]
            )
            if self._spec.abort:
                show(f"  {verdict or 'No abort rule would have ended this trial'}.")
        for name in dict.fromkeys([*design.watched, *named]):
            if name not in curves:
                say(f'warning: saw no intermediate value of {name}; print "{name} = 1.5", or name it in progress')

    def _show_values(self, design: Design, readings: Sequence[Reading]) -> None:
        own = [
            Reading(name, design.params[name], "a variable") for name in self._spec.results if name in design.params
        ]
        if readings or own:
            show("\nValues")
            _show_rows(
                [(name, f"{value:.10g}", self._role(name, value), at) for name, value, at in [*readings, *own]]
            )

    def _role(self, name: str, value: float) -> str:
        roles = ["objective"] if name in self._spec.objectives else []
        if constraint := self._spec.constraints.get(name):
            roles.append("constraint, broken" if constraint.violation(value) else "constraint, met")
        return " and ".join(roles) or "extra"


def _central(spec: StudySpec) -> Params:
    """The middle of every range, or a design near it that keeps the rules."""
    space, encoding = spec.space, spec.space.encoding
    middle = np.where(encoding.upper > 1, np.floor(encoding.upper / 2), encoding.upper / 2)
    for start, stop in encoding.permutations:
        middle[start:stop] = np.arange(stop - start)
    (design,) = space.decode(middle[np.newaxis])
    if spec.parsed_rules.allow(design):
        return design
    candidates = [*spec.finder.examples[:1], *islice(spec.finder.draws(np.random.default_rng(0)), _CANDIDATES)]
    offsets = (space.encode_all(candidates) - middle) / np.maximum(encoding.upper, 1)
    return candidates[int(np.linalg.norm(offsets, axis=1).argmin())]


def _with_settings(spec: StudySpec, params: Mapping[str, Any], settings: Sequence[str]) -> Params:
    changed, stated = dict(params), set()
    for setting in settings:
        target, equals, text = map(str.strip, setting.partition("="))
        if not equals:
            raise unexpected(setting, "NAME=VALUE")
        element = re.fullmatch(r"(.+)\[(\d{1,9})\]", target)
        if (name := element[1] if element else target) not in spec.variables:
            raise invalid(f"unknown variable {quote(name)}; {suggest(name, spec.variables)}")
        variable = spec.variables[name]
        value: Any = _typed(text, getattr(variable, "values", ()))
        if element:
            elements: Any = changed.get(name, variable.nth(0))
            if (index := int(element[2])) >= (variable.size or 0):
                raise invalid(f"{name} has no element {index}")
            value = [*elements[:index], value, *elements[index + 1 :]]
        elif variable.size and isinstance(value, str):
            value = [_typed(each, getattr(variable, "values", ())) for each in re.split(r"[,\s]+", text)]
        changed[name] = value
        stated.add(name)
    # A setting may bring a conditional variable into the design.
    checked = spec.space.check({name: each.nth(0) for name, each in spec.variables.items()} | changed)
    for name in stated - checked.keys():
        raise invalid("has no effect, since its condition does not hold in this design", name)
    return checked


def _typed(text: str, choices: Sequence[object]) -> object:
    if text not in choices:
        for read in (json.loads, float):
            with suppress(ValueError):
                return read(text)
    return text


def _show_inputs(evaluator: Evaluator, values: Mapping[str, Any]) -> None:
    for name, file in evaluator.files.items():
        if file.template:
            lines = [*filled_lines(file.data, values)]
            show(f"\n{name}" if lines else f"\n{name} has no placeholder")
            for number, line in lines[:_LINES_SHOWN]:
                show(f"  {number:>4} | {line}")
            if len(lines) > _LINES_SHOWN:
                show(f"  and {len(lines) - _LINES_SHOWN} more lines")


def _point(step: float, value: float | None) -> str:
    return f"{'NaN' if value is None else format(value, '.6g')} at step {step:g}"


def _show_rows(rows: Sequence[Sequence[str]]) -> None:
    for line in table(rows[0], rows[1:] or rows).split("\n")[: len(rows)]:
        show(f"  {line}")
