"""What runs on Ray's workers. Arguments and results are plain values, and nodes find each task by its name."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from paretod_client.wrapper.evaluator import Evaluator
from paretod_client.wrapper.folders import remove_folders
from paretod_client.wrapper.saving import choose
from paretod_client.wrapper.trial import Design, run_trial
from paretod_workers import transfer
from paretod_workers.built_in import solve
from paretod_workers.environment import restore_home


def simulate(evaluator: dict[str, Any], root: str, design: list[Any], wanted: list[str]) -> dict[str, Any]:
    restore_home()
    return run_trial(Evaluator(**evaluator), _on_this_node(root), Design(*design), wanted)


def simulate_and_send(
    evaluator: dict[str, Any], root: str, design: list[Any], wanted: list[str], max_bytes: int
) -> tuple[dict[str, Any], transfer.Sent, list[str]]:
    """The report, the files that the evaluator saves, and why any of them is left out."""
    restore_home()
    packed, sent, omissions = Evaluator(**evaluator), transfer.Sent(), list[str]()

    def collect(folder: Path) -> None:
        sent.update(transfer.send(choose(folder, packed.save, max_bytes, omissions), omissions))

    return run_trial(packed, _on_this_node(root), Design(*design), wanted, collect=collect), sent, omissions


def compete(runs: list[dict[str, Any]], root: str, evaluator: dict[str, Any] | None = None) -> dict[str, Any]:
    """Make a batch of a campaign's runs."""
    restore_home()
    from paretod_workers.campaign_runs import run_batch

    return run_batch(runs, Evaluator(**evaluator) if evaluator else None, partial(_on_this_node, root))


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
    task.__name__: task for task in (simulate, simulate_and_send, solve, compete, prune)
}
