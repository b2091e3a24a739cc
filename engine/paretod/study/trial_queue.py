"""The trials that wait to be handed out."""

from collections.abc import Iterator

from paretod.study.trials import Trial


class TrialQueue:
    """Those that were out before go first. One that a revision left outside of the study waits for another."""

    def __init__(self) -> None:
        # Dicts serve as ordered sets.
        self.requeued: dict[Trial, None] = {}
        self._new: dict[Trial, None] = {}

    def add(self, trial: Trial) -> None:
        if not trial.outside:
            (self._new if trial.started is None else self.requeued)[trial] = None

    def remove(self, trial: Trial) -> None:
        self._new.pop(trial, None)
        self.requeued.pop(trial, None)

    def __iter__(self) -> Iterator[Trial]:
        yield from self.requeued
        yield from self._new

    def __len__(self) -> int:
        return len(self.requeued) + len(self._new)
