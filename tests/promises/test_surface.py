"""A program written against a release keeps working in every later one."""

import json

from tests.promises import surface

PIN = "If it is meant to be public for good, run `python -m tests.promises.surface`."


def breaks(before, now):
    (was_offered, was_demanded), (offered, demanded) = surface.routes(before), surface.routes(now)
    of_old_places = (
        each for each in demanded if any(old.startswith(each.partition(" has ")[0]) for old in was_offered)
    )
    return was_offered - offered | set(of_old_places) - was_demanded


def test_no_route_or_field_is_gone_and_none_has_become_required():
    pinned, now = json.loads(surface.DOCUMENT.read_text()), surface.openapi()
    assert breaks(pinned, now) == set()
    assert surface.routes(now)[0] == surface.routes(pinned)[0], PIN


def test_a_removal_and_a_new_demand_would_be_noticed():
    pinned, changed = (json.loads(surface.DOCUMENT.read_text()) for _ in range(2))
    del changed["components"]["schemas"]["Counts"]["properties"]["pending"]
    changed["components"]["schemas"]["Ask"]["required"] = ["worker"]
    assert breaks(pinned, changed) >= {
        "GET /v1/studies/{name} (get_study) 200 application/json.counts.pending",
        "POST /v1/studies/{name}/ask (ask) request application/json has worker",
    }


def test_no_name_argument_flag_or_option_is_gone():
    pinned, now = set(surface.NAMES.read_text().splitlines()), surface.names()
    assert pinned - now == set()
    assert now - pinned == set(), PIN
