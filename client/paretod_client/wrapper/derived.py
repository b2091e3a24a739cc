"""Results that are arithmetic on variables and on other results."""

import difflib
import graphlib
from collections.abc import Collection, Mapping

from paretod_common.errors import invalid, quote, within
from paretod_common.formulas import Formula, Sizes
from paretod_common.formulas.syntax import words_in

_ALIKE = 0.8


def formulas_of(derived: Mapping[str, str], variables: Sizes) -> dict[str, Formula]:
    """Each after those that it uses. Any name that is no variable is taken for a result."""
    formulas = {}
    for name, text in derived.items():
        with within(name):
            formulas[name] = Formula(text, {**dict.fromkeys([*words_in(text), *derived]), **variables})
    try:
        order = graphlib.TopologicalSorter({name: sorted(each.names) for name, each in formulas.items()})
        return {name: formulas[name] for name in order.static_order() if name in formulas}
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        advice = "A derived result needs a name of its own"
        raise invalid(f"depends on itself: {' needs '.join(cycle)}. {advice}", cycle[0]) from None


def check_derived(
    derived: Mapping[str, str], variables: Sizes, texts: Collection[str], extracted: Collection[str]
) -> None:
    """`texts` are the variables that are not numbers."""
    for name, formula in formulas_of(derived, variables).items():
        for used in sorted(formula.names):
            if used in texts:
                raise invalid(f"got arithmetic on {quote(used)}, which has values that are not numbers", name)
            if used in variables or used in derived or used in extracted:
                continue
            # The simulator may print any name, so only one that looks like a slip is refused.
            if near := difflib.get_close_matches(used, extracted, 1, _ALIKE):
                printed = f"If the simulator prints it, put {used} = {{}} in extract"
                raise invalid(f"unknown name {quote(used)}; did you mean {quote(near[0])}? {printed}", name)
