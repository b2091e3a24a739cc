"""An algorithm's pending designs, by ticket."""

from collections.abc import Sequence

import numpy as np

from paretod.algorithms.base import Proposal
from paretod.arrays import FloatArray
from paretod.state import State


class Tickets:
    """Holds a row for each ticket: its design, and after that any notes on how the design was made."""

    def __init__(self) -> None:
        self._rows: dict[int, FloatArray] = {}
        # The latest tickets mostly come back together, and are filed one by one only if they do not.
        self._latest, self._latest_rows = range(0), np.empty((0, 0))

    def __len__(self) -> int:
        return len(self._rows) + len(self._latest)

    def issue(self, rows: FloatArray, width: int | None = None) -> Proposal:
        """Give each row a new ticket. `width` is the number of genes, if the rows hold notes too."""
        self._filed()
        self._latest, self._latest_rows = range(self._latest.stop, self._latest.stop + len(rows)), rows.copy()
        return Proposal(self._latest, np.ascontiguousarray(rows[:, :width]))

    def redeem(self, tickets: Sequence[int]) -> FloatArray:
        """Remove the tickets, and return their rows."""
        if tickets == self._latest and tickets:
            self._latest = range(self._latest.stop, self._latest.stop)
            return self._latest_rows
        return np.array([*map(self._filed().pop, tickets)])

    def rows(self) -> FloatArray:
        """The rows of all pending tickets."""
        return np.array([*self._filed().values()])

    def _filed(self) -> dict[int, FloatArray]:
        if self._latest:
            self._rows.update(zip(self._latest, self._latest_rows, strict=True))
            self._latest = range(self._latest.stop, self._latest.stop)
        return self._rows

    def save(self) -> State:
        return {"issued": self._latest.stop, "out": list(self._filed()), "x": self.rows()}

    def restore(self, state: State) -> None:
        self._latest = range(state["issued"], state["issued"])
        self._rows = dict(zip(state["out"], state["x"], strict=True))
