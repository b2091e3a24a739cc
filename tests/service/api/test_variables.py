"""Catalogues, conditions and mixtures, from the SDK to files and back."""

import json

import pytest

from paretod.study.spec import StudySpec
from paretod_client import Choice, Client, Float, Int, Mixture, Permutation
from paretod_client.cli.display import trial_table
from paretod_common.errors import InvalidInput
from paretod_service.evaluators import BuiltIn, register
from paretod_service.importing import read_file
from tests.spaces import BRACKET, choice, floats, weigh

SPEC = StudySpec.parse({"name": "s", **BRACKET})
HEADER = "rib,ribs,bolt,coating,blend[0],blend[1],blend[2],mass,sag\n"


@pytest.fixture(scope="module")
def study(server):
    variables = {
        "rib": Float(1, 5, when="ribs > 0"),
        "ribs": Int(0, 2),
        "bolt": Choice(["M6", "M8", "M10"], ordered=True),
        "coating": Choice([None, "zinc"], when="bolt >= 'M8'"),
        "holes": Permutation(3, when="rib > 3"),
        "blend": Mixture(3, low=0.05, high=0.8),
    }
    start = [{"ribs": 0, "rib": 2, "bolt": "M6", "blend": [0.333, 0.333, 0.333]}]
    fields = {"budget": 30, "algorithm": "random", "seed": 1, "start": start}
    with Client(server.url) as client:
        study = client.create_study("bracket", variables, BRACKET["objectives"], **fields)
        study.optimize(lambda params: weigh(params) | {"rib": params.get("rib", 0)})  # it echoes a variable
        yield study


def test_the_sdk_declares_them(study):
    assert study.status().spec["variables"] == SPEC.model_dump()["variables"]
    assert study.status().counts.complete == 30
    assert study.trials()[0].params == {"ribs": 0, "bolt": "M6", "blend": [0.334, 0.333, 0.333]}
    assert trial_table(study.trials(), study.status().spec).split()[3:7] == ["rib", "ribs", "bolt", "coating"]


@pytest.mark.parametrize("form", ["csv", "xlsx", "json", "pandas"])
def test_an_export_imports_as_the_same_designs(study, client, http, name, form):
    if form == "pandas":
        exported = study.trials().to_pandas()
    else:
        exported = http.get("/studies/bracket/trials", params={"format": form}).content
    copy = client.create_study(name, **BRACKET)
    copy.import_results(exported)
    assert [(each.params, each.values) for each in copy.trials()] == [
        (each.params, each.values) for each in study.trials()
    ]
    assert {each.params.get("coating", "inactive") for each in copy.trials()} == {"inactive", None, "zinc"}


@pytest.mark.parametrize(
    ("limit", "meets"),
    [("bolt>=M8", lambda params: params["bolt"] != "M6"), ("rib<3", lambda params: params.get("rib", 9) < 3)],
)
def test_limits_follow_the_order_and_leave_out_inactive_variables(study, http, limit, meets):
    found = http.get("/studies/bracket/trials", params={"where": limit}).json()["trials"]
    assert [each["id"] for each in found] == [each.id for each in study.trials() if meets(each.params)]


@pytest.mark.parametrize("cell", ["", "NaN", "-", "#N/A", "7"])
def test_the_cell_of_an_inactive_variable_may_be_empty_or_filled(cell):
    [result] = read_file(f"{HEADER}{cell},0,M6,{cell},0.5,0.25,0.25,1,2\n".encode(), SPEC).results
    assert (result.params, result.outside) == ({"ribs": 0, "bolt": "M6", "blend": [0.5, 0.25, 0.25]}, None)


def test_an_empty_cell_does_not_make_a_row_of_units_a_trial():
    assert len(read_file(f"{HEADER}mm,-,,,-,-,-,kg,mm\n,0,M6,,0.5,0.25,0.25,1,2\n".encode(), SPEC).results) == 1


@pytest.mark.parametrize(("cell", "column"), [("", "rib"), ("4", "holes")])
def test_an_active_variable_needs_its_cell(cell, column):
    with pytest.raises(InvalidInput, match=f'row 2, column "{column}": missing'):
        read_file(f"{HEADER}{cell},1,M6,,0.5,0.25,0.25,1,2\n".encode(), SPEC)


def test_a_failed_trial_is_skipped_only_if_it_lacks_an_active_variable():
    designs = [{"ribs": ribs, "bolt": "M6", "blend": [0.5, 0.25, 0.25]} for ribs in (0, 1)]
    document = json.dumps([{"params": params, "state": "failed"} for params in designs])
    table = f"state,{HEADER}" + "".join(f"failed,,{ribs},M6,,0.5,0.25,0.25,,\n" for ribs in (0, 1))
    for text in (document, table):
        parsed = read_file(text.encode(), SPEC)
        assert ([each.params for each in parsed.results], len(parsed.skipped)) == (designs[:1], 1)


def test_a_study_keeps_its_evaluators_conditions(tmp_path):
    declared = {"cooling": choice("air", "water"), "flow": floats(0, 1, when="cooling == 'water'")}
    evaluator = register({"command": ["true"], "variables": declared}, tmp_path)

    def admit(by, **variables):
        return by.admit(StudySpec.parse({"name": "s", "variables": variables}))

    assert [*admit(evaluator, cooling=choice("air")).variables] == ["cooling"]
    with pytest.raises(InvalidInput, match=r"variables\.flow: missing"):
        admit(evaluator, cooling=declared["cooling"])
    with pytest.raises(InvalidInput, match=r"variables\.flow\.when"):
        admit(evaluator, cooling=declared["cooling"], flow=floats(0, 1, when="cooling == 'air'"))
    with pytest.raises(InvalidInput, match=r"variables\.y\.when"):
        admit(BuiltIn("zdt1"), x=floats(0, 1), y=floats(0, 1, when="x > 0.5"))
