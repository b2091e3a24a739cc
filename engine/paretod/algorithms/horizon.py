"""The option of methods whose search changes as the budget is spent."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from paretod.search import Options, ProblemInfo
from paretod.validation import Whole, whole

_WITHOUT_A_BUDGET = 25_000


class HorizonOptions(Options):
    horizon: Annotated[Whole, whole(1)] = Field(
        _WITHOUT_A_BUDGET, description="The evaluations over which the search narrows; by default the first budget."
    )

    @classmethod
    def defaults(cls, setting: ProblemInfo) -> dict[str, Any]:
        return super().defaults(setting) | {"horizon": setting.budget or _WITHOUT_A_BUDGET}

    def spent(self, evaluations: Any) -> Any:
        """The share of the horizon, 1 at most, after a number of evaluations or an array of them."""
        return np.minimum(1.0, evaluations / self.horizon)
