"""Speed beside the peers, on one thread each. `python -m benchmarks.speed --help` lists the parts."""

import os

for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
