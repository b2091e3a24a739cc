"""Clients that cost little, so that on a small machine it is the server that is measured."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Any

import numpy as np
import orjson

import paretod

VARIABLES = [f"x{place}" for place in range(10)]

Post = Callable[[str, object], Awaitable[Any]]


def spec(name: str, objectives: int = 2) -> dict[str, Any]:
    return {
        "name": name,
        "variables": {each: {"type": "float", "low": 0, "high": 1} for each in VARIABLES},
        "objectives": {f"f{place}": "min" for place in range(objectives)},
        "algorithm": "nsga2",
        "seed": 1,
    }


class Simulator:
    """ZDT1 for two objectives, and DTLZ2 for more."""

    def __init__(self, objectives: int = 2) -> None:
        size = {"objectives": objectives} if objectives > 2 else {}
        self._problem = paretod.problem("dtlz2" if size else "zdt1", variables=len(VARIABLES), **size)
        self._names = [f"f{place}" for place in range(objectives)]

    def __call__(self, designs: Sequence[dict[str, float]]) -> list[dict[str, float]]:
        f, _ = self._problem.evaluate(np.array([[*params.values()] for params in designs]))
        return [dict(zip(self._names, row, strict=True)) for row in f.tolist()]

    def results(self, trials: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
        told = self([trial["params"] for trial in trials]) if trials else []
        return [{"id": trial["id"], "values": values} for trial, values in zip(trials, told, strict=True)]


@asynccontextmanager
async def connection(port: int) -> AsyncIterator[Post]:
    reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=2**24)

    async def post(path: str, document: object) -> Any:
        body = orjson.dumps(document)
        head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
        writer.write(head.encode() + body)
        status = await reader.readuntil(b"\r\n\r\n")
        reply = await reader.readexactly(int(status.partition(b"content-length:")[2].partition(b"\r")[0]))
        if not status.startswith(b"HTTP/1.1 20"):
            raise RuntimeError(reply.decode())
        return orjson.loads(reply)

    try:
        yield post
    finally:
        writer.close()


async def create(port: int, document: dict[str, Any]) -> None:
    async with connection(port) as post:
        await post("/v1/studies", document)


async def trials_per_second(
    port: int, name: str, objectives: int, clients: int, batch: int, trials: int, *, bare: bool = False
) -> float:
    """Each request tells a batch and asks for the next. The bare route is sent as much, and hands out nothing."""
    simulator, rounds = Simulator(objectives), math.ceil(trials / clients / batch)
    path = "/append" if bare else f"/v1/studies/{name}/tell"
    made_up = [{"id": "17-9f3a2c41d0", "params": dict.fromkeys(VARIABLES, 0.3)}] * batch

    async def client() -> None:
        async with connection(port) as post:
            held = made_up if bare else []
            for left in range(rounds - bare, -1, -1):
                ask = {"count": batch} if left else None
                held = (await post(path, {"results": simulator.results(held), "ask": ask})).get("trials", made_up)

    started = time.perf_counter()
    await asyncio.gather(*(client() for _ in range(clients)))
    return rounds * clients * batch / (time.perf_counter() - started)
