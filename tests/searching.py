"""How hard the generated tests search. `EFFORT=50 pytest -m generated` tries fifty times as many, at random."""

import os

from hypothesis import HealthCheck, settings

EFFORT = int(os.environ.get("EFFORT", 1))


def effort(examples, **others):
    fixed = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    return settings(max_examples=examples * EFFORT, derandomize=EFFORT == 1, **fixed, **others)
