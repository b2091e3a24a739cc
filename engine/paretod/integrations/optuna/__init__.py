"""paretod's search as an Optuna sampler, and Optuna's studies as paretod's.

The names in `__all__` are public and keep working in every release.
"""

from paretod.integrations import require

require("optuna")

from paretod.integrations.optuna.importing import import_study  # noqa: E402
from paretod.integrations.optuna.sampler import Sampler  # noqa: E402

__all__ = ["Sampler", "import_study"]
