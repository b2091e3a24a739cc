"""Recommending, limits, exports and imports, through REST, the SDK and the command line."""

import csv
import io
import json
import re

import openpyxl
import pandas
import pytest

from paretod_client import InvalidRequest, ParetodError
from tests.samples import MIXED, mixed

SHELVES = {
    "variables": {
        "n": {"type": "int", "low": 0, "high": 20},
        "wood": {"type": "choice", "values": ["oak", "a=b", 7]},
    },
    "objectives": {"cost": "min", "load": "max"},
    "constraints": {"sag": {"max": 1}},
}
TABLE = """n,wood,cost,load,sag
0,oak,0,0,0
1,oak,10,4,0
2,oak,20,8,0.9
3,oak,60,9,0
4,oak,100,10,0
5,a=b,30,7,0
6,7,5,20,2
"""
TRICKY = ["=1+1", "'=2", "-x", " pad ", "two\r\nlines", "\x1b[0m", "_x0041_", "#N/A", "", 3, True]


@pytest.fixture
def shelves(client, name):
    study = client.create_study(name, **SHELVES, algorithm="random")
    assert study.import_results(TABLE.encode()).imported == 7
    return study


def numbers(trials):
    return [trial.number for trial in trials]


def test_the_knee_with_what_its_neighbours_trade(shelves):
    advice = shelves.recommend()
    assert (advice.trial.params["n"], advice.by, advice.candidates) == (2, "knee", 5)
    assert [(each.number, each.gains, each.losses) for each in advice.neighbours] == [
        (1, {"cost": 10}, {"load": 4}),
        (3, {"load": 1}, {"cost": 40}),
    ]


@pytest.mark.parametrize(
    ("wish", "number"),
    [
        ({"weights": {"load": 10}}, 3),  # shortfalls of 0.6 and 1, against 0.2 and 2, or 1 and 0
        ({"weights": {"load": 11}}, 4),
        ({"weights": {"load": 0}}, 0),
        ({"target": {"cost": 10, "load": 4}}, 1),
        ({"limits": {"load": {"min": 9.5}}}, 4),
        ({"limits": {"wood": "a=b"}}, 5),  # it is dominated, but not within the limits
        ({"limits": {"sag": {"max": 0.5}}}, 5),
        ({"limits": ["n < 2", "n>0"]}, 1),
    ],
)
def test_weights_limits_and_targets(shelves, wish, number):
    assert shelves.recommend(**wish).trial.number == number


def test_limits_pick_the_same_trials_everywhere(shelves):
    limits = {"wood": ["a=b", 7.0], "cost": {"min": 1, "max": None}}
    assert numbers(shelves.trials(limits=limits)) == [5, 6]
    assert numbers(shelves.front(limits=limits)) == [5]
    assert numbers(shelves.front(2, limits=["n>=1"])) == [1, 4]
    assert [row["n"] for row in csv.DictReader(io.StringIO(shelves.trials_csv(limits=limits)))] == ["5", "6"]
    shelves.exclude(shelves.trials()[5])
    nothing = shelves.recommend(limits=limits)
    assert (nothing.trial, nothing.reason) == (None, "No feasible design is within the limits.")
    assert shelves.front(limits=limits).reason == nothing.reason


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        ({"weights": {"cots": 1}}, 'weight: got the unknown name "cots"; did you mean "cost"'),
        ({"weights": {"cost": 0, "load": 0}}, "at least one above"),
        ({"weights": {"cost": float("nan")}}, "a finite number"),
        ({"target": {"cost": 1}}, "target: got none for load"),
        ({"limits": {"wood": "ash"}}, 'where: got "ash", expected one of'),
        ({"limits": ["wood<=oak"]}, "choices have no order"),
        ({"limits": ["cost"]}, "a name, a sign and a value"),
        ({"limits": {"cost": (1, 2)}}, "expected .*min"),
        ({"limits": {"cost": {"most": 2}}}, "expected .*min"),
    ],
)
def test_a_wrong_wish_is_named(shelves, wish, message):
    with pytest.raises(ParetodError, match=message):
        shelves.recommend(**wish)


