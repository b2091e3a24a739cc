"""How a campaign's new plan takes over the results of its old one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from paretod.algorithms import ALGORITHMS
from paretod.campaign.plan import Experiment, Plan, ProblemInstance, digest
from paretod.campaign.scores import ALWAYS_EXACT
from paretod.campaign.sweeps import expand, stated_options
from paretod_common.errors import invalid, quote


class _Placed(NamedTuple):
    """A cell, with what decides whether another makes the same runs."""

    cell: Experiment
    contest: ProblemInstance
    stated: tuple[str, dict[str, Any]]
    """The algorithm's name and options as the spec has them, without the defaults."""


def continuing(old: Plan, new: Plan) -> Plan:
    """The new plan, in which a cell that makes the same runs as an old one has its key, and so its results."""
    free = defaultdict[str, list[_Placed]](list)
    for placed in _placed(old):
        free[placed.contest.identity].append(placed)
    cells, wanted = dict[int, Experiment](), list(_placed(new))
    for by_label in (True, False):  # the same thing may stand under two labels
        for index, placed in enumerate(wanted):
            earlier = free[placed.contest.identity] if index not in cells else []
            rivals = (each for each in earlier if not by_label or each.cell.label == placed.cell.label)
            if twin := next((each for each in rivals if _is_same(each, placed)), None):
                earlier[:] = [each for each in earlier if each is not twin]
                kept = {name: getattr(twin.cell, name) for name in ("key", "name", "options", "aliases")}
                cells[index] = placed.cell.model_copy(update=kept)
    taken = {cell.key for cell in old.cells}
    for index, (cell, *_) in enumerate(wanted):
        if index not in cells:
            cells[index] = cell.model_copy(update={"key": _unused(cell.key, taken)})
    return new.with_cells([*(cells[index] for index in sorted(cells)), *_imported(old, new)])


def to_measure(old: Plan, new: Plan) -> list[str]:
    """The keys of the cells whose stored runs lack a value that the new plan asks for."""
    before = {cell.key: _measured(cell, old) for cell in old.cells}
    return [
        cell.key
        for cell in new.cells
        if cell.key in before and not before[cell.key].issuperset(new.contests[cell.contest].measures.values())
    ]


def with_imported(plan: Plan, numbers: Mapping[tuple[str, str], Sequence[int]]) -> Plan:
    """The plan with runs from elsewhere, given by their own numbers under an algorithm's and a problem's label."""
    cells, taken = dict(plan.by_labels), {cell.key for cell in plan.cells}
    contests = {contest.label: index for index, contest in enumerate(plan.contests)}
    for label in {label for label, _ in numbers} & {cell.label for cell in plan.cells if not cell.imported}:
        raise invalid(f"the campaign runs {quote(label)} itself; give the imported one another name", "algorithm")
    for (label, problem), given in numbers.items():
        known = cells.get((label, problem))
        imported = list(dict.fromkeys([*(known.imported if known else ()), *given]))
        cells[label, problem] = Experiment(
            key=known.key if known else _unused(digest([label, problem]), taken),
            label=label,
            name="imported",
            options={},
            contest=contests[problem],
            runs=len(imported),
            imported=imported,
        )
    return plan.with_cells(cells.values())


def _placed(plan: Plan) -> Iterator[_Placed]:
    algorithms, problems = {each.label: each for each in expand(plan.spec.algorithms)}, expand(plan.spec.problems)
    for cell in (cell for cell in plan.cells if not cell.imported):
        algorithm, contest = algorithms[cell.label], plan.contests[cell.contest]
        options = stated_options(algorithm, problems[cell.contest])
        if contest.population is not None and "population" in cell.options:
            options.setdefault("population", contest.population)
        yield _Placed(cell, contest, (algorithm.entry.name, options))


def _is_same(old: _Placed, new: _Placed) -> bool:
    """What was asked for in the same words keeps its options, although a release may have changed the defaults."""
    if not (_is_unedited(old.cell, new.cell) and _is_unedited(old.contest, new.contest)):
        return False
    if old.stated == new.stated:
        return True
    if old.cell.name != new.cell.name:
        return False
    fields = ALGORITHMS[new.cell.name].options_type.model_fields
    return {name: field.default for name, field in fields.items()} | old.cell.options == new.cell.options


def _is_unedited(old: Experiment | ProblemInstance, new: Experiment | ProblemInstance) -> bool:
    return old.version in (None, new.version)  # format 1 recorded none


def _imported(old: Plan, new: Plan) -> Iterator[Experiment]:
    """The spec does not name them, so they stay for as long as their problems do."""
    places, ours, seen = defaultdict[str, list[int]](list), set(new.algorithms), set[tuple[str, int]]()
    for index, contest in enumerate(new.contests):
        places[contest.identity].append(index)
    for cell in (cell for cell in old.cells if cell.imported):
        if cell.label in ours:
            raise invalid(f"{quote(cell.label)} is the label of imported runs; choose another", "algorithms")
        contest = old.contests[cell.contest]
        same = [index for index in places[contest.identity] if _is_unedited(contest, new.contests[index])]
        same.sort(key=lambda index: new.contests[index].label != contest.label)
        if same and (cell.label, same[0]) not in seen:
            seen.add((cell.label, same[0]))
            yield cell.model_copy(update={"contest": same[0]})


def _measured(cell: Experiment, plan: Plan) -> set[str]:
    contest = plan.contests[cell.contest]
    is_biased = plan.has_plain_names and contest.objectives > ALWAYS_EXACT
    return {key for name, key in contest.measures.items() if not (is_biased and name == "hv")}


def _unused(key: str, taken: set[str]) -> str:
    candidates = (digest([key, attempt]) if attempt else key for attempt in count())
    taken.add(key := next(each for each in candidates if each not in taken))
    return key
