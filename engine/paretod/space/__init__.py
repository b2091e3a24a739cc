"""All of a study's variables together."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import orjson

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.space.encoding import PERMUTATION, Encoding
from paretod.space.variables import Value, Variable
from paretod_common.errors import invalid, suggest, within

Params = dict[str, Value]
Reader = Callable[[str, Variable, object], Value]
"""Checks what was given for the variable of this name."""


def design_of(params: Params) -> str:
    """Text that is equal exactly when two designs are, given parameters that a `Space` wrote."""
    return orjson.dumps(params).decode()


class Space:
    """Turns a user's parameters into rows of genes, and back."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = variables
        spans = pairwise(accumulate((variable.width for variable in variables.values()), initial=0))
        self._columns = [slice(*span) for span in spans]
        genes = [variable.gene for variable in variables.values() for _ in range(variable.width)]
        permutations = [(at.start, at.stop) for at in self._columns if genes[at.start].kind == PERMUTATION]
        self.encoding = Encoding(
            lower=np.zeros(len(genes)),
            upper=np.array([gene.upper for gene in genes], np.float64),
            kinds=np.array([gene.kind for gene in genes], np.int64),
            permutations=np.array(permutations, np.int64).reshape(-1, 2),
        )

    @cached_property
    def size(self) -> int | None:
        """How many designs there are; None if some variable is continuous."""
        return math.prod(variable.count or 0 for variable in self.variables.values()) or None

    @cached_property
    def longest_design(self) -> int:
        """In bytes of JSON."""
        return sum(
            len(orjson.dumps(name)) + 4 + each.width * (each.max_json_bytes + 1)
            for name, each in self.variables.items()
        )

    def decode(self, x: FloatArray) -> list[Params]:
        """The design in each row."""
        readers = self._readers
        return [
            {name: read(row) for name, read in readers} for row in _decode_linear(x, self._linear_maps).tolist()
        ]

    @cached_property
    def _linear_maps(self) -> FloatArray:
        maps = [variable.linear_map or (0, 0, 0) for variable in self.variables.values()]
        return np.repeat(np.array(maps, np.float64), [each.width for each in self.variables.values()], axis=0)

    @cached_property
    def _readers(self) -> list[tuple[str, Callable[[list[float]], Value]]]:
        def reader(variable: Variable, columns: slice) -> Callable[[list[float]], Value]:
            if variable.linear_map is None:
                return lambda row: variable.decode(row[columns])
            return itemgetter(columns if variable.size else columns.start)

        located = zip(self.variables.items(), self._columns, strict=True)
        return [(name, reader(variable, columns)) for (name, variable), columns in located]

    def encode(self, params: Params) -> FloatArray:
        row: FloatArray = self.encode_all([params])[0]
        return row

    def encode_all(self, designs: Iterable[Mapping[str, Any]]) -> FloatArray:
        """A row of genes for each design."""
        genes: list[float] = []
        for params in designs:
            for name, write in self._writers:
                genes += write(params[name])
        return _encode_linear(np.array(genes, np.float64).reshape(-1, self.encoding.width), self._linear_maps)

    @cached_property
    def _writers(self) -> list[tuple[str, Callable[[Any], list[float]]]]:
        def writer(variable: Variable) -> Callable[[Any], list[float]]:
            return (
                variable.encode if variable.linear_map is None else list if variable.size else lambda value: [value]
            )

        return [(name, writer(variable)) for name, variable in self.variables.items()]

    def locate(self, params: Mapping[str, Any]) -> FloatArray | None:
        """The genes of a past design, which may lie beyond the bounds or between steps; None if it has no place."""
        genes: list[float] = []
        for name, variable in self.variables.items():
            if name not in params or (located := variable.locate(params[name])) is None:
                return None
            genes += located
        return np.array(genes, np.float64)

    def snap(self, x: FloatArray) -> FloatArray:
        """The genes of the values that each row's genes stand for."""
        return self.encode_all(self.decode(x))

    def check(
        self, given: Mapping[str, object], read: Reader = lambda _, variable, value: variable.check(value)
    ) -> Params:
        """A user's design, written as the study would write it. Constants may be left out."""
        for name in given:
            if name not in self.variables:
                raise invalid(f"unknown variable; {suggest(name, self.variables)}", name)
        params = {}
        for name, variable in self.variables.items():
            if name not in given and variable.count != 1:
                raise invalid("missing, and a design needs a value for every variable", name)
            with within(name):
                params[name] = read(name, variable, given[name]) if name in given else variable.nth(0)
        return params

    def enumerate(self) -> Iterator[Params]:
        """Every design of a finite space; none of a continuous one."""
        for index in range(self.size or 0):
            params, rest = {}, index
            for name, variable in self.variables.items():
                rest, index = divmod(rest, variable.count or 1)
                params[name] = variable.nth(index)
            yield params


@jit
def _decode_linear(x: FloatArray, maps: FloatArray) -> FloatArray:
    """The values of the genes that have a `Variable.line`, and the other genes as they are."""
    values = x.copy()
    for row in values:
        for gene in range(len(row)):
            low, high, factor = maps[gene, 0], maps[gene, 1], maps[gene, 2]
            if factor > 0:
                value = np.rint((low + row[gene] * (high - low)) * factor) / factor
                row[gene] = min(max(value, low), high) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return values


@jit
def _encode_linear(values: FloatArray, maps: FloatArray) -> FloatArray:
    """The inverse of `_decode_linear`, in place."""
    for row in values:
        for gene in range(len(row)):
            if maps[gene, 2] > 0:
                row[gene] = min(max((row[gene] - maps[gene, 0]) / (maps[gene, 1] - maps[gene, 0]), 0.0), 1.0)
    return values
