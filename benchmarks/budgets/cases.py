"""The problems, as studies with simulators. A third was set aside before anything was tuned."""

import contextlib
import importlib.util
import io
import math
import subprocess
import tempfile
import tomllib
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import paretod
from benchmarks.budgets.case import Case, Values, floats, made_up
from benchmarks.budgets.published import from_botorch, from_pymoo, with_noise
from benchmarks.budgets.structured import STRUCTURED
from paretod.space import Params
from paretod.study.spec import StudySpec
from paretod_client.wrapper.output import read_values
from paretod_client.wrapper.templates import fill_file
from paretod_service.evaluators import BuiltIn

EXAMPLES = Path(__file__).parents[2] / "examples"


def _built_in(name: str, variables: int = 0, objectives: int = 0) -> Case:
    problem = paretod.problems.sized(name, variables, objectives)
    bounds = enumerate(zip(problem.lower.tolist(), problem.upper.tolist(), strict=True))
    stated = {
        "variables": {f"x{place}": {"type": "float", "low": low, "high": high} for place, (low, high) in bounds},
        "objectives": {f"f{place}": "min" for place in range(problem.objectives)},
    }
    spec = BuiltIn(name).admit(StudySpec.parse({"name": name, **stated}))

    def simulate(params: Params) -> Values:
        f, g = problem.evaluate([[*params.values()]])
        return dict(zip(spec.results, [*f[0].tolist(), *g[0].tolist()], strict=True))

    return Case(spec, simulate)


def _example(name: str, solve: Callable[[Path], str]) -> Case:
    study = tomllib.loads((EXAMPLES / name / "study.toml").read_text())
    template = (EXAMPLES / name / study.pop("evaluator")["templates"][0]).read_bytes()
    spec = StudySpec.parse(study)

    def simulate(params: Params) -> Values:
        with tempfile.NamedTemporaryFile() as deck:
            Path(deck.name).write_bytes(fill_file(template, params))
            values = read_values(solve(Path(deck.name)), spec.results)
        return {name: values[name] for name in spec.results}

    return Case(spec, simulate)


def _truss() -> Case:
    """Its solver is imported, since starting Python would take a hundred times as long as solving."""
    found: Any = importlib.util.spec_from_file_location("truss", EXAMPLES / "truss" / "truss.py")
    found.loader.exec_module(solver := importlib.util.module_from_spec(found))

    def solve(deck: Path) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            solver.main(deck)
        return printed.getvalue()

    return _example("truss", solve)


def _ngspice(deck: Path) -> str:
    return subprocess.run(["ngspice", "-b", deck], capture_output=True, text=True, check=True).stdout


def _rosenbrock() -> Case:
    """One objective that spans six orders of magnitude, with a simulator that fails in a corner."""

    def simulate(params: Any) -> Values | None:
        x = params["x"]
        value = sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in pairwise(x))
        return None if x[0] + x[3] > 3 else {"f": value}

    return made_up({"x": floats(-5, 5, size=4)}, ["f"], [], simulate)


def _vessel() -> Case:
    """A pressure vessel's cost, with plates in sixteenths of an inch, against its volume."""

    def simulate(params: Any) -> Values:
        shell, head, radius, length = params.values()
        metal = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        cost = metal + (3.1661 * length + 19.84 * radius) * shell**2
        volume = math.pi * radius**2 * (length + 4 * radius / 3)
        return {"cost": cost, "void": -volume, "hoop": 0.0193 * radius - shell, "cap": 0.00954 * radius - head}

    plate = floats(0.0625, 6.25, step=0.0625)
    variables = {"shell": plate, "head": plate, "radius": floats(10, 200), "length": floats(10, 240)}
    return made_up(variables, ["cost", "void"], ["hoop", "cap"], simulate)


TUNING: dict[str, Callable[[], Case]] = {
    "rosenbrock": _rosenbrock,
    "tanaka": partial(_built_in, "tanaka"),
    "kursawe": partial(_built_in, "kursawe"),
    "osyczka2": partial(_built_in, "osyczka2"),
    "golinski": partial(_built_in, "golinski"),
    "truss": _truss,
    "zdt1": partial(_built_in, "zdt1", 30),
    "zdt4": partial(_built_in, "zdt4", 5),
    "wfg4": partial(_built_in, "wfg4", 8, 2),
    "viennet3": partial(_built_in, "viennet3"),
    "dtlz2": partial(_built_in, "dtlz2", 8, 3),
    "dtlz2-8": partial(_built_in, "dtlz2", 12, 8),
    "wfg2": partial(_built_in, "wfg2", 6, 2),
    "disc-brake": partial(from_botorch, "DiscBrake"),
    "welded-beam": partial(from_pymoo, "welded_beam"),
    "mw7": partial(from_pymoo, "mw7", n_var=10),
    "actuator-cs1": partial(from_pymoo, "modact", "cs1"),
    "actuator-cs3": partial(from_pymoo, "modact", "cs3"),
    "branin-currin-noisy": lambda: with_noise(from_botorch("BraninCurrin")),
    "car-side-noisy": lambda: with_noise(from_pymoo("carside")),
}
SET_ASIDE: dict[str, Callable[[], Case]] = {
    "filter": partial(_example, "filter", _ngspice),
    "vessel": _vessel,
    "water": partial(_built_in, "water"),
    "zdt3": partial(_built_in, "zdt3", 15),
    "wfg9": partial(_built_in, "wfg9", 8, 3),
    "dtlz7": partial(_built_in, "dtlz7", 10, 4),
    "mw3": partial(from_pymoo, "mw3"),
    "actuator-ct1": partial(from_pymoo, "modact", "ct1"),
    "vehicle-noisy": lambda: with_noise(from_botorch("VehicleSafety")),
    "dtlz2-noisy": lambda: with_noise(_built_in("dtlz2", 6, 2)),
}


@cache
def case(name: str) -> Case:
    return (TUNING | SET_ASIDE | STRUCTURED)[name]()
