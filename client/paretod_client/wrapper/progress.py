"""A running trial's intermediate values: picked up from what it writes, thinned, and sent on."""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from paretod_client.wrapper.call_function import PROGRESS_FILE
from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.extraction import Extraction
from paretod_client.wrapper.fields import STEP
from paretod_client.wrapper.growing import GrowingFile, Tail
from paretod_client.wrapper.logs import Logs

REFUSED = "its intermediate values were refused: {}"

_LOOK_SECONDS = 0.2
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.5, 10.0  # between sends. It grows with the trial's age
_FIRST_SPREAD = 20  # points beside the extremes. The second send has half as many, the third a third
_UNBUFFERED = {"PYTHONUNBUFFERED": "1", "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}


class Point(NamedTuple):
    step: float
    values: dict[str, float | None]
    """None stands for NaN."""


Send = Callable[[list[Point]], None]


def can_report(evaluator: Evaluator, watched: Sequence[str]) -> bool:
    return bool(watched or evaluator.progress or evaluator.function)


class Monitor:
    """Follows one trial. With nowhere to `send`, or nothing to look for, it does nothing."""

    def __init__(self, evaluator: Evaluator, folder: Path, watched: Sequence[str], send: Send | None) -> None:
        self._folder, self._send = folder, send
        self._wanted = dict.fromkeys(watched, Extraction()) | evaluator.progress if send else {}
        self._calls = Tail(folder / PROGRESS_FILE) if send and evaluator.function else None
        self._files = [self._follow(file, file) for file in {each.file for each in self._wanted.values()} if file]
        self._logs: list[GrowingFile] = []
        self._step: float | None = None
        self._last_steps: dict[str, float] = {}
        self._points: list[Point] = []
        self._started = self._looked = self._sent = time.monotonic()
        self.sends = 0
        self.env = _UNBUFFERED if self._wanted else {}
        """So that lines are written when they are printed."""

    def begin(self, logs: Logs) -> None:
        if any(each.file is None for each in self._wanted.values()):
            self._logs = [self._follow(logs.stdout), self._follow(logs.stderr, has_tables=False)]

    def poll(self) -> None:
        """Call it often while a step runs."""
        if (now := time.monotonic()) >= self._looked + _LOOK_SECONDS:
            self.look()
            if now >= self._sent + min(max((now - self._started) / 20, _SHORTEST_PAUSE), _LONGEST_PAUSE):
                self.flush()

    def look(self, *, is_whole: bool = False) -> None:
        for file in self._logs + self._files:
            for values in file.read(is_whole=is_whole):
                self._add(values)
        if self._calls:
            self._points += points_in(self._calls.read())
        self._points = thinned(self._points, 10 * _FIRST_SPREAD)
        self._looked = time.monotonic()

    def flush(self) -> None:
        if self._send and self._points:
            self.sends += 1
            points, self._points = thinned(self._points, _FIRST_SPREAD // self.sends), []
            self._send(points)
            self._sent = time.monotonic()

    def _follow(self, path: str, file: str | None = None, *, has_tables: bool = True) -> GrowingFile:
        wanted = {STEP: Extraction(file)} | self._wanted
        here = {
            name: each for name, each in wanted.items() if each.file == file and (has_tables or not each.column)
        }
        return GrowingFile(self._folder / path, here)

    def _add(self, line: dict[str, float | None]) -> None:
        """Unless the evaluator names it, a step holds only for its own line. Alone, it may be a step's size."""
        stated = line.pop(STEP, None)
        if STEP in self._wanted:
            stated = self._step = self._step if stated is None else stated
        for name, value in line.items():
            step = self._last_steps[name] = self._last_steps.get(name, 0) + 1 if stated is None else stated
            if not self._points or self._points[-1].step != step or name in self._points[-1].values:
                self._points.append(Point(step, {}))
            self._points[-1].values[name] = value


def points_in(lines: str) -> list[Point]:
    """As a function or a job has written them, each in JSON. A full disk may have cut one short."""
    points = []
    for line in lines.splitlines():
        with suppress(ValueError):
            points.append(Point(*json.loads(line)))
    return points


def thinned(points: list[Point], spread: int) -> list[Point]:
    """About `spread` of them, and all that could break a limit: each name's lowest, highest, first NaN and last."""
    if len(points) <= spread:
        return points
    kept = {len(points) * index // spread for index in range(spread)}
    for name in {name for point in points for name in point.values}:
        series = {at: point.values[name] for at, point in enumerate(points) if name in point.values}
        numbers = {at: value for at, value in series.items() if value is not None}
        kept |= {max(series), min(series.keys() - numbers.keys(), default=max(series))}
        kept |= {pick(numbers, key=numbers.__getitem__) for pick in (min, max) if numbers}
    return [points[at] for at in sorted(kept)]
