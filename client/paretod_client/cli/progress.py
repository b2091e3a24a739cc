"""Shows how a study or a campaign is getting on: a bar on a terminal, and plain lines anywhere else."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Self, TypeVar

from paretod_client.cli.display import failures_of, say
from paretod_client.records import CampaignStatus, Status

if TYPE_CHECKING:
    from rich.progress import Progress

_POLL_SECONDS = 0.25
_RATE_WINDOW = 50  # the rate is taken over the last so many changes
_FIRST_LINE_GAP, _LONGEST_LINE_GAP = 2.0, 60.0

_Status = TypeVar("_Status", Status, CampaignStatus)


def follow(fetch: Callable[[], _Status], is_over: Callable[[_Status], bool], if_interrupted: str) -> _Status:
    """Show progress until it is over, and return the last status."""
    with interruptible(if_interrupted), ProgressBar() as bar:
        while True:
            bar.update(status := fetch())
            if is_over(status):
                return status
            time.sleep(_POLL_SECONDS)


@contextmanager
def interruptible(note: str) -> Iterator[None]:
    """Answer Ctrl-C with one line."""
    try:
        yield
    except KeyboardInterrupt:
        say(note)
        raise


class ProgressBar:
    def __init__(self) -> None:
        self._bar = _new_bar() if sys.stderr.isatty() else None
        self._samples: deque[tuple[float, int]] = deque(maxlen=_RATE_WINDOW)
        self._warned: set[str] = set()
        self._failed_before, self._failure_shown = 0, False
        self._line = self._printed = ""
        self._next_line, self._line_gap = 0.0, _FIRST_LINE_GAP

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        elif self._line != self._printed:
            say(self._line)

    def update(self, status: Status | CampaignStatus) -> None:
        if isinstance(status, Status):
            unit, total, fact = "trial", status.spec["budget"], f"front {status.front_size}"
            failed, failures = status.counts.failed - status.aborted, failures_of(status)
        else:
            unit, total, fact = "run", status.counts.total, f"{status.counts.running} running"
            failed, failures = status.counts.failed, f"{status.counts.failed} failed"
        now, finished = time.monotonic(), status.counts.finished
        if not self._samples or finished != self._samples[-1][1]:
            self._samples.append((now, finished))
        self._mention(status, unit, failed)
        facts = [f"{finished}/{total} {unit}s" if total else f"{finished} {unit}s"]
        facts += self._pace(now, total if status.state == "running" else None)
        facts += [fact, failures]
        text = ", ".join(facts + (["paused"] if status.state == "paused" else []))
        self._line = f"{status.name}: {text}"
        if self._bar:
            task = self._bar.task_ids[0]
            self._bar.update(task, description=status.name, total=total, completed=finished, facts=text)
        elif now >= self._next_line:
            say(self._line)
            self._printed, self._next_line = self._line, now + self._line_gap
            self._line_gap = min(1.5 * self._line_gap, _LONGEST_LINE_GAP)

    def _mention(self, status: Status | CampaignStatus, unit: str, failed: int) -> None:
        for warning in status.warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                say(f"warning: {warning}")
        if len(self._samples) == 1:
            self._failed_before = failed
        elif failed > self._failed_before and not self._failure_shown:
            self._failure_shown = True
            say(f"A {unit} failed, and later failures will only be counted: {status.last_error}")

    def _pace(self, now: float, total: int | None) -> list[str]:
        (since, before), (_, finished) = self._samples[0], self._samples[-1]
        if finished <= before:
            return []
        rate = (finished - before) / (now - since)
        unit, seconds = ("s", 1) if rate >= 1 else ("min", 60) if rate >= 1 / 60 else ("h", 3600)
        pace = [f"{rate * seconds:.1f}/{unit}"]
        if total:
            left = min((total - finished) / rate, 1e9)
            pace.append(f"{timedelta(seconds=round(left))} left")
        return pace


def _new_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TextColumn("{task.fields[facts]}", markup=False),
    )
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    bar.add_task("", total=None, facts="")
    return bar
