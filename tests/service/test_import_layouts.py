"""Tables as programs and people lay them out: which rows are trials, and which cell is under which heading."""

import csv
import io
import json
import random
import tracemalloc
import zipfile

import pandas
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput
from paretod_service.spreadsheets import cell, unguarded, write_workbook
from tests.searching import effort
from tests.service.test_importing import read, workbook

FLOAT = {"type": "float", "low": 0, "high": 10}


def study(objectives=("mass", "sag"), **variables):
    return StudySpec.parse({"name": "s", "variables": variables, "objectives": dict.fromkeys(objectives, "min")})


SPEC = study(t=FLOAT)
ONE, TWO = [(1, 3, 4)], [(1, 3, 4), (2, 5, 1)]
RUNS = "run,t,mass,sag\n1,1,3,4\n2,2,5,1\n"


def complete(content, spec=SPEC):
    results = read(content, spec).results
    return [(*each.params.values(), *map(each.values.get, spec.results)) for each in results if not each.error]


@pytest.mark.parametrize(
    "text",
    [
        "# t  mass (kg)  sag  cpu\n  1  3          4    50",
        "t mass [kg] sag cpu\n1 3 4 50",
        "# t (mm)  mass (kg)  sag (N m)\n1  3  4",
        "run id  t  mass  sag  cpu\n7 1 3 4 50",
        "run id  t  mass  sag  started\n7       1  3     4    2030-01-01 12:00",
        "a b  t  mass  sag\n8 9 1 3 4",
        "t  mass  max mass  sag\n1  3  9  4",
        '"run id" t mass sag\n"a b" 1 3 4',
        *(f"{mark}t mass sag cpu\n1 3 4 50" for mark in ("% ", "%", "## ", "#", "! ", "// ", "# columns: ", "#\t")),
        "% t,mass,sag\n1,3,4",
        "#\tt\tmass\tsag\n1\t3\t4",
        "#,t,mass,sag\n7,1,3,4",
        "t mass sag note\n1 3 4",
        " state cpu    t  mass  sag\n    ok  50    1     3    4\nPRUNED  50    2     0    0",
        "a b  mass  sag  t\n7 8 3.000    4  1",
        "date time t mass sag\n2030-01-01 12:00 1 3 4",
        "note  t  mass  sag  cpu  remark\n      1  3     4    50   two words",
        "t  cpu  mass  sag  note\n1       3     4    50",
        "# sag against mass and t\n# t mass sag\n1 3 4",
        "# t,sag,mass\nt,mass,sag\n1,3,4",
        "t,mass,sag\n# t,sag,mass\n1,3,4",
        "| t | mass | sag |\n|---|:----:|----:|\n| 1 | 3 | 4 |",
        "t mass sag\n- ---- ---\n1 3 4  # the first\nElapsed time 12.5\nend of file",
        "t,mass,sag\nmm,kg,mm\n1,3,4",
        "t,mass,sag\n-,1,1/s\n1,3,4",
        "t,mass,sag\n-,-,-\n1,3,4",
        "t,mass,sag,note\n1,3,4,max",
        '```json\n// by hand\n[{"note": "# a", "t": 1, "mass": 3, "sag": 4,},]\n```',
        '[{"params": {"t": "1"}, "values": {"mass": "3.0", "sag": 4}}]',
        "# t mass sag\n# mm kg mm\n1 3 4",
        "t mass sag\nmm kg\n1 3 4",
        "# t mass sag\n1 3 4\n# 2 0.1 0.1\n#2 0.1 0.1\n% 2 0.1 0.1\n# restarted here",
        "run,t,mass,sag\n1,1,3,4\n# 2,2,0.1,0.1\n#3,3,0.1,0.1\n// 4,4,0.1,0.1",
        "run,t,mass,sag\n#1,1,3,4\n# 2,2,0.1,0.1",
        "t,mass,sag\n1,$3.00,4 €",
    ],
)
def test_each_cell_is_read_under_its_own_heading(text):
    assert complete(text) == ONE


