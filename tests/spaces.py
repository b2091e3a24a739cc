"""Variables in few words, and a study that has a catalogue, nested conditions and a mixture."""

from paretod.study.spec import StudySpec


def floats(low, high, **more):
    return {"type": "float", "low": low, "high": high, **more}


def ints(low, high, **more):
    return {"type": "int", "low": low, "high": high, **more}


def choice(*values, **more):
    return {"type": "choice", "values": [*values], **more}


def mixture(size, **more):
    return {"type": "mixture", "size": size, **more}


def space_of(**variables):
    return StudySpec.parse({"name": "s", "variables": variables}).space


BRACKET = {
    "variables": {
        "rib": floats(1, 5, when="ribs > 0"),
        "ribs": ints(0, 2),
        "bolt": choice("M6", "M8", "M10", ordered=True),
        "coating": choice(None, "zinc", when="bolt >= 'M8'"),
        "holes": {"type": "permutation", "size": 3, "when": "rib > 3"},
        "blend": mixture(3, low=0.05, high=0.8),
    },
    "objectives": {"mass": "min", "sag": "min"},
}


def weigh(params):
    mass = 1 + params["ribs"] * params.get("rib", 0) + params["blend"][0]
    return {"mass": mass, "sag": 1 / mass + params["blend"][1]}
