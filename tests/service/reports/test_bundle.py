"""A whole report with awkward labels and a failed run, read back with independent parsers."""

import json
import re
import shutil
import sys
import warnings
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from io import BytesIO
from math import erfc, sqrt

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from PIL import Image, ImageChops

from paretod_service.reports.bundle import write_report
from paretod_service.reports.latex_text import escape
from tests.service.reports.campaigns import AWKWARD, campaign, with_failures, with_options
from tests.service.reports.journal import check_two_columns, typeset

PROBLEMS = ["../Flat $\\x$", "<b>solid</b>"]
ERROR = "@boom <i>\n```"


class Page(HTMLParser):
    """Every tag with its attributes, and the text of every table row."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.rows, self.text, self._in_cell = [], [], "", False
        self.feed(html)
        self.rows = [[" ".join(cell.split()) for cell in row] for row in self.rows]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    results = campaign(AWKWARD, PROBLEMS, objectives=(2, 3), curves=True)
    results = with_failures(results, lambda run: run.algorithm == "=1+1" and run.run == 7, ERROR)
    folder = tmp_path_factory.mktemp("report") / "new"
    with warnings.catch_warnings(action="error"):  # Matplotlib only warns of a missing glyph or a collapsed layout
        write_report(replace(results, name="<i>name</i>"), folder)
    return folder


def read_page(path):
    text = path.read_text(encoding="utf-8")
    return Page(MarkdownIt("commonmark").enable("table").render(text) if path.suffix == ".md" else text)


def test_every_file_is_written_inside_the_folder(folder):
    kinds = ("box", "convergence", "attainment", "front", "parallel")
    figures = [f"{kind}-{stem}" for kind in kinds for stem in ("flat-x", "b-solid-b")]
    figures += [f"{kind}-{name}" for kind in ("ranks", "targets") for name in ("igd", "hv")]
    assert {str(path.relative_to(folder)) for path in folder.parent.rglob("*") if path.is_file()} == {
        *(f"report.{suffix}" for suffix in ("html", "md", "tex")),
        *(f"{name}.csv" for name in ("runs", "summary", "comparisons", "pairs", "ranks", "curves", "targets")),
        *(f"tables/{name}.tex" for name in ("problems", "settings", "seconds")),
        *(f"tables/{name}{kind}.tex" for name in ("igd", "hv") for kind in ("", "-mean", "-pairs")),
        *(f"figures/{name}.{suffix}" for name in figures for suffix in ("pdf", "png", "tex")),
    }


def test_the_page_needs_no_other_file(folder):
    page = read_page(folder / "report.html")
    stems = re.findall(r"figures/(\S+)\.pdf", page.text)
    assert set(stems) == {path.stem for path in folder.glob("figures/*.png")}
    for stem, source in zip(stems, page.values("src"), strict=True):
        files = BytesIO(b64decode(source.removeprefix("data:image/png;base64,"))), folder / f"figures/{stem}.png"
        difference = ImageChops.difference(*(Image.open(file).convert("L") for file in files))
        assert np.mean(difference) < 0.5  # of 255
    assert set(page.values("href")) <= {f"#{name}" for name in page.values("id")}


def test_the_markdown_and_the_latex_refer_to_files_that_exist(folder):
    pictures = {folder / source for source in read_page(folder / "report.md").values("src")}
    assert pictures == set(folder.glob("figures/*.png"))
    inputs = re.findall(r"\\input\{(.*)\}", (folder / "report.tex").read_text())
    assert {folder / f"{name}.tex" for name in inputs} == set(folder.glob("*/*.tex"))


@pytest.mark.parametrize("name", ["report.html", "report.md"])
def test_users_text_stays_text(folder, name):
    page = read_page(folder / name)
    assert page.rows[0] == ["Problem", "M", "D", *(" ".join(label.split()) for label in AWKWARD)]
    assert [row[0] for row in page.rows[1:3]] == PROBLEMS
    assert ["2", "@boom <i> ```", f"=1+1 on {PROBLEMS[0]}, run 7; =1+1 on {PROBLEMS[1]}, run 7"] in page.rows
    assert "<i>name</i>" in page.text
    assert not {"script", "i"} & {tag for tag, _ in page.tags}


@pytest.mark.parametrize("name", ["report.html", "report.md"])
def test_the_results_versions_and_spec_are_shown(folder, name):
    page = read_page(folder / name)
    assert page.rows[1][5].startswith("2.0350e+0 (2.5e-2) \N{MINUS SIGN} [6]")
    assert ["paretod", "9.8.7"] in page.rows
    assert "scipy" in [row[0] for row in page.rows]
    assert json.loads(page.text.rpartition("Spec")[2]) == {"runs": 7, "algorithms": AWKWARD}


def test_the_best_cells_are_marked(folder):
    assert '<td class="place-1"> 4.0000e-2' in " ".join((folder / "report.html").read_text("utf-8").split())
    assert "| **4.0000e-2** (3.0e-2) | *1.0400e+0* " in (folder / "report.md").read_text("utf-8")
    assert re.search(r"\\cellcolor\[gray\]\{0.78\}\S*4.0000e\$-\$2", (folder / "tables/igd.tex").read_text())


def test_runs_csv_has_every_run_in_order_and_no_formula(folder):
    runs = pd.read_csv(folder / "runs.csv")
    assert list(runs) == [
        "algorithm",
        "problem",
        "run",
        "igd",
        "hv",
        "seed",
        "seconds",
        "error",
        "violation",
        "first_feasible",
    ]
    assert list(runs.algorithm.unique()) == [*AWKWARD[:2], "'=1+1", AWKWARD[3]]
    assert list(runs.run) == [*range(1, 8)] * 8
    assert list(runs.error[runs.igd.isna()]) == [f"'{ERROR}"] * 2


def test_the_summary_is_what_pandas_makes_of_the_runs(folder):
    key = ["algorithm", "problem"]
    expected = pd.read_csv(folder / "runs.csv").groupby(key, sort=False).hv.describe()
    summary = pd.read_csv(folder / "summary.csv").query("indicator == 'hv'").set_index(key)
    columns = ["runs", "mean", "deviation", "minimum", "lower_quartile", "median", "upper_quartile", "maximum"]
    assert summary.loc[expected.index, columns].to_numpy() == pytest.approx(expected.to_numpy())
    assert list(summary.runs + summary.failed) == [7] * 8


def test_the_other_csv_files_hold_the_verdicts_ranks_and_curves(folder):
    comparisons, pairs, ranks, curves = (
        pd.read_csv(folder / f"{name}.csv") for name in ("comparisons", "pairs", "ranks", "curves")
    )
    assert list(zip(comparisons.outcome, comparisons.a12, strict=True)) == [("loss", 0)] * (3 * 2 * 2)
    assert list(zip(pairs.outcome, pairs.a12, strict=True)) == [("win", 1)] * (6 * 2 * 2)
    assert list(ranks.mean_rank) == [1, 1, 2, 2, 3, 3, 4, 4]
    assert ranks.holm_p_value.iloc[-1] == pytest.approx(3 * erfc(3 / sqrt(4 * 5 / 12) / sqrt(2)))
    assert list(ranks.losses.dropna()) == [2] * 6
    assert list(curves["median"][:2]) == pytest.approx([4, 0.04])


@pytest.mark.needs("pdflatex", "texlive-latex-base")
def test_the_latex_compiles_and_fits_the_page(folder, tmp_path, launch):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    with (tmp_path / "tables/hv.tex").open("a") as table:
        table.write("\n\n".join(escape(chr(code)) for code in (*range(0x180), *range(0x391, 0x3CA))))
    typeset(launch, tmp_path / "report.tex")
    check_two_columns(launch, tmp_path)


def test_figures_have_no_type_3_font_and_no_bitmap(folder):
    for path in folder.glob("figures/*.pdf"):
        pdf = path.read_bytes()
        assert b"/FontFile2" in pdf
        assert not re.search(b"/Type3|/Subtype /Image", pdf)


def test_each_target_has_its_successes_and_its_expected_evaluations(tmp_path):
    write_report(
        with_options(campaign(["a", "b"], ["p"], curves=True), figures=[], targets={"hv": 98.975}), tmp_path
    )
    targets = pd.read_csv(tmp_path / "targets.csv").query("indicator == 'hv'")
    assert targets[["target", "runs", "reached", "expected_evaluations"]].to_numpy().tolist() == [
        [98.975, 7, 7, 200],
        [98.975, 7, 2, 7 * 200 / 2],
    ]


@pytest.mark.parametrize("ended", [0, 2])
def test_a_campaign_without_one_result_still_has_a_report(tmp_path, ended):
    results = with_failures(campaign(), lambda run: True)
    write_report(replace(results, runs=results.runs[:ended]), tmp_path)
    page = read_page(tmp_path / "report.html")
    assert f"{ended} of 42 runs have ended" in page.text
    assert page.rows[1] == ["p", "2", "5", "n/a", "n/a", "n/a"]


def test_the_coordinators_modules_load_no_heavy_library(launch):
    code = "import sys, paretod_service.reports.results; print(*sys.modules)"
    loaded = launch.start(sys.executable, "-c", code).succeeds().out.split()
    assert "paretod.statistics.options" in loaded
    assert not {"scipy.stats", "matplotlib", "jinja2"} & set(loaded)