def test_names_and_choices_may_look_like_clutter():
    spec = study(**{"colour": {"type": "choice", "values": ["#f00", "max"]}, "wall thickness": FLOAT})
    text = "colour wall thickness (mm) mass sag\n#f00 1 3 4\nmax 2 5 1\n# max 3 0 0\nMean 1.5 4 2.5"
    assert complete(text, spec) == [("#f00", 1, 3, 4), ("max", 2, 5, 1)]
    assert complete("pool,t,mass,sag\nmax,1,3,4\nmax,2,5,1") == TWO
    assert complete("t,mass,sag,state,error\n1,3,4,solid,1e-3\n2,5,1,liquid,0.2") == TWO


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run id t mass sag cpu\n7 1 3 4 50", "row 2: got 5 cells, expected 6"),
        ("note t mass sag cpu started\n 1 3 4 50 2030-01-01 12:00", "row 2: got 5 cells"),
        ("t mass kg sag cpu\n1 3 4 50", "row 2: got 4 cells, expected 5"),
        ("t mass sag cpu\n1  4 50", "row 2: got 3 cells"),
        ("t  sag  mass flow\n1  4    3", "row 2: got 3 cells"),
        ("t mass sag cpu time state\n1 3 4 50 FAIL", "row 2: got 5 cells"),
        ("#\tt\tmass\tsag\tcpu\n1\t3\t4\t50", "row 2: got 4 cells"),
        ("# t mass sag\n1 3 4\n# t sag mass\n2 1 5", "row 3: got another header"),
        ("t,mass (kg),sag\n1,3,4\nt,mass (g),sag\n2,5000,1", "row 3: got another header"),
        ("t,mass,sag\nmm,kg,mm\n1,3,4\nt,mass,sag\nmm,g,mm\n2,5000,1", "row 5: .* heads another table"),
        ("t,mass,sag\n1,3,4\n\nx,y,z\n2,0,0", "row 4: .* heads another table"),
        ("t,mass,sag\n1 mm,3 kg,4 mm\n2,5,1", 'row 2, column "mass"'),
        ("t,mass,sag,state\n1,3,4,COMPLETE\n2,0,0,ODD", 'row 3, column "state": got "ODD"'),
        ("t,mass,sag,status\n1,3,4,0\n2,0,0,1", 'column "status": got "0", expected a state'),
        ("t,mass,sag,state\n1,3,4,PRUNED", 'none of its rows has results.*state is "PRUNED"'),
        ("t,mass,sag\n1,$3,4\n2,€5,1", r"row 3.* expected an amount in \$"),
        ("t,mass,sag\n1,3%,4", "in percent or as a share"),
        ("t,mass,sag\n1,1.5-200,4", "expected a number"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InvalidInput, match=message):
        read(text, SPEC)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("3.05698-105", 3.05698e-105),
        ("-0.37+101", -0.37e101),
        ("$1520.5", 1520.5),
        ("($5.50)", -5.5),
        ("-£2", -2),
        ("0.25-", -0.25),
    ],
)
def test_numbers_of_fortran_and_of_accounts(text, number):
    assert complete(f"t,mass,sag\n1,{text},4") == [(1, number, 4)]


@pytest.mark.parametrize(
    "foot",
    [
        "Mean,1.5,4,2.5\nMin,1,3,1\nTotal,3,8,5",
        "Total,,8,5",
        ",Mean,4,2.5",
        "Std. dev.,0.7,1.4,2.1",
        "Best:,1,3,1",
        "Mittelwert,1.5,4,2.5",
        "Keskiarvo,1.5,4,2.5",
        ",1,3,1",
        ",,8,5",
        "Grand total,8",
    ],
)
def test_summaries_are_no_trials(foot):
    rows = [line.split(",") for line in (RUNS + "\n" + foot).splitlines()]
    assert complete(RUNS + foot) == complete(workbook(runs=rows)) == TWO
    assert "row 4" in read(RUNS + foot, SPEC).warnings()[0]


def test_a_doubtful_row_is_judged_by_its_label_its_place_and_its_numbers():
    assert complete(RUNS + "baseline,3,1,1\n4,2,3,2") == [*TWO, (3, 1, 1), (2, 3, 2)]
    assert complete("t,mass,sag\n1,1,1\n2,2,2\n4,4,4\n\n7,7,7") == [(1, 1, 1), (2, 2, 2), (4, 4, 4)]
    assert complete("t,mass,sag,note\n1,3,4,minimum\n2,5,1,\n1.5,4,2.5,") == [*TWO, (1.5, 4, 2.5)]
    assert complete("t,mass,sag,note\n1,3,4,\n2,5,1,\n1.5,4,2.5,Mean") == TWO
    assert complete("t,mass,sag\n1,3,4\n2,5,1\nSummary\n1,3,1\n2,5,4") == TWO
    assert complete("run,t,mass,sag\na,1,3,4\nb,2,5,1\nBest,2,3,1\nTypical,1.5,4,2.5") == TWO
    assert complete("t,mass,sag\n1,1,1\n2,2,2\n4,4,4\n\n4,4,4")[2:] == [(4, 4, 4)] * 2
    named = read("run,t,mass,sag\nfirst,1,3,4\nmax load,2,5,1", SPEC)
    assert len(named.results) == 2
    assert 'if they are none: row 3 ("max load")' in named.warnings()[0]


