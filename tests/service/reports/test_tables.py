"""What the tables and the record say, whatever they are set in."""

from dataclasses import replace
from math import inf

import pytest

from paretod_service.reports import tidy
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.doubts import doubts_of
from paretod_service.reports.record import record_of
from paretod_service.reports.selection import select
from paretod_service.reports.tables import FEASIBILITY, RUN_TIME, tabulate
from paretod_service.reports.tables.settings import listings
from tests.service.reports.campaigns import (
    campaign,
    campaign_of,
    centres,
    tables_of,
    with_constraints,
    with_failures,
    with_options,
    with_runs,
)


def test_marks_and_totals_refer_to_the_named_control():
    results, _, pairs = tables_of(campaign(control="b"))
    assert [entry.mark for entry in results.rows[0].entries] == ["+", "", "\N{MINUS SIGN}"]
    scores, ranks, p_values = centres(results.totals)
    assert (scores, ranks) == (["2/0/0", "control", "0/0/2"], ["1.00", "2.00", "3.00"])
    assert p_values == ["0.63", "", "0.63"]  # z = 1, whose 0.317 Holm's correction doubles
    assert ") b: Wilcoxon rank-sum test, \N{GREEK SMALL LETTER ALPHA} = 0.05, Holm's" in results.notes[0]
    assert centres(pairs.rows) == [["", "2/0/0", "2/0/0"], ["0/0/2", "", "2/0/0"], ["0/0/2", "0/0/2", ""]]


def test_the_mean_comes_with_the_deviation():
    results, *_ = tables_of(campaign(runs=3, summary="mean"))
    assert results.caption == "Mean (standard deviation) of IGD over 3 runs. Lower is better."
    assert (results.rows[0].entries[1].centre, results.rows[0].entries[1].spread) == ("1.0200e+0", "1.0e-2")


def test_the_other_average_has_a_table_with_its_own_best():
    results = with_runs(campaign(runs=3), lambda run: (run.algorithm, run.run) == ("a", 3), indicators={"igd": 30})
    medians, means, _ = tables_of(results)
    assert (means.stem, means.rows[0].entries[0].centre) == ("igd-mean", "1.0010e+1")
    assert [entry.place for entry in medians.rows[0].entries] == [1, 2, None]
    assert [entry.place for entry in means.rows[0].entries] == [None, 1, 2]


def test_the_other_average_has_the_marks_too():
    _, means, _ = tables_of(campaign(control="b"))
    assert [entry.mark for entry in means.rows[0].entries] == ["+", "", "\N{MINUS SIGN}"]
    assert centres(means.totals) == [["2/0/0", "control", "0/0/2"]]


def test_the_largest_standard_error_is_stated():
    results = with_runs(campaign(), lambda run: run.run == 2, standard_errors={"hv": 0.0012})
    results = with_runs(results, lambda run: run.run == 3, standard_errors={"hv": 0.0034})
    assert any("largest standard error is 3.4e-3" in note for note in tables_of(results, "hv")[0].notes)
    assert not any("standard error" in note for note in tables_of(results)[0].notes)


def test_the_digits_are_the_users_choice():
    results, *_ = tables_of(with_options(campaign(), digits=3))
    assert centres(results.rows)[0] == ["4.00e-2", "1.04e+0", "2.04e+0"]


def test_feasibility_has_its_rate_its_violation_and_its_first_evaluation():
    results = with_constraints(campaign())
    results = with_runs(results, lambda run: run.problem == "q", violation=0, first_feasible=1)
    rate, violation, first = tables_of(results, FEASIBILITY)
    assert centres(rate.rows) == [["7/7", "7/7", "5/7"]]
    assert centres(violation.rows) == [["0.0000e+0", "0.0000e+0", "1.5000e-1"]]  # (0.35 + 0.7) / 7
    assert centres(first.rows) == [["4", "14", "26"]]  # the middle of 23 to 27 and two infinities
    assert [entry.mark for entry in first.rows[0].entries] == ["", "\N{MINUS SIGN}", "\N{MINUS SIGN}"]
    assert tables_of(results)[0].rows[0].entries[2].feasible == "5/7 feasible"


def test_what_was_not_recorded_is_not_made_up():
    assert FEASIBILITY not in tabulate(select(campaign()))
    unknown = {"violation": None, "first_feasible": None, "seconds": None}
    results = with_runs(with_constraints(campaign()), lambda run: run.algorithm == "b", **unknown)
    for table in (*tables_of(results, FEASIBILITY), *tables_of(results, RUN_TIME)):
        assert centres(table.rows)[0][1] == "n/a"


def test_the_run_time_is_compared():
    (table,) = tables_of(with_runs(campaign(), lambda run: run.algorithm == "c", seconds=0.0123), RUN_TIME)
    assert centres(table.rows)[0] == ["0.500", "0.500", "0.0123"]
    assert [entry.mark for entry in table.rows[0].entries] == ["", "≈", "+"]


