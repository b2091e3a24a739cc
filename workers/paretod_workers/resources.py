"""What one evaluation asks of Ray."""

from collections.abc import Collection, Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from paretod_common.errors import unexpected
from paretod_workers.cluster import Resources


def _in_ray_names(stated: dict[str, float]) -> dict[str, float]:
    for name, amount in stated.items():
        if name in ("", "memory", "object_store_memory"):
            raise unexpected(name, "cpu, gpu or a name of your own, such as licence")
        if not (amount == 0 or 0.001 <= amount < 1 or amount.is_integer()):
            raise unexpected(amount, "a whole number, or a fraction from 0.001 to 1", name)
    return {name.upper() if name.lower() in ("cpu", "gpu") else name: amount for name, amount in stated.items()}


StatedResources = Annotated[dict[str, Annotated[float, Field(ge=0, le=1e9)]], AfterValidator(_in_ray_names)]


class Plan(NamedTuple):
    resources: Resources
    slots: int | None
    """How many evaluations the nodes can run at once; None if nothing limits them."""
    warnings: list[str]


def plan(stated: Resources, nodes: Collection[Resources], *, local: bool) -> Plan:
    """What to ask of Ray. On a cluster an evaluation takes a CPU by default; locally, only what is stated."""
    resources, warnings = {"CPU": 0.0 if local else 1.0, **stated}, []
    for name in stated:
        if local and name not in ("CPU", "GPU") and not any(name in node for node in nodes):
            del resources[name]
            warnings.append(
                f"only `workers` limits the use of {name}; say how many there are with --resource {name}=N"
            )
    needed = {name: amount for name, amount in resources.items() if amount > 0}
    if not needed:
        return Plan(resources, None, warnings)
    slots = sum(min(int(node.get(name, 0) / amount + 1e-9) for name, amount in needed.items()) for node in nodes)
    return Plan(resources, slots, warnings)


def describe(resources: Mapping[str, float]) -> str:
    return " and ".join(f"{amount:g} {name}" for name, amount in resources.items() if amount)
