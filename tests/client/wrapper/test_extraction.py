import pytest

from paretod_client.wrapper.extraction import Extraction
from paretod_client.wrapper.output import UnusableOutput

POLAR = """
       XFOIL         Version 6.99
 Calculated polar for: NACA 2412
 1 1 Reynolds number fixed          Mach number fixed
 Mach =   0.000     Re =     1.000 e 6     Ncrit =   9.000  9.000

   alpha    CL        CD
  ------ -------- ---------
"""


def read(text, **how):
    return Extraction(**how).read("y", text)[0]


@pytest.mark.parametrize("column", ["CL", 2])
@pytest.mark.parametrize(
    "table",
    [
        POLAR + "   4.000   1.0000   0.00693\n   5.000  -2.0000   0.00775\n",
        "a,CL,CD\n4,1,0\n5,-2,0\n",
        'My run\n\n"a, deg","CL","CD"\ndeg,-,-\n4, "1", 0\n\n5, -2,\n',
        "a;CL;CD\n4;1;0\n5;-2;0",
        "case name\tCL\tCD\nfirst one\t1\t0\nsecond one\t-2\t0\n",
        "case,CL\nroot,1\ntip,-2\n",
        "case  CL  CD\nroot  1  0\ntip  -2  0\n\nDone in 3 s",
        "# Forces\n# magUInf : 2.0e+01\n#\n# Time   \tCL     \tCD\n1   \t1.0e+00\t0\n2   \t-2.0e+00\t0\n",
        "# Time CL CD\n1 (1 0)\n2 (-2 0)\n",
        "a CL CD\n4.0E+00 1.0D+00-2.0E-01\n5.0E+00-0.2E+01*******\n",
        "Time (s)  CL  Drag force\n1  1  0\n2  -2  0\n",
        "| a | CL |\n|---|---|\n| 4 | 1 |\n| 5 | -2 |\n",
        "Fixed CL run\na CL CD\n4 1 0\nwarning: the step was halved\n5 -2 0\nThe CL has converged\n",
        "a CL CD\n-----\n4 1 0\n\na CL CD\n-----\n5 -2 0\n",
        '"lift-rfile"\n"Iteration" "CL etc.."\n("Iteration" "CL" "drag force")\n1 1 0\n2 -2 0\n',
        'TITLE = "wing"\nVARIABLES = "a", "CL", "CD"\nZONE T="one"\n4 1 0\n5 -2 0\n',
        'VARIABLES = "a" "CL"\n4, 1\n5, -2\n',
        '"a",   "  CL  "  ,  "CD"\n4,\t1,\t0\n5,  -2,  0\n',
        "a,CL,change\n4,1,\n5,-2,3\n",
        "a CL rate\n4 1 -\n5 -2 3\n",
        "case CL rate\nroot 1 n/a\ntip -2 3\n",
    ],
)
def test_a_column_is_read(table, column):
    reduced = {
        how: read(table, column=column, reduce=how) for how in ("first", "last", "min", "max", "mean", "sum")
    }
    assert reduced == {"first": 1, "last": -2, "min": -2, "max": 1, "mean": -0.5, "sum": -1}


def test_another_table_is_no_part_of_it():
    text = "a CL\n4 1\n\nb CD\n5 9\n"
    assert (read(text, column="CL"), read(text, column="CD")) == (1, 9)
    with pytest.raises(UnusableOutput, match="whether another table begins"):
        read(text, column=2)


@pytest.mark.parametrize("column", ["CL", 2])
@pytest.mark.parametrize("reduce", ["last", "max"])
@pytest.mark.parametrize(
    "text",
    [
        *(f"a CL CD\n4 1 0\n{row}\n" for row in ("5 ***** 0", "5 NaN 0", "5 0.", "5", "5 diverged", "5 1,5 0")),
        *("a CL CD\n4 1 0\n5.0******** 0", "a CL CD\n4 1 0\nit is slow now\n5 0.", "a CL CD\n4 1 0\nsum 1 0"),
        *(f"a,CL,CD\n4,1,0\n{row}\n" for row in ("5,,0", "5,2", "end,failed,failed", "5,2,5,0", "Total,1,0")),
        *("case,CL\nroot,1\nMean:,1\n", "case CL\nroot 1\n-------\nTOTAL 1\n"),
    ],
)
def test_a_row_that_cannot_be_read_lets_no_earlier_one_stand_in(text, reduce, column):
    assert read(text, column=column, reduce="first") == 1
    with pytest.raises(UnusableOutput, match="The line is"):
        read(text, column=column, reduce=reduce)


