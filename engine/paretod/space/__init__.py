"""All of a study's variables together."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import orjson

from paretod.arrays import FloatArray
from paretod.jit import jit
from paretod.space.conditions import Branch, Conditions
from paretod.space.encoding import PERMUTATION, Encoding
from paretod.space.variables import Mixture, Value, Variable
from paretod_common.errors import invalid, quote, suggest, within

Params = dict[str, Value]
Reader = Callable[[str, Variable, object], Value]
"""Checks what was given for the variable of this name."""

_MAX_COMPARED = 10_000  # designs, on which two conditions are tried


def design_of(params: Params) -> str:
    """Text that is equal exactly when two designs are, given parameters that a `Space` wrote."""
    return orjson.dumps(params).decode()


class Space:
    """Turns a user's parameters into rows of genes, and back.

    An inactive variable is absent from the parameters, and its genes are pinned, so that a design has one row.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = variables
        self.conditions = Conditions(variables)
        spans = pairwise(accumulate((variable.width for variable in variables.values()), initial=0))
        self._columns = [slice(*span) for span in spans]
        genes = [variable.gene for variable in variables.values() for _ in range(variable.width)]
        permutations = [(at.start, at.stop) for at in self._columns if genes[at.start].kind == PERMUTATION]
        located = zip(variables.values(), self._columns, strict=True)
        mixtures = [(at, each.gene_sum) for each, at in located if isinstance(each, Mixture)]
        self.encoding = Encoding(
            lower=np.zeros(len(genes)),
            upper=np.array([gene.upper for gene in genes], np.float64),
            kinds=np.array([gene.kind for gene in genes], np.int64),
            permutations=np.array(permutations, np.int64).reshape(-1, 2),
            mixtures=tuple(mixtures),
            redundant=bool(mixtures or self.conditions),
        )

    @cached_property
    def size(self) -> int | None:
        """How many designs there are; None if a continuous variable can be active, or counting costs too much."""
        if self._groups is None:
            return None
        return math.prod(sum(branch.size for branch in group) for group in self._groups)

    @cached_property
    def _groups(self) -> list[list[Branch]] | None:
        return self.conditions.branches()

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
        rows = _decode_linear(x, self._linear_maps).tolist()
        designs = [{name: read(row) for name, read in readers} for row in rows]
        return [*map(self.conditions.prune, designs)] if self.conditions else designs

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
        if self.conditions:
            designs = (self._placeholders | self.conditions.prune(params) for params in designs)
        genes: list[float] = []
        for params in designs:
            for name, write in self._writers:
                genes += write(params[name])
        return _encode_linear(np.array(genes, np.float64).reshape(-1, self.encoding.width), self._linear_maps)

    @cached_property
    def _placeholders(self) -> Params:
        return {name: self.variables[name].placeholder for name in self.conditions.reads}

    @cached_property
    def _writers(self) -> list[tuple[str, Callable[[Any], list[float]]]]:
        def writer(variable: Variable) -> Callable[[Any], list[float]]:
            return (
                variable.encode if variable.linear_map is None else list if variable.size else lambda value: [value]
            )

        return [(name, writer(variable)) for name, variable in self.variables.items()]

    def locate(self, params: Mapping[str, Any]) -> FloatArray | None:
        """The genes of a past design, which may lie beyond the bounds or between steps; None if it has no place."""
        active, genes = Params(), {}
        for name in self.conditions.order:
            variable = self.variables[name]
            if not self.conditions.is_active(name, active):
                genes[name] = variable.encode(self._placeholders[name])
            elif name in params and (located := variable.locate(params[name])):
                active[name], genes[name] = params[name], located
            else:
                return None
        return np.array([gene for name in self.variables for gene in genes[name]], np.float64)

    def locate_all(self, designs: Iterable[Mapping[str, Any]]) -> FloatArray:
        """A row for each past design: NaN if it has no place, or has a variable that the space has not."""
        located = (self.locate(params) if params.keys() <= self.variables.keys() else None for params in designs)
        width = self.encoding.width
        return np.array([np.full(width, np.nan) if genes is None else genes for genes in located]).reshape(
            -1, width
        )

    def snap(self, x: FloatArray) -> FloatArray:
        """The genes of the values that each row's genes stand for."""
        return self.encode_all(self.decode(x))

    def check(
        self, given: Mapping[str, object], read: Reader = lambda _, variable, value: variable.check(value)
    ) -> Params:
        """A user's design as the study would write it, without inactive variables. Constants may be left out."""
        for name in given:
            if name not in self.variables:
                raise invalid(f"unknown variable; {suggest(name, self.variables)}", name)
        params: Params = {}
        for name in self.conditions.order:
            variable = self.variables[name]
            if not self.conditions.is_active(name, params):
                continue
            if name not in given and variable.count != 1:
                needed = "every variable" if variable.when is None else f"it when {quote(variable.when)}"
                raise invalid(f"missing, and a design needs a value for {needed}", name)
            with within(name):
                params[name] = read(name, variable, given[name]) if name in given else variable.nth(0)
        return self._as_declared(params)

    def _as_declared(self, params: Params) -> Params:
        return {name: params[name] for name in self.variables if name in params} if self.conditions else params

    def enumerate(self) -> Iterator[Params]:
        """Every design of a space that has a `size`; none of another."""
        groups = [(group, [*accumulate((each.size for each in group), initial=0)]) for group in self._groups or ()]
        for index in range(self.size or 0):
            params, number = Params(), index
            for group, starts in groups:
                number, rest = divmod(number, starts[-1])
                at = bisect_right(starts, rest) - 1
                params |= self._nth(group[at], rest - starts[at])
            yield self._as_declared(params)

    def _nth(self, branch: Branch, index: int) -> Params:
        params = dict(branch.deciding)
        for name in branch.free:
            index, digit = divmod(index, self.variables[name].count or 1)
            params[name] = self.variables[name].nth(digit)
        return params

    def agrees_on(self, name: str, wider: "Space") -> bool:
        """Whether our designs have a variable exactly where a wider space expects it. We need not declare it.

        Conditions that are worded differently are tried on every case. With too many cases, they do not agree.
        """
        own = self.variables.get(name)
        if own is not None and own.when == wider.variables[name].when:
            return True
        reads = (*self.conditions.reads.get(name, ()), *wider.conditions.reads.get(name, ()))
        names = self.conditions.with_ancestors(reads)
        cases = Space({each: self.variables[each] for each in names & self.variables.keys()})
        return (cases.size or math.inf) <= _MAX_COMPARED and all(
            wider.conditions.is_active(name, case) == (own is not None and self.conditions.is_active(name, case))
            for case in cases.enumerate()
        )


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
