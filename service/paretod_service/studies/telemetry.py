"""What happens to a study, told to the log and to the metrics once it is stored."""

import logging
import time
from collections import Counter
from collections.abc import Iterable
from logging import DEBUG, INFO

from paretod.study import events
from paretod.study.study import Study
from paretod_common.errors import quote
from paretod_service import metrics

_LONGEST_ERROR = 500

log = logging.getLogger(__name__)


def log_events(study: Study, stored: Iterable[events.Event]) -> None:
    name, counts = study.spec.name, Counter[str]()

    def of_trial(level: int, number: int, what: str, why: str | None = None) -> None:
        counts[what] += 1
        if log.isEnabledFor(level):
            trial, cause = study.state.trials[number], f": {quote(why, _LONGEST_ERROR)}" if why else ""
            log.log(
                level, "study %s trial %s %s, worker %s%s", quote(name), trial.id, what, quote(trial.worker), cause
            )

    for event in stored:
        match event:
            case events.Leased():
                for number in event.numbers:
                    of_trial(DEBUG, number, "handed_out")
            case events.Finished(error=None):
                of_trial(DEBUG, event.number, "complete")
            case events.Finished():
                of_trial(INFO, event.number, "failed", event.error)
            case events.Aborted():
                of_trial(INFO, event.number, "failed", event.error)
            case events.Requeued():
                of_trial(INFO, event.number, "lost" if event.cause == "lost" else "requeued", event.error)
            case events.Imported():
                counts["imported"] += 1
            case events.Paused():
                announce(name, f"paused: {quote(event.detail or event.reason, _LONGEST_ERROR)}")
            case events.Resumed():
                announce(name, "resumed")
            case events.Revised():
                announce(name, f"revised: {quote(event.changes, _LONGEST_ERROR)}")
            case events.LimitsChanged():
                announce(name, f"changed: {quote(event.changes, _LONGEST_ERROR)}")
    for what, count in counts.items():
        metrics.TRIALS.labels(name, what).inc(count)
    if counts and not study.state.pending and (status := study.status(time.time())).state == "finished":
        announce(name, f"finished: {status.reason}")


def announce(name: str, what: str) -> None:
    log.info("study %s %s", quote(name), what)


def forget(name: str) -> None:
    metrics.TRIALS.remove_by_labels({"study": name})