@pytest.mark.parametrize(
    ("heading", "good", "unfinished", "bad"),
    [
        ("state", "COMPLETE", "PRUNED", "FAIL"),
        ("trial_status", "COMPLETED", "EARLY_STOPPED", "FAILED"),
        ("Status", "ok", "running", "failed: no mesh"),
        ("state", "TrialState.COMPLETE", "TrialState.WAITING", "TrialState.FAIL"),
    ],
)
def test_only_complete_trials_of_other_tools_are_results(heading, good, unfinished, bad):
    rows = [(1, 3, 4, good), (2, 0.5, 0.5, unfinished), (4, 0, 0, bad), (None, None, None, bad)]
    frame = pandas.DataFrame(rows, columns=["t", "mass", "sag", heading])
    nested = [
        {"params": {"t": t} if t else {}, "values": {"mass": mass, "sag": sag}, heading: state}
        for t, mass, sag, state in rows
    ]
    for content in (frame.to_csv(), frame.to_json(orient="records"), json.dumps(nested)):
        parsed = read(content, SPEC)
        assert [each.error for each in parsed.results] == [None, f'{heading} is "{bad}"']
        assert (complete(content), len(parsed.skipped)) == (ONE, 2)


@pytest.mark.parametrize("column", ["converged,True,False", "exit_code,0,139", "failed,0,1", "error,,mesh failed"])
def test_a_flag_fails_its_trial(column):
    assert complete("t,mass,sag,{}\n1,3,4,{}\n2,0,0,{}".format(*column.split(","))) == ONE


def test_optunas_export_is_read_as_it_comes():
    export = (
        ",number,value,datetime_start,datetime_complete,duration,params_number,state\n"
        "0,0,3.0,2030-01-01 12:00:00,2030-01-01 12:00:01,0 days 00:00:01,7.0,COMPLETE\n"
        "1,1,0.1,2030-01-01 12:00:01,2030-01-01 12:00:02,0 days 00:00:01,8.0,PRUNED\n"
        "2,2,,2030-01-01 12:00:02,,,9.0,RUNNING\n"
    )
    assert complete(export, study(["mass"], number=FLOAT)) == [(7, 3)]
    with pytest.raises(InvalidInput, match="set_metric_names"):
        read("number,values_0,values_1,params_t,state\n0,3,4,1,COMPLETE", SPEC)
    assert complete("number,values_mass,values_sag,params_t\n0,3,4,1") == ONE
    assert complete("number,values,values,params,state\n,mass,sag,t,\n0,3,4,1,COMPLETE\n1,0,0,2,PRUNED") == ONE


def test_every_layout_of_pandas():
    frame = pandas.DataFrame(TWO, columns=["t", "mass", "sag"], dtype=float)
    summed = pandas.concat([frame, frame.describe()])
    for each in (frame, summed):
        texts = [each.to_json(orient=layout) for layout in ("columns", "index", "split", "table")]
        assert [*map(complete, (*texts, each.to_csv(), each.to_string()))] == [TWO] * 6
    assert complete(json.dumps(frame.to_dict("list"))) == complete(frame.to_string(index=False)) == TWO


def altered(part, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(workbook(runs=[["t", "mass", "sag"], *ONE]))) as source,
        zipfile.ZipFile(made := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new + old) if part in name else source.read(name))
        target.writestr("padding", random.Random(0).randbytes(200_000))
    return made.getvalue()


