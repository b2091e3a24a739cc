"""A built-in problem as a study's evaluator."""

import socket
from typing import Any

from paretod_client.records import flatten
from paretod_workers.environment import restore_home


def solve(problem: str, objectives: list[str], trial_id: str, params: dict[str, Any]) -> dict[str, Any]:
    """Evaluate a built-in problem. It is installed code, so it needs no folder and no process of its own."""
    restore_home()
    # Takes a second, which a worker that only runs commands need not spend.
    from paretod.problems import constraint_names, sized

    x = list(flatten(params).values())
    built = sized(problem, len(x), len(objectives))
    f, g = built.evaluate(x)
    return {
        "id": trial_id,
        "node": socket.gethostname(),
        "values": dict(zip(objectives + constraint_names(built), f[0].tolist() + g[0].tolist(), strict=True)),
    }
