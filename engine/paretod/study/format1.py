"""Snapshots of format 1, which held the search's state beside the trials, and no log of what it had seen."""

from collections.abc import Callable

from paretod.state import State
from paretod.study.search import pack_checkpoint
from paretod.study.search_log import Outcome
from paretod.study.state import StudyState

_WARMED_UP = "the algorithm's saved state came from another release, so it started again from the results"


def migrate(head: State, state: StudyState) -> Callable[[], bytes]:
    """Fill in the log, and return what makes a checkpoint of the search. Opening a study does not need that."""
    log = state.search_log
    ended = (trial for trial in state.trials if trial.completion_index is not None)
    for trial in sorted(ended, key=lambda trial: trial.completion_index or 0):
        log.add_outcome(trial)
    log.draw_count, log.proposed = 1, len(state.trials) - state.imported.total()
    log.warning = _WARMED_UP if head["warmed_up"] else None
    seen = sum(each % 4 <= Outcome.FAILED for each in log.outcomes)

    def checkpoint() -> bytes:
        try:
            saved = head["search"]
            held = [(ticket, state.trials[number]) for number, tickets in saved["tickets"] for ticket in tickets]
            x = state.spec.space.encode_all(trial.params for _, trial in held)
            search = {"algorithm": saved["algorithm"], "seen": seen, "tickets": [each for each, _ in held], "x": x}
            return pack_checkpoint(1, {"algorithm": saved["version"]}, search, saved["generator"])
        except (LookupError, TypeError, ValueError):
            return b"?"  # which cannot be read either, so the search starts again

    return checkpoint
