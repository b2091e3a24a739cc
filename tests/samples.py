"""Studies and simulators that several tests share."""

BEAM = {
    "variables": {"h": {"type": "float", "low": 0.1, "high": 5}, "w": {"type": "float", "low": 1, "high": 2}},
    "objectives": {"cost": "min", "sag": "min"},
    "seed": 1,
}

MIXED = {
    "variables": {
        "height": {"type": "float", "low": 0.1, "high": 5, "log": True},
        "gap": {"type": "float", "low": 0, "high": 1, "step": 0.05},
        "ribs": {"type": "int", "low": 1, "high": 9},
        "shape": {"type": "float", "low": 0, "high": 1, "size": 3},
        "steel": {"type": "choice", "values": ["S235", "S355", 7, None]},
        "order": {"type": "permutation", "size": 6},
        "fixed": {"type": "float", "low": 2, "high": 2},
    },
    "objectives": {"mass": "min", "stiffness": "max"},
    "constraints": {"stress": {"max": 3}},
    "seed": 1,
}

QUICK = BEAM | {"algorithm": "abyss"}
"""For tests of what is around the search, which need not wait for a model."""


def beam(params):
    return {"cost": params["h"] * params["w"], "sag": params["w"] / params["h"] ** 3}


def mixed(params):
    disorder = sum(abs(place - item) for place, item in enumerate(params["order"]))
    waste = sum(params["shape"]) + disorder / 6 + (params["steel"] != "S355") + abs(params["gap"] - 0.3)
    stiffness = params["height"] + params["ribs"] / 3
    return {"mass": stiffness**2 / 8 + waste, "stiffness": stiffness, "stress": 9 / params["ribs"]}


def designs(study):
    return [(trial.params, trial.values) for trial in study.trials()]


def dominates(a, b):
    return all(x <= y for x, y in zip(a, b, strict=True)) and tuple(a) != tuple(b)


STUDY_FILE = """
budget = {budget}
workers = {workers}
seed = 3
algorithm = "abyss"

[variables]
h = {{ type = "float", low = 0.1, high = 5 }}
w = {{ type = "float", low = 1, high = 2 }}

[objectives]
cost = "min"
sag = "min"

[evaluator]
{evaluator}
"""

AWK = """command = ["awk", "BEGIN { print \\"cost =\\", {{h}} * {{w}}; print \\"sag =\\", {{w}} / {{h}} }"]"""


def study_file(evaluator=AWK, budget=20, workers=2):
    return STUDY_FILE.format(evaluator=evaluator, budget=budget, workers=workers)
