"""A finger on a phone's screen. Playwright has no swipe, so each browser is driven by its own protocol."""

import json
import shutil
import socket
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.dashboard.browsers import FIREFOX_ENVIRONMENT, FIREFOX_PREFERENCES, start
from tests.dashboard.driving import with_front
from tests.processes import PATIENCE, eventually

STAR = """(() => {
  const star = [...document.querySelectorAll(".own-gestures .scatterlayer .point")].at(-1)?.getBoundingClientRect();
  return star && [Math.round(star.x + star.width / 2), Math.round(star.y + star.height / 2)];
})()"""
NOTE_CANCELLED = """["touchstart", "touchmove"].forEach((type) => document.addEventListener(type, (event) => {
  setTimeout(() => (document.body.dataset[type] = event.defaultPrevented));
}, true))"""


@contextmanager
def chromium(url, _):
    """Each gives a function that evaluates a script, and one that draws a finger along points."""
    with sync_playwright() as playwright:
        page = start(playwright, "chromium").new_page(viewport={"width": 390, "height": 800}, has_touch=True)
        page.goto(url, timeout=1000 * PATIENCE)
        session = page.context.new_cdp_session(page)

        def touch(first, *others):
            for kind, points in [
                ("touchStart", [first]),
                *(("touchMove", [each]) for each in others),
                ("touchEnd", []),
            ]:
                session.send(
                    "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y} for x, y in points]}
                )

        yield page.evaluate, touch


@contextmanager
def firefox(url, launch):
    """By Marionette: JSON after its length and a colon."""
    preferences = FIREFOX_PREFERENCES | {"marionette.port": 0, "dom.w3c_touch_events.enabled": 1}
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items())
    profile = launch.write("profile/user.js", "".join(lines)).parent
    launch.start(
        shutil.which("firefox-esr"), "--headless", "--marionette", "--profile", profile, env=FIREFOX_ENVIRONMENT
    )
    announced = profile / "MarionetteActivePort"
    port = int(eventually(lambda: announced.exists() and announced.read_text(), "Firefox"))
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as link, link.makefile("rb") as replies:

        def receive():
            return json.loads(replies.read(int(b"".join(iter(lambda: replies.read(1), b":")))))

        def send(command, **arguments):
            message = json.dumps([0, 0, f"WebDriver:{command}", arguments])
            link.sendall(f"{len(message)}:{message}".encode())
            *_, error, result = receive()
            assert error is None
            return result

        def touch(*points):
            first, *moves = ({"type": "pointerMove", "x": x, "y": y, "duration": 20} for x, y in points)
            steps = [first, {"type": "pointerDown", "button": 0}, *moves, {"type": "pointerUp", "button": 0}]
            finger = {"type": "pointer", "id": "finger", "parameters": {"pointerType": "touch"}, "actions": steps}
            send("PerformActions", actions=[finger])

        receive()
        send("NewSession")
        send("SetWindowRect", width=500, height=900)  # its narrowest
        send("Navigate", url=url)
        yield lambda script: send("ExecuteScript", script=f"return {script}", args=[])["value"], touch


@pytest.mark.parametrize(
    "phone",
    [
        pytest.param(chromium, marks=pytest.mark.needs("chromium", "chromium")),
        pytest.param(firefox, marks=pytest.mark.needs("firefox-esr", "firefox-esr")),
    ],
)
def test_a_tap_opens_a_trial_and_a_swipe_scrolls_the_page(phone, launch, server, client, name):
    study = with_front(client, name, np.array([[n, 100 - n] for n in range(101)]))
    with phone(f"{server.url}/#/studies/{name}", launch) as (evaluate, touch):
        eventually(lambda: evaluate("Boolean(document.querySelector('.js-line'))"), "the plots")
        x, y = evaluate(STAR)
        touch((x + 3, y))
        opened = eventually(lambda: evaluate("document.querySelector('dialog h2')?.textContent"), "a dialog")
        assert opened == f"Trial {study.recommend().trial.number}"
        evaluate("document.querySelector('dialog').close()")
        evaluate(NOTE_CANCELLED)
        touch(*((x + 3 * step, y + 80 - 20 * step) for step in range(10)))
        eventually(lambda: evaluate("document.body.dataset.touchmove"), "the swipe")
        assert evaluate("Object.values(document.body.dataset)") == ["false", "false"]
        if phone is chromium:  # Firefox sends a driven touch to the page, but never to its scrolling
            eventually(lambda: evaluate("scrollY") > 50, "the page to scroll")
        assert evaluate("document.querySelectorAll('.limit').length") == 0
