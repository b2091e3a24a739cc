import datetime
import io
import json
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paretod.study import events
from paretod.study.config import StudyConfig
from paretod.study.spec import StudySpec
from paretod.study.study import Study
from paretod_common.errors import InvalidInput
from paretod_service.importing import read_file, workbooks
from paretod_service.importing.numerals import Numerals
from tests.searching import effort

SPEC = StudySpec.parse(
    {
        "name": "s",
        "variables": {
            "Höhe": {"type": "float", "low": 0, "high": 5000},
            "steel": {"type": "choice", "values": ["S235", "weiß", 0.5]},
            "fixed": {"type": "int", "low": 2, "high": 2},
        },
        "objectives": {"mass": "min"},
    }
)
CLEAN = "Höhe,steel,mass\n1.5,S235,-0.25\n1234.5,weiß,3e-7\n2,0.5,10\n"
EXPECTED = [
    ({"Höhe": 1.5, "steel": "S235", "fixed": 2}, {"mass": -0.25}, None, None),
    ({"Höhe": 1234.5, "steel": "weiß", "fixed": 2}, {"mass": 3e-7}, None, None),
    ({"Höhe": 2, "steel": 0.5, "fixed": 2}, {"mass": 10}, None, None),
]
GRID = [["Höhe", "steel", "mass"], [1.5, "S235", -0.25], [1234.5, "weiß", 3e-7], [2, 0.5, 10]]
RECORDS = [dict(zip(GRID[0], row, strict=True)) for row in GRID[1:]]
TRIALS = [{"params": params, "values": values} for params, values, *_ in EXPECTED]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def read(content, spec=SPEC, **options):
    return read_file(content.encode() if isinstance(content, str) else content, spec, **options)


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850", "mac_roman")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": GERMAN,
    "excel's hint": "sep=;\n" + GERMAN.replace("1234", "1.234"),
    "tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "quoted commas": 'Höhe,steel,mass\n"1,5",S235,"-0,25"\n"1 234,5",weiß,"3,0E-07"\n2,"0,5",10',
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "title and footer": f'[Runs of 12" beams], mass\nby the lab\n\n{CLEAN}\nExported on 1.2.2030\n',
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "aligned": "#  " + CLEAN.replace(",", "   "),
    "case": CLEAN.lower().replace("höhe", "HÖHE"),
    "decomposed": CLEAN.replace("ö", "o\u0308"),
    "padded choice": CLEAN.replace("S235", "\uff33235\0").replace("1.5", "\uff11\uff0e\uff15") + "```",
    "choice in json": json.dumps(TRIALS).replace("S235", " s235"),
    "units": CLEAN.replace("Höhe", "Höhe [mm]").replace("mass", "Mass (kg)"),
    "columns": 'mass,note,,steel,Höhe\n-0.25,"a,\nb",,S235,1.5\n3e-7,,,weiß,1234.5\n10,x,7,0.5,2',
    "fortran": CLEAN.replace("3e-7", "3.0D-07").replace("-0.25", "\u2212.25"),
    "joined": CLEAN.replace("\n2,", "\nHöhe,steel,mass\n2,"),
    "json": json.dumps({"trials": TRIALS, "next": None}).encode("utf-16"),
    "list": json.dumps(TRIALS),
    "records": json.dumps(RECORDS),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "xlsx": workbook(notes=[["mass"]], runs=[["Title"], [], *([None, *row] for row in GRID)]),
    "xlsx of text": workbook(runs=[line.split(";") for line in GERMAN.split()]),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_as_the_clean_one(form):
    results = read(SAME[form]).results
    assert results == read(CLEAN).results == EXPECTED
    assert form.startswith(("json", "list", "choice")) or repr(results) == repr(read(CLEAN).results)


@pytest.mark.parametrize(("word", "encoding"), [("długość", "cp1250"), ("Длина", "cp1251"), ("長さ", "cp932")])
def test_the_code_page_is_the_one_that_spells_the_names(word, encoding):
    spec = StudySpec.parse(SPEC.model_dump() | {"variables": {word: SPEC.variables["Höhe"]}})
    assert read(f"{word},mass\n1,2".encode(encoding), spec).results == [({word: 1}, {"mass": 2}, None, None)]


def archive(**entries):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as made:
        for name, content in entries.items():
            made.writestr(name, content)
    return file.getvalue()


