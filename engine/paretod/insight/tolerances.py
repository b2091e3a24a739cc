"""A design as it may turn out, when each of its numbers is off by up to a tolerance."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from paretod.arrays import FloatArray
from paretod.insight.evidence import REACH
from paretod.space import Params, design_of
from paretod.space.encoding import latin_hypercube
from paretod.space.variables import Int, Mixture, Number
from paretod.study.columns import Column, variable_columns
from paretod.study.spec import StudySpec
from paretod_common.errors import invalid, quote, suggest, unexpected, within

_SAMPLES = 512
_ROUNDING = 1e-9  # of a range


class Perturbations:
    """`x` has the genes of the perturbed designs, which may lie past a bound or between steps."""

    def __init__(self, spec: StudySpec, params: Params, tolerances: Mapping[str, object]) -> None:
        self._spec, self._params = spec, params
        with within("tolerances"):
            self._widths = _read(spec, params, tolerances)
            for label in self._widths:
                self._check_reach(label)
        offsets = 2 * latin_hypercube(_SAMPLES, len(self._widths), np.random.default_rng(0)) - 1
        located = (spec.space.locate(self._moved(dict(zip(self._widths, row, strict=True)))) for row in offsets)
        self.x: FloatArray = np.array([genes for genes in located if genes is not None])
        if len(self.x) < _SAMPLES / 2:
            raise invalid("got ones that wake a variable which the design lacks, expected smaller", "tolerances")
        encoding = spec.space.encoding
        slack = _ROUNDING * encoding.scales
        is_past = (self.x < encoding.lower - slack) | (self.x > encoding.upper + slack)
        self.outside = float(is_past.any(axis=1).mean())
        """The share of them that is past a bound."""

    def _moved(self, offsets: Mapping[str, float]) -> Params:
        """Each column moves by so many of its tolerances. Whole numbers stay whole, and a mixture keeps its sum."""
        moved: dict[str, Any] = {
            name: each[:] if isinstance(each, list) else each for name, each in self._params.items()
        }
        for label, offset in offsets.items():
            (name, variable, place), width = self._widths[label]
            holder: Any = moved if place is None else moved[name]
            key = name if place is None else place
            if isinstance(variable, Int):  # so that the ends are as likely as the numbers between
                holder[key] += int(np.clip(round(offset * (int(width) + 0.5)), -int(width), int(width)))
            else:
                holder[key] += float(offset * width)
        for name in {self._widths[label][0].name for label in offsets}:
            if isinstance(mixture := self._spec.variables[name], Mixture):
                parts = np.maximum(moved[name], 1e-12 * mixture.total)
                moved[name] = (parts * (mixture.total / parts.sum())).tolist()
        return moved

    def _check_reach(self, label: str) -> None:
        (name, variable, _), width = self._widths[label]
        upper = variable.gene.upper
        for offset in (-1, 1):
            genes = variable.locate(self._moved({label: offset})[name])
            if genes is None or not all(-REACH * upper <= gene <= (1 + REACH) * upper for gene in genes):
                expected = "less: the model reaches half of a variable's range past its bounds, on its own scale"
                raise unexpected(width, expected, label)

    def runnable(self) -> Iterator[Params]:
        """Different ones that the study can hand out: mirrored at the bounds, on the steps, within the rules."""
        space, seen = self._spec.space, {design_of(self._params)}
        upper = space.encoding.upper
        for params in space.decode(space.encoding.nearest(upper - np.abs(upper - np.abs(self.x)))):
            # Decoding rounds, and what has no tolerance is to stay as it was.
            params |= {name: self._params[name] for name in params.keys() & self._params.keys() - self._names}
            if design_of(params) not in seen and self._spec.parsed_rules.allow(params):
                seen.add(design_of(params))
                yield params

    @property
    def _names(self) -> set[str]:
        return {column.name for column, _ in self._widths.values()}


def _read(spec: StudySpec, params: Params, given: Mapping[str, object]) -> dict[str, tuple[Column, float]]:
    """Each column's tolerance in its own units, in the study's order. An element's own outranks its list's."""
    columns, widths = variable_columns(spec), {}
    for label in given:
        if label not in columns and label not in spec.variables:
            raise invalid(f"unknown variable; {suggest(label, spec.variables)}", label)
    for label, column in columns.items():
        if (stated := label if label in given else column.name) not in given:
            continue
        with within(stated):
            if not isinstance(column.variable, Number | Mixture):
                raise invalid(f"is a {column.variable.type}, expected a number or a mixture")
            if column.variable.count == 1:
                raise invalid("is fixed, so no trial shows what it does; give it a range first")
            amount, is_relative = _amount(given[stated])
        if column.name in params:
            whole: Any = params[column.name]
            value = whole if column.place is None else whole[column.place]
            widths[label] = (column, amount * abs(value) if is_relative else amount)
    if not any(width >= (1 if isinstance(each.variable, Int) else 1e-300) for each, width in widths.values()):
        raise invalid(f"got {quote(given)}, expected at least one that moves a variable of this design")
    return widths


def _amount(given: object) -> tuple[float, bool]:
    with suppress(ValueError):
        is_relative = isinstance(given, str) and given.rstrip().endswith("%")
        amount = float(str(given).rstrip().removesuffix("%"))
        if 0 <= amount < 1e300:
            return amount / (100 if is_relative else 1), is_relative
    raise unexpected(given, 'a number that is not negative, or a share of the value such as "2%"')
