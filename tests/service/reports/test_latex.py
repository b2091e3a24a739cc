"""The LaTeX: its structure, and whether it fits a journal's page."""

import re
import string
from dataclasses import replace

import pytest

from paretod.algorithms import ALGORITHMS, AlgorithmConfig
from paretod.search import ProblemInfo
from paretod_service.reports.bundle import write_report
from paretod_service.reports.latex import render_table
from paretod_service.reports.latex_text import escape
from tests.service.reports.campaigns import (
    AWKWARD,
    campaign,
    campaign_of,
    tables_of,
    with_constraints,
    with_options,
)
from tests.service.reports.journal import check_two_columns, typeset

needs_latex = pytest.mark.needs("pdflatex", "texlive-latex-base")
SWEEP = {"name": "grea", "label": "Grid", "divisions": [*range(5, 20)]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a_b & 5% #1", r"a\_b \& 5\% \#1"),
        (r"\input{x}", r"$\backslash$input$\{$x$\}$"),
        ("$x^^5c~", r"{\char36}x\^{}\^{}5c\~{}"),
        ("[1]*", "{[}1{]}{*}"),
        ("a\n\nb\0", "a b{[}U+0000{]}"),
        ("ε-Dürer 中", r"$\varepsilon$-D\"{u}rer {[}U+4E2D{]}"),
    ],
)
def test_text_is_escaped(text, expected):
    assert escape(text) == expected


@pytest.mark.parametrize("test", ["rank-sum", "abyss"])
def test_every_row_has_its_columns_and_every_group_closes(test):
    results = campaign([*AWKWARD, string.punctuation], AWKWARD, runs=2, test=test)
    for table in tables_of(results):
        source = render_table(table, 200)
        bare = re.sub(r"\\[{}&%]", "", source)
        columns = len(re.search(r"\\begin\{tabular\}\{([lrc]+)\}", bare)[1])
        rows = [line for line in bare.splitlines() if line.endswith(r"\\")]
        cells = [row.count("&") + 1 + 2 * (r"\multicolumn{3}" in row) for row in rows]
        assert source.isascii()
        assert cells == [columns] * (1 + len(table.rows) + len(table.totals))
        assert bare.count("{") == bare.count("}")
        assert bare.count("$") % 2 == 0


@pytest.mark.parametrize(
    ("algorithms", "kind", "stacked"), [(1, "table", False), (3, "table*", False), (6, "table*", True)]
)
def test_a_table_takes_no_more_room_than_it_needs(algorithms, kind, stacked):
    source = render_table(tables_of(campaign(tuple("abcdef"[:algorithms])))[0], 84)
    assert re.findall(r"\\begin\{(table\*?)\}", source) == [kind]
    assert (r"4.0000e$-$2\\ (3.0e$-$2)" in source) == stacked


def test_a_large_table_is_cut_into_parts_that_each_have_the_control():
    results = campaign([f"a{each}" for each in range(13)], [f"p{each}" for each in range(40)], 1, control="a5")
    parts = render_table(tables_of(results)[0], 84).split(r"\begin{table*}")[1:]
    assert len(parts) == len({re.search(r"\\label\{(.*?)\}", part)[1] for part in parts}) == 2 * 2
    assert all(" a5 " in part for part in parts)
    for algorithm in range(1, 10):
        assert "".join(parts).count(f"{algorithm}.0100e$+$0") == 40 * (2 if algorithm == 5 else 1)


def with_real_settings(results):
    def settings(label):
        name = results.algorithm_variants[label].entry.name
        return {"name": name, **AlgorithmConfig.resolve(name, {}, ProblemInfo(3, 10_000)).options.model_dump()}

    return replace(results, settings={pair: settings(pair[0]) for pair in results.settings})


@needs_latex
@pytest.mark.parametrize("algorithms", [["nsga2", "moead"], [*ALGORITHMS, SWEEP]], ids=["few", "many"])
def test_the_tables_fit_two_columns(launch, tmp_path, algorithms):
    problems = [{"name": f"minus-dtlz{number}", "objectives": [3, 5, 8, 10, 15]} for number in range(1, 5)]
    results = with_real_settings(with_constraints(campaign_of(algorithms, problems, runs=3, test="t-test")))
    write_report(with_options(results, figures=[], indicators=["igd"]), tmp_path)
    check_two_columns(launch, tmp_path)


@needs_latex
@pytest.mark.long
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("width", [70, 84, 122])
def test_the_figures_of_many_algorithms_fit_too(launch, tmp_path, width):
    problems = [{"name": "dtlz2", "objectives": [2, 3, 10]}]
    results = with_constraints(campaign_of([*ALGORITHMS, SWEEP], problems, curves=True))
    write_report(with_options(with_real_settings(results), width=width), tmp_path)
    typeset(launch, tmp_path / "report.tex")
    if width < 100:
        check_two_columns(launch, tmp_path)