@pytest.mark.parametrize(
    ("text", "how", "message"),
    [
        (POLAR, {"column": "CL"}, 'the table with the column "CL" has no rows'),
        (POLAR + "4 1 0\n" + POLAR, {"column": "CL"}, "has no rows"),
        (POLAR, {"column": 2}, "no row of numbers"),
        (POLAR, {"column": "Cl"}, 'no column "Cl"; did you mean "CL"'),
        ("a CL Top Xtr\n1 2 3\n", {"column": "CL"}, "4 headings and 3 cells"),
        ("a CL CD\n4 1 0\nCL is slow\n5 2 0\n", {"column": "CL"}, "whether another table begins"),
        ("a CL at 20 C\n4 1\n", {"column": "CL"}, '"CL" stands in no line of headings'),
        ('a,CL\n4,"1,200.5"\n5,2\n', {"column": 2, "reduce": "max"}, "1,200.5"),
        ("CL,CL\n1,2\n", {"column": "CL"}, "several columns"),
        ("y 1", {"pattern": r"z (\S+)"}, "nothing matches"),
        ("y 1\ny ****", {"pattern": r"y (\S+)"}, 'y is "[*]{4}"'),
        ("y 1\ny NaN", {"pattern": r"y ([\d.]+)"}, '"NaN" does not fit'),
        ("y 1\ny -3", {"pattern": r"y ([\d.]+)"}, '"-3" does not fit'),
        ("y 1.5E+03", {"pattern": r"y ([\d.]+)"}, "only a part of the number"),
        ("y = -3", {"pattern": r"y\D+(\d+)"}, "only a part of the number"),
        ('{"totals": {"mass": 1}}', {"path": "totals.mas"}, 'did you mean "mass"'),
        ('{"y": 1}\n{"y": 2, "z', {"path": "y"}, "not valid JSON"),
        ('{"y": 1}\n{"y', {"path": "y"}, "not valid JSON"),
        ('{"t": {"y": 1}}\n{"t": null}', {"path": "t.y"}, "t is null"),
        ('[{"y": 1}, {}]', {"path": "[*].y"}, 'no key "y"'),
        ('{"y": []}', {"path": "y"}, "expected a number"),
    ],
)
def test_what_gives_no_sure_number_says_why(text, how, message):
    with pytest.raises(UnusableOutput, match=message):
        read(text, **how)


@pytest.mark.parametrize(
    ("text", "how", "value"),
    [
        ("von Mises  1.5D+02\nvon Mises 9.0E+01, ok", {"pattern": r"von Mises\s+(\S+)"}, 90),
        ("y 3\ny analysis done\ny 5\ny 1", {"pattern": r"^y ([\d.]+)$", "reduce": "sum"}, 9),
        ("y ****\ny 0.25-101", {"pattern": r"y (\S+)"}, 0.25e-101),
        ("took 12 s", {"pattern": r"\d+"}, 12),
        ('{"totals": {"mass": 3}}', {"path": "totals.mass"}, 3),
        ('{"a.b": {"c": [1, 5, 2]}}', {"path": "a.b.c", "reduce": "max"}, 5),
        ('[{"y": 1}, {"y": 4}]', {"path": "[*].y", "reduce": "mean"}, 2.5),
        ('{"runs": [{"y": 1}, {"y": "4"}]}', {"path": "$.runs[-1].y"}, 4),
        ('{"runs": [{"y": 1}, {"y": 4}]}', {"path": "runs.0.y"}, 1),
        ('go\n{"y": 1}\n{"z": 0}\nlog: {"y":\n2}\nbye', {"path": "y", "reduce": "sum"}, 3),
    ],
)
def test_patterns_and_paths(text, how, value):
    assert read(text, **how) == value
