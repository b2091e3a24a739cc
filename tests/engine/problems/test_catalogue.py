"""Problems by name: their options, their refusals, and those of other packages."""

import doctest
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import paretod
from paretod.problems import PROBLEMS


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_problem_describes_itself_and_takes_any_number_of_rows(name):
    family, problem = PROBLEMS[name], paretod.problem(name)
    assert problem.name == name
    assert len(family.summary.splitlines()) == 1
    assert {"objectives", "variables"} <= family.options.model_json_schema()["properties"].keys()
    x = problem._encoding.sample(5, np.random.default_rng(0))
    kept, whole = x.copy(), np.hstack(problem.evaluate(x))
    assert (x == kept).all()
    for rows in (0, 1, 2):
        np.testing.assert_allclose(np.hstack(problem.evaluate(x[:rows])), whole[:rows], rtol=1e-12)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: paretod.problem("zdt11"), 'did you mean "zdt1"'),
        (lambda: paretod.problem("zdt1", objectives=3), "objectives: got 3, expected 2"),
        (lambda: paretod.problem("water", variables=4), "variables: got 4, expected 3"),
        (lambda: paretod.problem("dtlz2", objectives=5, variables=3), "variables: got 3"),
        (lambda: paretod.problem("dtlz5-im", dimensions=4), "dimensions: got 4, expected at most the 3"),
        (lambda: paretod.problem("wfg4", position=3), "position: got 3, expected a multiple of 2"),
        (lambda: paretod.problem("wfg4", variables=4), "variables: got 4, expected more than the 4"),
        (lambda: paretod.problem("wfg2", variables=7), "variables: got 7, expected .* an even number"),
        (lambda: paretod.problem("motsp", correlation=1), "correlation: got 1, expected less than 1"),
        (lambda: paretod.problem("motsp", variables=3).evaluate([[0, 1, 2], [0, 1, 1]]), r"x\[1\]: .* 0 to 2 once"),
        (lambda: paretod.problem("zdt1").evaluate([[1, 2]]), "rows of 30 variables"),
        (lambda: paretod.problem("zdt1").front(0), "points: got 0, expected at least 1"),
        (lambda: paretod.Problem(abs, [0, 2], [1, 1]), r"bounds\[1\]: got \[2.0, 1.0\]"),
        (lambda: paretod.Problem(abs, [0], [np.inf]), "finite bounds"),
        (lambda: paretod.Problem(abs, 0, 1, front=[[0, 1]]), "front: got .* expected a function"),
        (lambda: paretod.Problem(abs, 0, 1, front=np.zeros).front(5), r"front: got the shape \(5,\)"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(paretod.InvalidInput, match=message):
        mistake()


@pytest.mark.parametrize("module", [paretod.problems, paretod.problems.base])
def test_the_docstrings_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0


PACKAGE = '''
import paretod

def beam(*, length: float = 2.0, cap=1) -> paretod.Problem:
    """A cantilever.

    More about it."""
    return paretod.Problem(lambda x: ((x * length, 1 - x), x - cap), 0, 1, constraints=1)

def wrong():
    return 3

def failing():
    raise KeyError("steel")

def vague(**options):
    pass
'''

ENTRY_POINTS = """
[paretod.problems]
beam = beams:beam
wrong = beams:wrong
failing = beams:failing
vague = beams:vague
missing = no_such_module:beam
zdt1 = beams:beam
"""

USER = """
import json, sys
from pathlib import Path

import paretod
from paretod.problems import PROBLEMS
from paretod.study.spec import StudySpec
from paretod_service.evaluators.registry import Registry
from paretod_service.storage.folder import DataFolder
from paretod_workers.built_in import solve

def refusal(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except paretod.InvalidInput as error:
        return str(error)

beam = Registry({}, DataFolder(Path("data"))).require("beam")
seen = {"listed": "beam" in list(PROBLEMS), "loaded early": "beams" in sys.modules}
seen["f"] = paretod.problem("beam", length=4).evaluate([0.25])[0].tolist()
seen["summary"] = PROBLEMS["beam"].summary
seen["length"] = PROBLEMS["beam"].options.model_json_schema()["properties"]["length"]
seen["zdt1"] = paretod.problem("zdt1").variables
seen["results"] = beam.admit(StudySpec(name="s")).results
seen["values"] = solve("beam", ["a", "b"], "1", {"x1": 0.25})["values"]
seen["size"] = refusal(beam.admit, StudySpec.parse({"name": "s", "objectives": {"a": "min"}}))
seen["typo"] = refusal(paretod.problem, "beam", lenght=1)
seen["type"] = refusal(paretod.problem, "beam", length="long")
seen |= {name: refusal(paretod.problem, name) for name in ("wrong", "failing", "vague", "missing")}
print(json.dumps(seen))
"""


def test_another_package_adds_problems(tmp_path):
    (tmp_path / "beams.py").write_text(PACKAGE)
    (info := tmp_path / "beams-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: beams\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", USER], env=env, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    seen = json.loads(run.stdout)
    assert (seen["listed"], seen["loaded early"], seen["zdt1"]) == (True, False, 30)
    assert (seen["f"], seen["summary"]) == ([[1, 0.75]], "A cantilever.")
    assert (seen["length"]["type"], seen["length"]["default"]) == ("number", 2)
    assert (seen["results"], seen["values"]) == (["f1", "f2", "g1"], {"a": 0.5, "b": 0.75, "g1": -0.75})
    assert seen["size"] == "objectives: got 1, expected 2, as beam has"
    assert 'did you mean "length"' in seen["typo"]
    assert seen["type"] == 'length: got "long", expected a number'
    assert seen["wrong"] == "beams:wrong returned 3, expected a paretod.Problem"
    assert "beams:failing failed: KeyError" in seen["failing"]
    assert "got the parameter **options" in seen["vague"]
    assert '"missing" from no_such_module:beam cannot be used' in seen["missing"]
