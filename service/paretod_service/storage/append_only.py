"""The embedded Valkey's append-only files: what must be mended or refused before it reads them."""

import os
from pathlib import Path

from paretod_service.errors import CannotServe

_WRITES = "appendonlydir/*.incr.aof"
_BLOCK = 2**16


def check_manifest(folder: Path) -> None:
    """Without the list of its files, Valkey would start empty and write over them."""
    if not any(path.stat().st_size for path in folder.glob("appendonlydir/*.manifest")) and any(
        path.stat().st_size for path in folder.glob(_WRITES)
    ):
        raise damaged(folder, "lack their manifest")


def damaged(folder: Path, how: str) -> CannotServe:
    advice = "Nothing was changed. Restore a backup into a new data folder, or see docs/operations.md"
    return CannotServe(f"the files in {folder} {how}. {advice}")


def trim_zeros(folder: Path) -> bool:
    """Cut off the zeros that a power cut can leave at the end, if any. Valkey drops half a write, but not those."""
    has_cut = False
    for path in folder.glob(_WRITES):
        with path.open("r+b") as file:
            size = end = file.seek(0, os.SEEK_END)
            while end:
                start = file.seek(max(0, end - _BLOCK))
                if (end := start + len(file.read(end - start).rstrip(b"\0"))) > start:
                    break
            if end < size:  # a whole write ends in a line break, so none is cut
                file.truncate(end)
                has_cut = True
    return has_cut
