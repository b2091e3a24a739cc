"""Faults at random under load, and then a comparison of what clients were told with what is stored.

python -m tests.chaos [--faults 240] [--clients 32] [--seed 0] [--plant early-ack] [--cluster]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from tests.chaos import cluster
from tests.chaos.checker import complaints, summary
from tests.chaos.planted import BUGS
from tests.chaos.rig import FAULTS, Rig
from tests.processes import Launcher

parser = argparse.ArgumentParser(prog="python -m tests.chaos")
parser.add_argument("--faults", type=int, default=240)
parser.add_argument("--clients", type=int, default=32)
parser.add_argument("--seed", type=int, default=0, help="It fixes the order of the faults, but not their timing.")
parser.add_argument("--plant", choices=BUGS, action="append", default=[], help="Give the coordinators this bug.")
parser.add_argument("--cluster", action="store_true", help="With failovers, and with work on Ray.")
options = parser.parse_args()
kind_of_rig, kinds = (cluster.ClusterRig, cluster.FAULTS) if options.cluster else (Rig, FAULTS)

folder, started = Path(tempfile.mkdtemp(prefix="paretod-chaos-")), time.monotonic()
print(f"The logs are in {folder}.", flush=True)
with Launcher(folder) as launch, kind_of_rig(launch, options.clients, options.plant) as rig:
    rig.suffer((kinds * options.faults)[: options.faults], options.seed)
    record = rig.finish()
for kind in kinds:
    print(f"{rig.suffered[kind]:5}  {kind}")
print(f"{summary(record)}, in {time.monotonic() - started:.0f} s.")
found = complaints(record)
for kind, cases in found.items():
    print(f"{kind}: {len(cases)}, such as {cases[0]}")
print(
    "The promise is broken."
    if found
    else "Nothing was lost or doubled, no id was reused, and each budget is exact."
)
sys.exit(bool(found))
