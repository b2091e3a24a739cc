"""The designs that a study could hand out, over which the models' answers are averaged."""

from itertools import accumulate, islice, pairwise

import numpy as np

from paretod.arrays import BoolArray, FloatArray
from paretod.space.variables import Number
from paretod.study.spec import StudySpec

_ROWS = 30_000  # that one answer may predict for each result
_DECODED_VALUES = 120_000  # that it may turn into designs, which takes far longer
_FEWEST_UNDER_RULES = 256


class Region:
    def __init__(self, spec: StudySpec) -> None:
        self.spec, self.encoding = spec, spec.space.encoding
        spans = pairwise(accumulate((each.width for each in spec.variables.values()), initial=0))
        self.genes = {name: slice(*span) for name, span in zip(spec.variables, spans, strict=True)}
        """Each variable's columns."""
        self.is_box = not spec.rules and not any(
            each.when or (isinstance(each, Number) and each.log and each.step) for each in spec.variables.values()
        )
        """Whether every row of genes is a design as it stands."""
        self.rows = _ROWS if self.is_box else min(_ROWS, _DECODED_VALUES // self.encoding.width)
        """How many designs one answer can afford."""

    def sample(self, count: int, generator: np.random.Generator) -> FloatArray:
        """Even designs that keep the rules, so perhaps fewer. Inactive variables have values, in case they wake."""
        x = self.encoding.fill(count, generator)
        x = x[self.settled(x)[1]]
        if (missing := min(count, _FEWEST_UNDER_RULES) - len(x)) > 0:
            found = [*islice(self.spec.finder.draws(generator), missing)] or self.spec.finder.examples
            x = np.concatenate((x, self.spec.space.encode_all(found)))
        return x

    def settled(self, x: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The genes that trials of these designs would have, and which of them keep the rules."""
        if self.is_box:
            return x, np.ones(len(x), np.bool_)
        designs = self.spec.space.decode(x)
        return self.spec.space.encode_all(designs), np.array(
            [*map(self.spec.parsed_rules.allow, designs)], np.bool_
        )

    def active(self, x: FloatArray, name: str) -> BoolArray:
        """Which designs have this variable."""
        if self.spec.variables[name].when is None:
            return np.ones(len(x), np.bool_)
        return np.array([name in params for params in self.spec.space.decode(x)], np.bool_)
