"""Reading a table of another framework's fronts."""

import io

import pytest

from paretod.campaign.planning import plan_of
from paretod.campaign.spec import CampaignSpec
from paretod.study.spec import StudySpec
from paretod_common.errors import InvalidInput
from paretod_service.importing.fronts import read_fronts
from paretod_service.spreadsheets import write_workbook

BEAM = {
    "name": "s",
    "variables": {"h": {"type": "int", "low": 0, "high": 9}},
    "objectives": {"a": "min", "b": "max"},
}
HEADER = "algorithm,problem,run,f1,f2"


def read(data, algorithm=None, problem=None):
    spec = {"name": "c", "algorithms": ["random"], "problems": ["zdt1", "dtlz2", "beam"], "indicators": ["hv"]}
    plan = plan_of(
        CampaignSpec.parse(spec | {"reference": 9}),
        lambda name, _: StudySpec.parse(BEAM) if name == "beam" else name,
    )
    data = data.encode() if isinstance(data, str) else data
    parsed = read_fronts(data, plan.contests, {"algorithm": algorithm, "problem": problem})
    return {name: front.tolist() for name, front in parsed.fronts.items()}, " ".join(parsed.warnings)


def test_a_run_keeps_its_feasible_nondominated_points_in_minimised_signs():
    rows = ["A,zdt1,0,1,2,,0,7", "A,zdt1,0,2,3,,0,7", "A,zdt1,0,0,0,,0.1,7", "A,zdt1,1,,,,,", "A,DTLZ2,0,1,2,3,0,7"]
    fronts, warnings = read("\n".join([f"{HEADER},f3,CV,x1", *rows, "B,beam,5,1,2,,0,7", "B,beam,5,1,3,,0,7"]))
    assert fronts == {
        ("A", "zdt1", 0): [[1, 2]],
        ("A", "zdt1", 1): [],
        ("A", "dtlz2", 0): [[1, 2, 3]],
        ("B", "beam", 5): [[1, -3]],
    }
    for said in ("within their runs: 2.", "infeasible: row 4.", 'not read: "x1".'):
        assert said in warnings


def workbook(rows):
    write_workbook(rows, "fronts", file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        "Ergebnisse\r\n\r\nAlgorithm;Problem;Run;F1;F2\r\nMOEA/Ä;zdt1;1;0,5;1,25\r\n".encode("cp1252"),
        "# algorithm problem run f1 f2\nMOEA/A\u0308 zdt1 1 5.0e-01 1.25e+00\n",
        "f2 (kg)\trun\tproblem\tf1 (m)\talgorithm\n1.25\t1.0\tzdt1\t.5\tMOEA/Ä\n".encode("utf-16"),
        workbook([HEADER.split(","), ["MOEA/Ä", "zdt1", 1, 0.5, 1.25]]),
    ],
    ids=["spreadsheet", "spaces", "reordered", "xlsx"],
)
def test_the_same_table_in_other_forms(data):
    assert read(data)[0] == {("MOEA/Ä", "zdt1", 1): [[0.5, 1.25]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 1.25\n", "no header"),
        (HEADER, "no row"),
        ("problem,run,f1,f2\nzdt1,1,1,2", 'no column "algorithm"'),
        ("algorithm,problem,run,f0,f1\nA,zdt1,1,1,2", "from f1 on"),
        (f"{HEADER},F2\nA,zdt1,1,1,2,3", "two columns"),
        (f"{HEADER}\nA,zdt2,1,1,2", 'row 2.*did you mean "zdt1"'),
        (f"{HEADER}\nA,dtlz2,1,1,2", "expected f1 to f3"),
        (f"{HEADER},f3\nA,zdt1,1,1,2,3", "expected f1 to f2"),
        (f"{HEADER}\nA,zdt1,1,1,nan", "f2.*finite"),
        (f"{HEADER}\nA,zdt1,1.5,1,2", "whole number"),
        (f"{HEADER}\n,zdt1,1,1,2", "algorithm.*printable"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(text, message):
    with pytest.raises(InvalidInput, match=message):
        read(text)
