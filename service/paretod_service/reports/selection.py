"""What a report compares: the problems, indicators and algorithms asked for, with one setting for each sweep."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from paretod.campaign.sweeps import Variant
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.labels import file_stems, in_words
from paretod_service.reports.results import CampaignResults
from paretod_service.reports.spelling import family_name


class Sweep(NamedTuple):
    """An algorithm at several values of some of its options."""

    stem: str
    name: str
    parameters: Sequence[str]
    values: Mapping[str, tuple[object, ...]]
    """For each setting's label, the value of each parameter."""
    analysis: Analysis
    """Of the settings alone."""
    best: str | None
    """The label of the setting that stands for the sweep, if it was picked by its results."""

    def setting(self, label: str) -> list[str]:
        """Each parameter with its value."""
        pairs = zip(self.parameters, self.values[label], strict=True)
        return [f"{in_words(name)}={in_words(value)}" for name, value in pairs]


class Selection(NamedTuple):
    rivals: Analysis
    sweeps: Sequence[Sweep]


def select(results: CampaignResults) -> Selection:
    options, variants, control = results.options, results.algorithm_variants, results.comparison.control
    problems = _chosen([each.label for each in results.problems], results.problem_variants, options.problems)
    facts = {each.label: each for each in results.problems}
    results = replace(
        results,
        problems=[facts[label] for label in problems],
        indicators={name: results.indicators[name] for name in options.indicators or results.indicators},
    )
    shown = _chosen(results.algorithms, variants, options.algorithms)
    named = {control, *(options.algorithms or ())}
    families = defaultdict(list)
    for variant in variants.values():
        families[variant.position].append(variant)
    swept = [each for each in families.values() if len(each) > 1 and any(one.label in shown for one in each)]
    sweeps = []
    for settings, stem in zip(swept, file_stems(map(_subject, swept)), strict=True):
        labels = [each.label for each in settings]
        analysis = Analysis(_with_algorithms(results, labels))
        best = _best(analysis) if named.isdisjoint(labels) else None
        shown = [label for label in shown if label not in labels or label in named or label == best]
        parameters = _parameters(settings)
        values = {each.label: tuple(each.options[name] for name in parameters) for each in settings}
        sweeps.append(Sweep(stem, family_name(settings[0]), parameters, values, analysis, best))
    return Selection(Analysis(_with_algorithms(results, shown)), sweeps)


def _chosen(labels: Sequence[str], variants: Mapping[str, Variant[Any]], wanted: Iterable[str] | None) -> list[str]:
    """The labels that go by any of the wanted names, in the order of those. A labelled entry has no other name."""
    if wanted is None:
        return list(labels)
    names = {label: variants[label].names[1:] if label in variants else [label] for label in labels}
    return list(dict.fromkeys(label for name in wanted for label in labels if name in names[label]))


def _parameters(settings: Sequence[Variant[Any]]) -> list[str]:
    first, *rest = (each.options for each in settings)
    return [name for name in first if any(other[name] != first[name] for other in rest)]


def _subject(settings: Sequence[Variant[Any]]) -> str:
    return " ".join([settings[0].entry.title, *_parameters(settings)])


def _best(analysis: Analysis) -> str:
    """The algorithm with the best mean rank by the first indicator that ranks any."""
    rankings = filter(None, map(analysis.ranking, analysis.results.indicators))
    ranks = next((each.mean_ranks for each in rankings), {0: 1.0})
    return analysis.results.algorithms[min(ranks, key=ranks.__getitem__)]


def _with_algorithms(results: CampaignResults, labels: Sequence[str]) -> CampaignResults:
    algorithms, problems = set(labels), {each.label for each in results.problems}
    control = results.comparison.control
    return replace(
        results,
        algorithms=labels,
        comparison=results.comparison.model_copy(update={"control": control if control in algorithms else None}),
        planned_runs={
            (algorithm, problem): runs
            for (algorithm, problem), runs in results.planned_runs.items()
            if algorithm in algorithms and problem in problems
        },
        runs=[run for run in results.runs if run.algorithm in algorithms and run.problem in problems],
    )
