"""Who counts as a rival, and what everything is called."""

import doctest
from dataclasses import replace

import pandas as pd
import pytest

from paretod.algorithms import ALGORITHMS
from paretod.problems import PROBLEMS
from paretod_service.reports import spelling
from paretod_service.reports.bundle import write_report
from paretod_service.reports.selection import select
from paretod_service.reports.tables import grid
from tests.service.reports.campaigns import campaign_of, centres, tables_of, with_failures, with_options

ENTRIES = ["nsga2", {"name": "grea", "divisions": [10, 20, 30]}, {"name": "nsga2-sbs", "label": "nsga2-ours"}]


def test_a_sweep_is_one_rival_at_its_best_setting():
    results = replace(campaign_of(ENTRIES), indicators={"igd": True})  # so that the last setting is the best
    main, _, _, sweep = tables_of(results)
    assert main.headings == ["NSGA-II", "GrEA (divisions=30)", "nsga2-ours"]
    assert centres(main.totals)[1] == ["3.00", "2.00", "1.00"]
    assert any("GrEA is the best-ranked of a sweep" in note for note in main.notes)
    assert sweep.headings == ["divisions=10", "divisions=20", "divisions=30"]
    assert centres([sweep.rows[0], *sweep.totals]) == [
        ["1.0400e+0", "2.0400e+0", "3.0400e+0"],
        ["3.00", "2.00", "1.00"],
    ]


def test_holms_correction_counts_a_sweep_once_and_every_run_is_still_listed(tmp_path):
    write_report(with_options(campaign_of(ENTRIES), figures=[]), tmp_path)
    comparisons, summary, runs = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("comparisons", "summary", "runs")
    )
    assert list(comparisons.adjusted_p_value) == pytest.approx(list(2 * comparisons.p_value))
    assert (comparisons.algorithm.nunique(), summary.algorithm.nunique(), runs.algorithm.nunique()) == (2, 5, 5)


@pytest.mark.parametrize(
    ("chosen", "control", "rivals", "compared_with", "sweeps"),
    [
        (None, "grea divisions=20", ["nsga2", "grea divisions=20", "nsga2-ours"], 1, [None]),
        (["nsga2-ours", "grea"], None, ["nsga2-ours", "grea divisions=10"], 0, ["grea divisions=10"]),
        (["grea divisions=30", "grea divisions=20"], None, ["grea divisions=30", "grea divisions=20"], 0, [None]),
        (["nsga2-ours", "nsga2", "nsga2"], "nsga2", ["nsga2-ours", "nsga2"], 1, []),
    ],
)
def test_the_user_chooses_the_rivals_and_their_order(chosen, control, rivals, compared_with, sweeps):
    selection = select(with_options(campaign_of(ENTRIES, control=control), algorithms=chosen))
    assert (selection.rivals.results.algorithms, selection.rivals.control) == (rivals, compared_with)
    assert [each.best for each in selection.sweeps] == sweeps


def test_a_sweep_without_a_result_has_its_first_setting():
    assert select(with_failures(campaign_of(ENTRIES), lambda run: True)).sweeps[0].best == "grea divisions=10"


def test_problems_have_columns_for_their_sizes():
    problems = ["zdt1", "pymoo:mw3", {"name": "maf1", "objectives": [3, 5]}, {"name": "wfg4", "position": [2, 4]}]
    results = with_options(campaign_of(["rvea"], problems), problems=["maf1", "pymoo:mw3", "wfg4 position=4"])
    assert [(row.label, *row.sizes) for row in tables_of(results)[0].rows] == [
        ("MaF1", "3", "5"),
        ("MaF1", "5", "5"),
        ("MW3", "2", "5"),
        ("WFG4 (position=4)", "2", "5"),
    ]
    assert spelling.problem_titles(results)[1:4] == ["MW3", "MaF1 (M = 3)", "MaF1 (M = 5)"]


def test_names_are_spelled_as_in_the_papers_and_stay_apart():
    names = ["moead-dd", "moead-du", "mombi2", "vaea", "nsga3-ep", "sms-emoa-sbs", "pymoo:nsga2", "rvea"]
    results = campaign_of([*names, {"name": "nsga2", "label": "RVEA"}], ["uf1", "re21", "zdt1", "pymoo:zdt1"])
    assert spelling.algorithm_names(results) == [
        *(
            "MOEA/DD",
            "MOEA/D-DU",
            "MOMBI2",
            "VaEA",
            "NSGA-III-EP",
            "SMS-EMOA+SBS",
            "NSGA-II (pymoo)",
            "rvea",
            "RVEA",
        )
    ]
    assert spelling.problem_names(results) == ["UF1", "RE21", "zdt1", "pymoo:zdt1"]


def test_every_built_in_name_has_a_spelling():
    assert [name for name in ALGORITHMS if spelling.spell_algorithm(name) == name] == []
    assert [name for name in PROBLEMS if spelling.spell_problem(name) == name] == []


@pytest.mark.parametrize("module", [spelling, grid])
def test_the_docstrings_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0
