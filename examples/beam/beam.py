"""A cantilever of rectangular hollow section, with a load at its tip. Usage: python3 beam.py INPUT"""

import sys
from pathlib import Path

STEELS = {"S235": (235, 1.0), "S355": (355, 1.15)}  # yield strength in MPa, and price per kg
MODULUS, DENSITY = 210_000, 7.85e-6  # MPa, kg/mm³

given = dict(line.split() for line in Path(sys.argv[1]).read_text().splitlines())
length, load, height, width, wall = (float(given[name]) for name in ("length", "load", "height", "width", "wall"))
strength, price = STEELS[given["steel"]]

inner_height, inner_width = height - 2 * wall, width - 2 * wall
if min(inner_height, inner_width) <= 0:
    sys.exit("error: the walls overlap")
mass = DENSITY * length * (height * width - inner_height * inner_width)
inertia = (width * height**3 - inner_width * inner_height**3) / 12

print(f"mass = {mass:.2f} kg")
print(f"cost = {mass * price:.2f}")
print(f"sag = {load * length**3 / (3 * MODULUS * inertia):.3f} mm")
print(f"utilisation = {load * length * height / (2 * inertia) / strength:.3f}")
