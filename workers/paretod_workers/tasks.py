"""What runs on Ray's workers. Arguments and results are plain values, and nodes find each task by its name."""

import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.folders import remove_folders
from paretod_client.wrapper.progress import Point
from paretod_client.wrapper.saving import choose
from paretod_client.wrapper.trial import Design, run_trial
from paretod_workers import transfer
from paretod_workers.built_in import solve
from paretod_workers.environment import restore_home

_WAKE_SECONDS = 0.05  # Ray's interrupt does not end a wait


def simulate(
    evaluator: dict[str, Any], root: str, design: list[Any], wanted: list[str], max_bytes: int, **options: Any
) -> tuple[dict[str, Any], transfer.Sent, list[str]]:
    """The report, the files that the evaluator saves, and why any of them is left out."""
    restore_home()
    packed, sent, omissions = Evaluator(**evaluator), transfer.Sent(), list[str]()

    def collect(folder: Path) -> None:
        if packed.save:
            sent.update(transfer.send(choose(folder, packed.save, max_bytes, omissions), omissions))

    report = run_trial(packed, _on_this_node(root), Design(*design), wanted, collect=collect, **options)
    return report, sent, omissions


def simulate_with_progress(**arguments: Any) -> Iterator[tuple[bool, Any]]:
    """Each batch of intermediate values after False, and then what `simulate` returns after True."""
    stop, news = threading.Event(), SimpleQueue[list[Point] | None]()
    with ThreadPoolExecutor(1) as thread:
        try:
            outcome = thread.submit(simulate, **arguments, stop=stop, send=news.put)
            outcome.add_done_callback(lambda _: news.put(None))
            while True:
                with suppress(Empty):
                    if (points := news.get(timeout=_WAKE_SECONDS)) is None:
                        break
                    yield False, [*map(tuple, points)]
        finally:
            stop.set()
    yield True, outcome.result()


def compete(
    runs: list[dict[str, Any]], files: dict[str, bytes], root: str, evaluator: dict[str, Any] | None = None
) -> dict[str, Any]:
    """Make or measure a batch of a campaign's runs."""
    restore_home()
    from paretod_workers.campaign_runs import run_batch

    return run_batch(runs, files, Evaluator(**evaluator) if evaluator else None, partial(_on_this_node, root))


def prune(root: str, trial_ids: list[str]) -> None:
    remove_folders(_on_this_node(root), trial_ids)


def _on_this_node(root: str) -> Path:
    """The coordinator's choice of folder, unless this node does not let us write there."""
    with suppress(OSError):
        Path(root).mkdir(parents=True, exist_ok=True)
    if os.access(root, os.W_OK):
        return Path(root)
    return Path(tempfile.gettempdir()) / f"paretod-{os.getuid()}-{Path(root).name}"


TASKS: dict[str, Callable[..., Any]] = {
    task.__name__: task for task in (simulate, simulate_with_progress, solve, compete, prune)
}
