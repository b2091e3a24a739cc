"""The times when workers could not have renewed their leases, and so must not be blamed for silence."""

import math
import time


class Outages:
    def __init__(self) -> None:
        self._noted: list[tuple[float, float]] = []  # lengths and ends; one that a longer one followed is dropped

    def note(self, seconds: float = math.inf) -> None:
        """One has ended just now."""
        self._noted = [*(each for each in self._noted if each[0] > seconds), (seconds, time.time())]

    def last(self, longer_than: float) -> float:
        """When the latest such one ended."""
        return max((end for length, end in self._noted if length > longer_than), default=-math.inf)