REFUSED = [
    ('Höhe,steel,mass\n"1,234",S235,1', 'row 2, column "Höhe": got "1,234", which could be 1.234 or 1234'),
    ("Höhe;steel;mass\n1;S235;1.234", 'row 2, column "mass": got "1.234", which could be 1.234 or 1234'),
    ("Höhe;steel;mass\n1.5;S235;2,5\n1,234;S235;1", 'row 3, column "Höhe"'),
    (CLEAN + "1,5,S235,3", "row 5: got 4 cells, expected 3"),
    (CLEAN + "1,S235", "row 5: got 2 cells"),
    ("Höhe,steel,mass,note\n1,S235,1,\n2,S235,1,5,", "row 3: got 5 cells"),
    ('Höhe,steel,mass,note\n1,S235,1,"open\n2,S235,1,', "row 2, column 4: a quote opens here and never closes"),
    (
        CLEAN + "1,S235,3 kg\n,S235,1",
        'row 5, column "mass": got "3 kg", expected a number; row 6, column "Höhe": is',
    ),
    (CLEAN + "1,,3", 'row 5, column "steel": is empty'),
    (CLEAN + "1,S235,TRUE", 'row 5, column "mass": got true'),
    (CLEAN.replace("mass", "masse"), 'row 1: the header has no column "mass", .* did you mean "masse"'),
    ("Höhe,steel,Mass,MASS\n1,S235,1,2", 'row 1: the columns 3 and 4 are all headed "mass"'),
    ("1,2,3", "found no header"),
    (" \n", "it is empty"),
    (CLEAN.encode("utf-16")[:-1], "damaged"),
    (b"\xd0\xcf\x11\xe0", "an .xls workbook"),
    ('--x\r\nContent-Disposition: form-data; name="f"\r\n\r\n' + CLEAN, "got a form"),
    ('{"trials": [', "not valid JSON"),
    ('{"trials": [3]}', r"trials\[0\]: got 3"),
    (json.dumps([TRIALS[0] | {"values": {"mas": 1}}]), r"trials\[0\].values.mass: missing"),
    (archive(a="b"), "no xlsx workbook"),
    (workbook(a=GRID)[:-50], "damaged"),
    (workbook(a=GRID, b=GRID), "say which `sheet`"),
    (workbook(a=[GRID[0], [datetime.date(2030, 5, 1), "S235", 1]]), 'row 2, column "Höhe": got the datetime'),
    (workbook(a=[GRID[0], [1, "S235", "=A2*2"]]), "If they are formulas"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message[:30] for _, message in REFUSED])
def test_what_cannot_be_read_for_certain_is_refused_by_row_and_column(content, message):
    with pytest.raises(InvalidInput, match=message):
        read(content)


def test_options_settle_what_a_file_leaves_open():
    text = "Höhe;steel;mass\n1;S235;1.234"
    assert [read(text, decimal=mark).results[0].values["mass"] for mark in ("point", "comma")] == [1.234, 1234]
    assert read(workbook(a=GRID[:2], b=GRID), sheet="b").results == EXPECTED


def test_a_workbook_that_unpacks_to_too_much_is_not_opened(monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 2**20)
    with pytest.raises(InvalidInput, match="unpacks to more than 1 MB"):
        read(archive(a=bytes(2**21)))


def test_whatever_is_not_taken_as_it_stands_is_reported():
    reading = read("Höhe,steel,mass,note\n1,S235,#DIV/0!,\n2,S235,,\n9000,S235,1,\n3,S460,1,")
    assert reading.warnings() == [
        "Kept, but not on the front, as outside of the study's bounds or rules: "
        "row 4 (Höhe: got 9000.0, expected a number from 0.0 to 5000.0), "
        'row 5 (steel: got "S460", expected one of ["S235", "weiß", 0.5]).',
        "Taken as failed: row 2.",
        "Skipped, for lack of results: row 3.",
        'Columns that were not read: "note".',
    ]


@pytest.mark.generated
@effort(100)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_digit_is_read_with_either_mark(number):
    assert Numerals([], None, "point").read(repr(number)) == number
    assert Numerals([], None, "comma").read(repr(number).replace(".", ",")) == number


@pytest.mark.generated
@effort(300)
@given(st.sampled_from(sorted(SAME)), st.integers(0, 10**6), st.integers(0, 3), st.binary(max_size=3))
def test_a_damaged_file_is_read_or_refused_and_never_crashes(form, at, cut, junk):
    data = SAME[form].encode() if isinstance(SAME[form], str) else SAME[form]
    at %= len(data)
    try:
        results = read(data[:at] + junk + data[at + cut :]).results
    except InvalidInput as refusal:
        results = refusal.faults
    assert len(results) <= 20


WORDS = [*GRID[0], "fixed", "trial.state", "trial.error", "failed", "S235", "1", "1.5", "1,234", "1e999", "9" * 400]
SIGNS = [*",;\t| \n\r\"'#[]{}:=-", "\x1a", "\0", "nan", "true", "null", '"params"', '"values"', '"trials"']
cells = st.sampled_from(WORDS) | st.lists(st.sampled_from(WORDS + SIGNS) | st.text(max_size=2), max_size=4).map(
    "".join
)
scalars = cells | st.none() | st.booleans() | st.integers() | st.floats()
documents = st.recursive(scalars, lambda each: st.lists(each) | st.dictionaries(cells, each), max_leaves=4)
records = st.fixed_dictionaries({}, optional=dict.fromkeys(WORDS[:6], documents))
trials = st.fixed_dictionaries(
    {"params": records}, optional={"values": records, "error": scalars, "state": scalars}
)
tables = st.builds(
    lambda delimiter, more, rows: "\n".join(delimiter.join(row) for row in [GRID[0] + more, *rows]),
    st.sampled_from(",;\t "),
    st.lists(cells, max_size=2),
    st.lists(st.lists(cells, min_size=2, max_size=5), max_size=4),
)


@pytest.mark.generated
@effort(300)
@given(tables | st.lists(records | trials, max_size=3).map(json.dumps))
def test_any_table_or_document_is_refused_or_gives_results_that_a_study_can_store(text):
    try:
        results = read_file(text.encode(), SPEC).results
    except InvalidInput:
        return
    study, again = (Study(StudyConfig("", 0, SPEC, 0, "random", {})) for _ in range(2))
    study.import_results(0, results)
    again.replay(events.loads(events.dumps(study.take_events())))
    assert [trial.row() for trial in again.state.trials] == [trial.row() for trial in study.state.trials]
