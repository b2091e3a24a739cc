import argparse
import importlib

PARTS = (
    "engine",
    "startup",
    "service",
    "processes",
    "growth",
    "isolation",
    "searches",
    "overload",
    "dashboard",
    "wrapper",
    "workers",
    "campaigns",
    "scaling",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description="Prints Markdown tables.")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"Of {', '.join(PARTS)}; by default all.")
parser.add_argument("--repeats", type=int, default=5)
arguments = parser.parse_args()
for unknown in set(arguments.parts) - set(PARTS):
    parser.error(f"got {unknown}, expected one of {', '.join(PARTS)}")
for part in arguments.parts or PARTS:
    importlib.import_module(f"benchmarks.speed.{part}").run(arguments.repeats)