def test_a_choice_or_a_name_may_hold_a_sign(client, name):
    variables = {"v": {"type": "choice", "values": ["=a", "b", "=b"]}}
    study = client.create_study(name, variables, {"f<": "min"}, algorithm="random")
    study.import_results({"params": {"v": v}, "values": {"f<": f}} for f, v in enumerate(["=a", "b", "=b"]))
    for limit, number in [({"v": "=a"}, 0), ("v===a", 0), ("v==b", 1), ("v===b", 2), ("f<==1", 1), ("f<>=2", 2)]:
        assert numbers(study.trials(limits=limit)) == [number], limit


def in_report(reply):
    return json.loads(re.search(r'<script id="content" type="application/json">(.*?)</script>', reply.text)[1])


@pytest.mark.parametrize(
    "wish", [{"where": "n>=400"}, {"weight": "f=7", "where": "n>3"}, {"target": ["f=77", "g=-77"]}], ids=str
)
def test_a_report_recommends_and_lists_the_same_design(client, http, name, wish):
    variables = {"n": {"type": "int", "low": 0, "high": 5000}}
    study = client.create_study(name, variables, {"f": "min", "g": "min"}, algorithm="random")
    study.import_results({"params": {"n": n}, "values": {"f": n, "g": -n}} for n in range(2000))
    advice, report = (http.get(f"/studies/{name}/{route}", params=wish) for route in ("recommend", "report"))
    view = in_report(report)["view"]
    assert view["recommendation"] == advice.json()
    assert advice.json()["trial"] in view["table"]["trials"]
    assert len(view["table"]["trials"]) <= 500
    assert http.get(f"/studies/{name}/report", params={"weight": "h=1"}).status_code == 422


def test_failures_are_grouped_by_cause(client, http, name):
    study = client.create_study(name, **MIXED, algorithm="random")
    errors = [
        "sim exited with code 1: no mesh in /trials/0-9f3a2c41de",
        "sim exited with code 1: no mesh in /trials/11-ab04be7153",
        "sim exited with code 1\n--- the end of stderr.log ---\nno licence",
        "sim exited with code 1\n--- the end of stderr.log ---\nstep 4\ndiverged by 1e+9",
        "sim exited with code 1\n--- the end of stderr.log ---\ndiverged by 12.5",
        "sim exited with code 13",
        "sim exited with code 14",
        'Traceback (most recent call last):\n  File "a.py"\nKeyError: x',
        'Traceback (most recent call last):\n  File "a.py"\nOSError: full',
    ]
    for trial, error in zip(study.ask(len(errors)), errors, strict=True):
        study.tell(trial, error=error)
    groups = in_report(http.get(f"/studies/{name}/report"))["view"]["failures"]
    assert [group["latest"] for group in groups] == [[0, 1], [3, 4], [2], [5], [6], [7], [8]]
    assert groups[2]["cause"] == "sim exited with code 1: no licence"


def test_a_farm_that_starts_again_keeps_its_lanes(client, http, name):
    study = client.create_study(name, **MIXED, algorithm="random")
    for worker in ("farm-0123abcd", "farm-89efcdab", "farm-north"):
        study.tell_many([(trial, mixed(trial.params)) for trial in study.ask(3, worker=worker)])
    lanes = in_report(http.get(f"/studies/{name}/report"))["view"]["timeline"]
    assert [(lane["worker"], len(lane["spans"])) for lane in lanes] == [("farm", 2)] * 3 + [("farm-north", 1)] * 3


def test_an_import_is_whole_or_nothing_and_counts_once(shelves, http):
    with pytest.raises(InvalidRequest, match='row 10, column "cost"'):
        shelves.import_results(f"{TABLE}8,oak,1,1,1\n9,oak,x,1,1".encode())
    again = shelves.import_results(pandas.read_csv(io.StringIO(f"{TABLE}99,oak,-1,99,0")))
    assert (again.imported, again.duplicates, again.outside) == (1, 7, 1)
    status = shelves.status()
    assert (status.counts.imported, status.counts.finished, status.front_size) == (8, 0, 5)
    body = {"trials": [{"params": {"n": 9, "wood": 7}, "values": {"cost": 1, "load": 1, "sag": 0}}]}
    replies = [
        http.post(f"/studies/{shelves.name}/import", json=body, headers={"Idempotency-Key": "k"}) for _ in range(2)
    ]
    assert [reply.json()["imported"] for reply in replies] == [1, 1]
    assert shelves.history().trials[-1] == 9