@pytest.mark.parametrize(
    ("part", "before", "element", "count", "message"),
    [
        ("sheet2", b"</row></sheetData>", b"<c/>", 4_000_000, "row 2, column 16385"),
        ("sheet2", b"</c></row></sheetData>", b"<v/>", 4_000_000, "too large"),
        ("sheet2", b"<dimension", b"<a/>", 4_000_000, "styles, names and the like"),
        ("styles", b"</cellXfs>", b"<xf/>", 500_000, "styles, names and the like"),
        ("styles", b"<styleSheet", b'<!DOCTYPE a [<!ENTITY b "c">]>', 1, "document type"),
    ],
)
def test_a_workbook_is_refused_before_it_fills_the_memory(part, before, element, count, message):
    data = altered(part, before, element * count)
    tracemalloc.start()
    try:
        with pytest.raises(InvalidInput, match=message):
            read(data, SPEC)
        assert tracemalloc.get_traced_memory()[1] < 100 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["'=1", "=1", "a;=1", "#n", "% t"])
def test_any_name_comes_back_from_a_file(name):
    rows = [[name, "mass", "sag"], *ONE]
    write_workbook(rows, "runs", file := io.BytesIO())
    csv.writer(text := io.StringIO()).writerows(map(cell, row) for row in rows)
    assert (
        complete(file.getvalue(), study(**{name: FLOAT}))
        == complete(text.getvalue(), study(**{name: FLOAT}))
        == ONE
    )


@pytest.mark.generated
@effort(200)
@given(st.text("a=+-@';,\" \t\r\n", max_size=8), st.sampled_from(",;\t"))
def test_no_text_is_a_formula_wherever_it_is_split(text, delimiter):
    csv.writer(file := io.StringIO()).writerow(["id", cell(text)])
    cells = [each for row in csv.reader(io.StringIO(file.getvalue(), None), delimiter=delimiter) for each in row]
    assert not any(each.startswith(tuple("=+-@")) for each in cells)
    assert unguarded(cell(text)) == text


numbers = st.integers(0, 10) | st.floats(0, 10).map(lambda number: round(number, 2)) | st.floats(0, 10)
OTHERS = {
    "run": "7",
    "run id": "12",
    "cpu (s)": "50.25",
    "cpu time": "8",
    "started": "2030-01-01 12:00",
    "note": "",
}


@pytest.mark.generated
@effort(400)
@given(st.lists(st.tuples(numbers, numbers, numbers), min_size=1, max_size=4), st.randoms(use_true_random=False))
def test_a_table_in_any_layout_gives_its_trials_or_is_refused_for_its_spaces(trials, chance):
    names = ["t", "mass", "sag", "state", *chance.sample([*OTHERS], chance.randint(0, 3))]
    chance.shuffle(names)
    unit, delimiter = (
        chance.choice(["", " (kg)", " [N m]", "[mm]"]),
        chance.choice([",", ";", "\t", "|", " ", "  "]),
    )

    def row(*values):
        cells = OTHERS | dict(zip(("t", "mass", "sag", "state"), map(str, values), strict=True))
        return [cells[name] for name in names]

    grid = [
        [name + unit if name in ("t", "mass") else name for name in names],
        *(row(*each, "ok") for each in trials),
    ]
    grid.insert(chance.randint(1, len(grid)), row(0, 0, 0, chance.choice(["FAIL", "PRUNED"])))
    grid.append(row(9, 0, 0, "ok"))
    is_padded = chance.random() < 0.5
    if is_padded:
        pad, widths = (
            chance.choice([str.ljust, str.rjust]),
            [max(map(len, each)) for each in zip(*grid, strict=True)],
        )
        grid = [[*map(pad, cells, widths)] for cells in grid]
    head, *lines, withdrawn = map(delimiter.join, grid)
    mark = chance.choice(["", "# ", "% ", "## "])
    lines = [" " * len(mark) + line for line in lines]
    for clutter in chance.sample(["", "# restarted here", f"# {withdrawn}"], chance.randint(0, 3)):
        # Further down, a blank row could set a summary apart.
        lines.insert(chance.randint(0, len(lines) if clutter else 2), clutter)
    try:
        found = complete("\n".join([mark + head, *lines]))
    except InvalidInput as refusal:
        assume(delimiter != ";" or "`decimal`" not in str(refusal))  # as with 1.125 among whole numbers
        has_spaces = any(" " in name + OTHERS[name] or not OTHERS[name] for name in names if name in OTHERS)
        assert has_spaces or "run state" in head  # which may well be one heading
        assert delimiter == " " or (delimiter == "  " and not is_padded)
    else:
        assert found == trials
