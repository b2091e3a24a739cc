"""The LaTeX tables' structure, checked without TeX."""

import re
import string

import pytest

from paretod_service.reports.analysis import Analysis
from paretod_service.reports.latex import render_table
from paretod_service.reports.latex_text import escape
from paretod_service.reports.tables import tabulate
from tests.service.reports.campaigns import AWKWARD, campaign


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
    for table in tabulate(Analysis(results))["igd"]:
        source = render_table(table)
        bare = re.sub(r"\\[{}&%]", "", source)
        columns = len(re.search(r"\\begin\{tabular\}\{(l+)\}", bare)[1])
        rows = [line for line in bare.splitlines() if line.endswith(r"\\")]
        assert source.isascii()
        assert [row.count("&") + 1 for row in rows] == [columns] * (1 + len(table.rows) + len(table.totals))
        assert bare.count("{") == bare.count("}")
        assert bare.count("$") % 2 == 0


def test_a_large_table_is_cut_into_parts_that_each_have_the_control():
    results = campaign([f"a{each}" for each in range(13)], [f"p{each}" for each in range(33)], 1, control="a5")
    table, _ = tabulate(Analysis(results))["igd"]
    parts = render_table(table).split(r"\begin{table*}")[1:]
    assert len(parts) == len({re.search(r"\\label\{(.*?)\}", part)[1] for part in parts}) == 3 * 2
    assert all(" a5 " in part for part in parts)
    for algorithm in range(13):
        cell = f"{algorithm + 0.01:.4e}".replace("-", "$-$")
        assert "".join(parts).count(cell) == 33 * (3 if algorithm == 5 else 1)