@pytest.mark.parametrize("form", ["csv", "xlsx", "json", "trials"])
def test_our_own_export_imports_unchanged(client, http, name, form):
    spec = MIXED | {"variables": MIXED["variables"] | {"=label": {"type": "choice", "values": TRICKY}}}
    source, copy = (client.create_study(name + end, **spec, algorithm="random") for end in "ab")
    *told, failed, unusable, _ = source.ask(60, renew=False)
    extras = {"log": "@file", "steps": 12, "ok": True, "tiny": 0.1 + 0.2}
    source.tell_many([(trial, mixed(trial.params) | extras) for trial in told])
    source.tell(failed, error="-bash: no\r\n\x1b[31msuch file")
    source.tell(unusable, mixed(unusable.params) | {"mass": float("nan")})
    source.exclude(told[0])

    export = (
        source.trials() if form == "trials" else http.get(f"/studies/{source.name}/trials?format={form}").content
    )
    done = copy.import_results(export)
    assert (done.imported, done.failed, done.skipped, done.outside) == (58, 2, 2, 0)
    original, imported = (
        json.dumps([(each.state, each.params, each.values, each.error) for each in trials], sort_keys=True)
        for trials in (source.trials()[1:-1], copy.trials())
    )
    assert imported == original
    assert source.import_results(export).imported == 0
    assert {repr(trial.params["=label"]) for trial in told} == set(map(repr, TRICKY))


def test_a_workbook_holds_no_formula_and_every_digit(client, name):
    study = client.create_study(name, {"=a": {"type": "choice", "values": ["=1+1"]}}, {"f": "min"})
    study.tell(study.ask()[0], {"f": 0.1 + 0.2, "note": "#REF!"})
    heading, row = openpyxl.load_workbook(io.BytesIO(study.front_xlsx())).active.iter_rows()
    cells = {name.value: (cell.value, cell.data_type) for name, cell in zip(heading, row, strict=True)}
    assert [cells[name] for name in ("=a", "f", "note")] == [("=1+1", "s"), (0.1 + 0.2, "n"), ("#REF!", "s")]
    assert {cell.data_type for cell in heading} == {"s"}


def test_the_commands(launch, server, client, name):
    client.create_study(name, **SHELVES, algorithm="random")

    def paretod(*arguments):
        return launch.paretod(arguments[0], name, *arguments[1:], "--url", server.url)

    assert "no design to recommend. No trial is complete yet" in paretod("recommend").fails()
    launch.write("bad.csv", TABLE.replace("60", "sixty"))
    assert 'bad.csv: nothing was imported. row 5, column "cost"' in paretod("import", "bad.csv").fails()
    assert paretod("import", launch.write("t.csv", TABLE).name).succeeds().out == "Imported 7 trials from t.csv.\n"
    knee, weighed, history, front, report = [
        paretod("recommend"),
        paretod("recommend", "--weight", "load=0", "--where", "n>=3", "--json"),
        paretod("history", "--json"),
        paretod("front", "--where", "cost<=10", "--out", "f.xlsx"),
        paretod("report"),
    ]
    assert "gains 10 in cost, and gives up 4 in load." in knee.succeeds().out
    assert json.loads(weighed.succeeds().out)["trial"]["number"] == 5
    assert json.loads(history.succeeds().out)["trials"] == [*range(1, 8)]
    front.succeeds()
    assert pandas.read_excel(launch.folder / "f.xlsx")["n"].tolist() == [0, 1]
    assert report.succeeds().out == f"The report is {name}.html.\n"
    assert f"<title>{name}" in (launch.folder / f"{name}.html").read_text()
