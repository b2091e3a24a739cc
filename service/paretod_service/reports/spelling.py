"""Names as the literature spells them. A label that a user chose stays as it is."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from paretod.campaign.sweeps import Variant
from paretod.registry import short_name
from paretod_service.reports.labels import in_words
from paretod_service.reports.results import CampaignResults

_PYMOO = "pymoo:"
_SUFFIXES = {"-sbs": "+SBS", "-ep": "-EP", "-dd": "D", "-du": "-DU"}


def _by_key(names: str, **irregular: str) -> dict[str, str]:
    return {_key(name): name for name in names.split()} | irregular


def _key(name: str) -> str:
    return re.sub(r"[-_/ ]", "", name.lower().replace("iii", "3").replace("ii", "2"))


_ALGORITHMS = _by_key(
    "AbYSS AGE-MOEA AGE-MOEA-II Auto Bayes C-TAEA CMOPSO D-NSGA-II GDE3 GrEA HypE KGB-DMOEA MOEA/D MOMBI2 "
    "MOPSO-CD MSOPS NSDE NSDE-R NSGA-II NSGA-III PI-NSGA-II POGA R-NSGA-II R-NSGA-III Random RVEA SMS-EMOA SPEA2 "
    "U-NSGA-III VaEA",
    epsilonmoea="\N{GREEK SMALL LETTER EPSILON}-MOEA",
    age="AGE-MOEA",
    age2="AGE-MOEA-II",
    omni="Omni-optimizer",
    sms="SMS-EMOA",
)
_PROBLEMS = _by_key(
    "Ackley Belegundu Binh BNH ConstrEx Fonseca Fonseca1 Golinski Griewank Himmelblau Kursawe MODAct MOTSP OSY "
    "Osyczka2 Poloni Rastrigin Rosenbrock Schaffer Schwefel Sphere Srinivas SRN Tanaka TNK Truss2D "
    "Viennet1 Viennet2 Viennet3 Viennet4 Water Zakharov",
    dtlz5im="DTLZ5(I, M)",
    carside="Car side impact",
    weldedbeam="Welded beam",
)
_SUITES = _by_key(
    "C1-DTLZ C2-DTLZ C3-DTLZ CF Convex-DTLZ CRE CTP DAS-CMOP DC1-DTLZ DC2-DTLZ DC3-DTLZ DF DTLZ G MaF "
    "Minus-DTLZ MW RE SDTLZ UF WFG ZCAT ZDT"
)
_INDICATORS = {
    **_by_key("GD HV IGD IGD+ Spread"),
    "epsilon": "additive \N{GREEK SMALL LETTER EPSILON}",
    "hausdorff": "averaged Hausdorff distance",
}


def spell_algorithm(name: str) -> str:
    """
    >>> [spell_algorithm(name) for name in ("nsga2-sbs", "moead-dd", "pymoo:rvea", "mine/gde3.py:GDE3", "mine")]
    ['NSGA-II+SBS', 'MOEA/DD', 'RVEA (pymoo)', 'GDE3', 'mine']
    """
    if name.startswith(_PYMOO):
        return f"{spell_algorithm(name.removeprefix(_PYMOO))} (pymoo)"
    for suffix, spelled in _SUFFIXES.items():
        if name.endswith(suffix) and (host := _ALGORITHMS.get(_key(name.removesuffix(suffix)))):
            return host + spelled
    return _ALGORITHMS.get(_key(name), short_name(name))


def spell_problem(name: str) -> str:
    """
    >>> [spell_problem(name) for name in ("maf1", "re21", "pymoo:c1dtlz3", "constrex", "beam2")]
    ['MaF1', 'RE21', 'C1-DTLZ3', 'ConstrEx', 'beam2']
    """
    name = name.removeprefix(_PYMOO)
    suite = _key(name).rstrip("0123456789")
    if suite in _SUITES and suite != _key(name):
        return _SUITES[suite] + _key(name).removeprefix(suite)
    return _PROBLEMS.get(_key(name), short_name(name))


def spell_indicator(name: str) -> str:
    return _INDICATORS.get(name, name)


def family_name(variant: Variant[Any], spell: Callable[[str], str] = spell_algorithm) -> str:
    """What all the variants of an entry are called."""
    return str(variant.entry.label or spell(variant.entry.name))


def algorithm_names(results: CampaignResults) -> list[str]:
    """Two that would read alike keep their labels."""
    names = {label: _name(variant, spell_algorithm) for label, variant in results.algorithm_variants.items()}
    return _distinct(results.algorithms, {label: (names.get(label, label),) for label in results.algorithms})


def problem_names(results: CampaignResults) -> list[str]:
    """Without their sizes, which tables have columns for."""
    names = {
        label: _name(variant, spell_problem, "objectives|variables")
        for label, variant in results.problem_variants.items()
    }
    rows = {
        each.label: (names.get(each.label, each.label), each.objectives, each.variables)
        for each in results.problems
    }
    return _distinct([*rows], rows)


def problem_titles(results: CampaignResults) -> list[str]:
    """Names that stand alone: with as much of the size as tells namesakes apart."""
    named = list(zip(problem_names(results), results.problems, strict=True))
    namesakes = Counter(name for name, _ in named)
    twins = Counter((name, facts.objectives) for name, facts in named)
    return [
        name
        if namesakes[name] == 1
        else f"{name} (M = {facts.objectives}{f', D = {facts.variables}' * (twins[name, facts.objectives] > 1)})"
        for name, facts in named
    ]


def _name(variant: Variant[Any], spell: Callable[[str], str], hidden: str = "") -> str:
    options = variant.label.removeprefix(variant.entry.title)
    shown = re.findall(r"(\w+)=(.*?)(?= \w+=|$)", options)
    words = [f"{in_words(name)}={value}" for name, value in shown if not re.fullmatch(hidden, name)]
    return family_name(variant, spell) + f" ({', '.join(words)})" * bool(words)


def _distinct(labels: Sequence[str], rows: Mapping[str, tuple[object, ...]]) -> list[str]:
    counts = Counter(rows.values())
    return [str(rows[label][0]) if counts[rows[label]] == 1 else label for label in labels]
