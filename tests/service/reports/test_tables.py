"""What the tables and the record say, whatever they are set in."""

from dataclasses import replace
from math import inf

import pytest

from paretod_service.reports import tidy
from paretod_service.reports.analysis import Analysis
from paretod_service.reports.doubts import doubts_of
from paretod_service.reports.record import record_of
from paretod_service.reports.tables import tabulate
from tests.service.reports.campaigns import campaign, with_failures, with_runs


def tables_of(results):
    return tabulate(Analysis(results))["igd"]


def centres(rows):
    return [[entry.centre for entry in row.entries] for row in rows]


def test_marks_and_totals_refer_to_the_named_control():
    results, _, pairs = tables_of(campaign(control="b"))
    assert [entry.mark for entry in results.rows[0].entries] == ["+", "", "\N{MINUS SIGN}"]
    scores, ranks, p_values = centres(results.totals)
    assert (scores, ranks) == (["2/0/0", "control", "0/0/2"], ["1.00", "2.00", "3.00"])
    assert p_values == ["0.63", "", "0.63"]  # z = 1, whose 0.317 Holm's correction doubles
    assert "against b (Wilcoxon rank-sum test, level 0.05, Holm's" in results.notes[0]
    assert centres(pairs.rows) == [["", "2/0/0", "2/0/0"], ["0/0/2", "", "2/0/0"], ["0/0/2", "0/0/2", ""]]


def test_the_mean_comes_with_the_deviation():
    results, *_ = tables_of(campaign(runs=3, summary="mean"))
    assert results.caption == "Mean and standard deviation of igd over 3 runs. Lower is better."
    assert (results.rows[0].entries[1].centre, results.rows[0].entries[1].spread) == ("1.0200e+00", "1.0e-02")


def test_the_other_average_has_a_table_with_its_own_best():
    results = with_runs(campaign(runs=3), lambda run: (run.algorithm, run.run) == ("a", 3), indicators={"igd": 30})
    medians, means, _ = tables_of(results)
    assert (means.stem, means.rows[0].entries[0].centre) == ("igd-mean", "1.0010e+01")
    assert [entry.place for entry in medians.rows[0].entries] == [1, 2, None]
    assert [entry.place for entry in means.rows[0].entries] == [None, 1, 2]


def test_abysss_procedure_adds_a_column_for_all_algorithms():
    results, *_ = tables_of(campaign(test="abyss"))
    assert [row.omnibus for row in results.rows] == ["+ ANOVA"] * 2


def test_one_run_of_one_algorithm_is_only_a_number():
    results, _ = tables_of(campaign(["a"], ["p"], runs=1))
    assert centres(results.rows) == [["1.0000e-02"]]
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
    tidy.write_csv_files(Analysis(results), tmp_path)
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
