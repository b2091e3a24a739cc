"""The folders that a study's trials run in."""

import re
import shutil
import tempfile
from collections.abc import Collection
from pathlib import Path

import platformdirs

_LONGEST_NAME = 200  # bytes


def default_data_dir() -> Path:
    return platformdirs.user_data_path("paretod", appauthor=False)


def make_folder(root: Path, trial_id: str) -> Path:
    """A new, empty folder. Another attempt at the same trial may still be running in the first choice."""
    name = folder_name(trial_id)
    try:
        (root / name).mkdir(parents=True)
    except FileExistsError:
        return Path(tempfile.mkdtemp(prefix=f"{name}.", dir=root))
    return root / name


def remove_attempts(folder: Path) -> None:
    """Remove a trial's folder, and those of the earlier attempts that kept it from its first choice."""
    name, is_second_choice, _ = folder.name.partition(".")
    if is_second_choice:
        remove_folders(folder.parent, [name])
    else:
        shutil.rmtree(folder, ignore_errors=True)


def remove_folders(root: Path, trial_ids: Collection[str]) -> None:
    """Remove the folders of every attempt at these trials."""
    names = set(map(folder_name, trial_ids))
    for folder in list(root.glob("*")):
        if folder.name.partition(".")[0] in names:
            shutil.rmtree(folder, ignore_errors=True)


def folder_name(text: str) -> str:
    """One part of a path, whatever the text. Two texts may get the same."""
    return re.sub(r"[^\w-]", "_", text).encode()[:_LONGEST_NAME].decode(errors="ignore") or "_"
