"""A client of the chaos run: the SDK's `optimize` on study after study, with a diary of all that it said and heard.

python -m tests.chaos.worker NUMBER GROUP FOLDER PORT PORT
"""

import json
import os
import random
import signal
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import httpx

from paretod_client import Client
from tests.samples import MIXED, mixed

BUDGET = 150
LEASE_SECONDS = 3

_ALGORITHMS = ("abyss", "nsga2-sbs", "grea", "moead-ep")


class Witness(httpx.HTTPTransport):
    """Also a load balancer, which turns to the other coordinator after a failure."""

    def __init__(self, diary, ports):
        super().__init__(verify=False)
        self._diary, self._ports = os.open(diary, os.O_WRONLY | os.O_APPEND | os.O_CREAT), ports

    def handle_request(self, request):
        *_, study, route = request.url.path.split("/")
        note = {"study": study, "key": request.headers.get("Idempotency-Key")}
        if route == "tell":
            self._write(note | {"said": json.loads(request.content)["results"]})
        request.url = request.url.copy_with(port=(port := self._ports[0]))
        try:
            response = super().handle_request(request)
            response.read()
        except httpx.TransportError:
            self._ports.sort(key=lambda each: each == port)
            raise
        if route == "tell" and response.status_code == 200:
            self._write(note | {"heard": response.json()})
        elif response.status_code not in (200, 201, 429, 503):
            self._write(note | {"refused": response.text})
        return response

    def _write(self, note):
        os.write(self._diary, json.dumps(note).encode() + b"\n")


def simulate(params):
    time.sleep(random.uniform(0.05, 0.25))
    if random.random() < 0.05:
        raise ArithmeticError("diverged")
    return mixed(params) | {"attempt": uuid.uuid4().hex}  # so that two runs of one design can be told apart


def main(number, group, folder, ports):
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    witness, bookmark = Witness(folder / f"diary-{number}", ports), folder / f"round-{number}"
    client = Client(timeout=3, retry_seconds=600, data_dir=folder / f"data-{number}", transport=witness)
    bookmark.touch()
    while True:
        place = bookmark.stat().st_size
        algorithm = _ALGORITHMS[(group + place) % len(_ALGORITHMS)]
        study = client.create_study(f"{group}-{place}", **MIXED, algorithm=algorithm, budget=BUDGET)
        study.optimize(simulate, workers=2, lease_seconds=LEASE_SECONDS)
        if (folder / "enough").exists():
            return
        os.truncate(bookmark, place + 1)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main(int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]), [*map(int, sys.argv[4:])])
