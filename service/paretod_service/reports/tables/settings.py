"""The experimental setup, as a paper lists it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from paretod_service.reports.analysis import Analysis
from paretod_service.reports.labels import in_words, shorten

_LONGEST = 900
_OF_SCREENING = ("screening", "screened_trials", "initial_designs")


class Listing(NamedTuple):
    """A table of text. Its last column may need several lines."""

    stem: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def listings(analysis: Analysis) -> list[Listing]:
    return [_problems(analysis), _algorithms(analysis)]


def _problems(analysis: Analysis) -> Listing:
    results, rows = analysis.results, []
    for name, facts in zip(analysis.problem_names, results.problems, strict=True):
        variant = results.problem_variants.get(facts.label)
        options = {
            option: value
            for option, value in (variant.options.items() if variant else ())
            if option not in ("objectives", "variables") and not isinstance(value, dict)
        }
        details = shorten("; ".join(filter(None, (facts.reference_text, _phrase(options)))), _LONGEST)
        rows.append([name, str(facts.objectives), str(facts.variables), f"{facts.evaluations:,}", details])
    last = "Reference point" if any(facts.reference for facts in results.problems) else "Options"
    caption = "Test problems, with M objectives and D variables."
    if not any(row[-1] for row in rows):
        return Listing("problems", caption, ("Problem", "M", "D", "Evaluations"), [row[:-1] for row in rows])
    return Listing("problems", caption, ("Problem", "M", "D", "Evaluations", last), rows)


def _algorithms(analysis: Analysis) -> Listing:
    rows = [
        ["" if line else name, shorten(text, _LONGEST)]
        for label, name in zip(analysis.results.algorithms, analysis.algorithm_names, strict=True)
        for line, text in enumerate(_settings(analysis, label))
    ]
    return Listing(
        "settings", "Parameter settings, for M objectives and D variables.", ("Algorithm", "Settings"), rows
    )


def _settings(analysis: Analysis, algorithm: str) -> Iterator[str]:
    """What holds on every problem, and then what differs."""
    results = analysis.results
    by_problem = {
        problem: _in_effect(results.settings[algorithm, facts.label])
        for problem, facts in enumerate(results.problems)
        if (algorithm, facts.label) in results.settings
    }
    first = next(iter(by_problem.values()), {})
    common = {
        name: value for name, value in first.items() if all(each.get(name) == value for each in by_problem.values())
    }
    sharing = defaultdict(list)
    for problem, options in by_problem.items():
        if own := _phrase({name: value for name, value in options.items() if name not in common}):
            sharing[own].append(problem)
    if common or not sharing:
        yield _phrase(common) or "none"
    sizes = Counter(results.problems[problem].objectives for problem in by_problem)
    for own, problems in sharing.items():
        objectives = sorted({results.problems[problem].objectives for problem in problems})
        if len(problems) == sum(sizes[each] for each in objectives):
            yield f"M = {', '.join(map(str, objectives))}: {own}"
        else:
            yield f"{shorten(', '.join(analysis.problem_titles[each] for each in problems), _LONGEST // 2)}: {own}"


def _in_effect(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Without the options that are unset or off, or that only a model would use."""
    idle = () if settings.get("screening") or settings.get("name") == "bayes" else _OF_SCREENING
    options = {name: value for name, value in settings.items() if name not in ("name", *idle)}
    if options.get("mutation_probability", 0) is None:
        options["mutation_probability"] = "1/D"
    population_first = sorted(options.items(), key=lambda item: item[0] != "population")
    return {name: value for name, value in population_first if value is not None and value is not False}


def _phrase(options: Mapping[str, Any]) -> str:
    return ", ".join(
        in_words(name) + f" = {in_words(value)}" * (value is not True) for name, value in options.items()
    )
