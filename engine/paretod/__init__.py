"""Multi-objective optimisation in process: the mathematics behind the paretod service.

The names in `__all__` are public and keep working in every release. Every other submodule is private.
"""

from paretod import indicators
from paretod.optimisation import Result, minimize
from paretod.problems import Problem, problem
from paretod_common.errors import InvalidInput

__all__ = ["InvalidInput", "Problem", "Result", "indicators", "minimize", "problem"]