def test_a_papers_settings_say_once_what_holds_everywhere():
    results = campaign_of(["nsga3"], ["zdt1", "zdt2", {"name": "dtlz2", "objectives": [3, 5]}])
    common = {
        "name": "nsga3",
        "screening": False,
        "screened_trials": 9,
        "mutation_probability": None,
        "elite": True,
    }
    settings = {
        key: common | {"population": size} for key, size in zip(results.settings, (8, 9, 91, 91), strict=True)
    }
    problems, algorithms = listings(Analysis(replace(results, settings=settings)))
    assert problems.rows[2] == ["DTLZ2", "3", "5", "200"]
    assert algorithms.rows == [
        ["NSGA-III", "mutation probability = 1/D, elite"],
        ["", "ZDT1: population = 8"],
        ["", "ZDT2: population = 9"],
        ["", "M = 3, 5: population = 91"],
    ]


def test_abysss_procedure_adds_a_column_for_all_algorithms():
    results, *_ = tables_of(campaign(test="abyss"))
    assert [row.omnibus for row in results.rows] == ["+ ANOVA"] * 2


def test_one_run_of_one_algorithm_is_only_a_number():
    results, _ = tables_of(campaign(["a"], ["p"], runs=1))
    assert centres(results.rows) == [["1.0000e-2"]]
    assert not any((results.rows[0].entries[0].spread, results.has_places, results.totals, results.notes))


def test_infeasible_runs_lose_and_the_notes_say_how():
    results = with_runs(campaign(test="t-test"), lambda run: run.algorithm == "b", indicators={"igd": inf, "hv": 0})
    results, *_ = tables_of(results)
    entry = results.rows[0].entries[1]
    assert (entry.centre, entry.spread, entry.mark) == ("∞", "", "\N{MINUS SIGN}")
    assert "rank-sum test stands in" in results.notes[1]
    assert "no feasible design" in results.notes[2]


@pytest.mark.parametrize(("algorithms", "tables"), [(2, 2), (3, 3), (12, 3), (13, 2)])
def test_all_pairs_are_compared_only_among_a_few_algorithms(algorithms, tables):
    assert len(tables_of(campaign(list(map(str, range(algorithms))), ["p"], runs=1))) == tables


def test_failures_are_grouped_and_their_list_is_bounded():
    results = with_failures(campaign(runs=100), lambda run: run.algorithm == "a")
    runs = [replace(run, error=f"no {run.run}" * 999) if run.algorithm == "b" else run for run in results.runs]
    record = record_of(replace(results, runs=runs))
    assert (record.failures[0].message, record.failures[0].runs) == ("it broke", 200)
    assert record.failures[0].where.startswith("a on p, runs 1, 2, 3, 4, 5, 6, 7, 8, 9, 10 and 90 more; a on q")
    assert len(record.failures) == 50
    assert max(len(failure.message) for failure in record.failures) <= 2000
    assert record.warnings[0].startswith("400 runs failed")


@pytest.mark.parametrize(("limit", "rows", "warnings"), [(24, 24, 0), (23, 0, 1)])
def test_too_many_curves_are_left_out_with_a_warning(monkeypatch, tmp_path, limit, rows, warnings):
    monkeypatch.setattr(tidy, "MAX_CURVE_ROWS", limit)
    results = campaign(runs=1, curves=True)
    tidy.write_csv_files(Analysis(results), Analysis(results), tmp_path)
    assert len((tmp_path / "curves.csv").read_text().splitlines()) == 1 + rows
    assert len(record_of(results).warnings) == warnings


def test_settings_that_differ_by_problem_get_their_own_rows():
    results = campaign(["a", "b"])
    record = record_of(replace(results, settings={**results.settings, ("b", "q"): {"population": 20}}))
    assert [(row.algorithm, row.problems, row.options) for row in record.settings] == [
        ("a", "all", "population = 10"),
        ("b", "p", "population = 10"),
        ("b", "q", "population = 20"),
    ]


@pytest.mark.parametrize(
    ("algorithms", "runs", "options", "needed"),
    [
        # The least p of n runs is 2 / C(2n, n), or 2 / 2^n in pairs. Holm multiplies it by the number of tests.
        ("abcde", 5, {}, {"in the tables of all pairs": 6}),
        ("abcde", 4, {}, {"against the control": 5, "in the tables of all pairs": 6}),
        ("abcde", 4, {"correction": "none"}, {}),
        ("ab", 5, {"test": "signed-rank"}, {"against the control": 6}),
        ("ab", 2, {"test": "t-test"}, {}),
        ("ab", 7, {"test": "abyss"}, {}),
        ("a", 1, {}, {}),
    ],
)
def test_a_warning_that_no_test_can_pass(algorithms, runs, options, needed):
    warnings = doubts_of(Analysis(campaign(tuple(algorithms), runs=runs, **options)))
    for warning, (family, fewest) in zip(warnings, needed.items(), strict=True):
        assert f"no test {family} can pass" in warning
        assert f"at least {fewest} runs" in warning
