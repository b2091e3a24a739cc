"""Results that the server could not be told yet, on disk so that they outlive this process.

A file is never changed, only replaced by one of another name, so any process may deliver and remove one.
This is a stored format: `{"format": 1, "url": ..., "study": ..., "trials": [report, with its params]}`.
"""

import json
import logging
import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from paretod_client.session import Session, encode
from paretod_client.wrapper.folders import default_data_dir, folder_name

FORMAT = 1

Report = dict[str, Any]
"""One entry of a tell's `results`. Its `params` are for these files only, and make them fit to be imported."""

log = logging.getLogger("paretod_client")


class Outbox:
    def __init__(self, session: Session, study: str) -> None:
        self._session = session
        self._study = study
        self.is_due = True
        """Whether there may be files to deliver."""

    def find(self) -> Iterator[tuple[Path, list[Report], bool]]:
        """Each file of unsent results: its path, its reports, and whether they were for this server's address."""
        for path in self._listed():
            try:
                saved = json.loads(path.read_bytes())
                if saved["format"] > FORMAT:
                    log.warning("%s has format %s, so it is left for a later release", path, saved["format"])
                elif saved["study"] == self._study:
                    yield path, saved["trials"], saved["url"] == self._session.url
            except FileNotFoundError:  # another process was quicker
                continue
            except (OSError, ValueError, LookupError, TypeError) as error:
                log.warning("%s cannot be read, so its results are not sent: %r", path, error)

    def set_aside(self, reports: Sequence[Report], why: str) -> bool:
        """Keep what the server refuses, as it does after it was restored from an older backup."""
        if path := self.write("refused", reports):
            log.warning(
                "the server refused %d results (%s). `paretod import` can add them from %s", len(reports), why, path
            )
        return path is not None

    def write(self, kind: str, reports: Sequence[Report]) -> Path | None:
        path = self._folder() / f"{kind}-{uuid.uuid4().hex}.json"
        draft = path.with_suffix(".new")
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(
                    encode({"format": FORMAT, "url": self._session.url, "study": self._study, "trials": reports})
                )
                file.flush()
                os.fsync(file.fileno())
            return draft.replace(path)
        except OSError as error:
            remove(draft)
            log.warning("cannot save %d results in %s: %s", len(reports), path.parent, error.strerror)
            return None

    def _listed(self) -> list[Path]:
        try:
            return sorted(self._folder().glob("unsent-*.json"))
        except OSError:
            return []

    def _folder(self) -> Path:
        return (self._session.data_dir or default_data_dir()) / "unsent" / folder_name(self._study)


class SpoolFile:
    """The outbox file that holds one caller's untold results."""

    def __init__(self, outbox: Outbox) -> None:
        self.path: Path | None = None
        self._outbox = outbox
        self._ids: set[str] = set()

    def hold(self, reports: Sequence[Report]) -> None:
        """Have these on disk, and no others. A passing error is not kept: by then another may have the trial."""
        kept = [report for report in reports if not report.get("retry")]
        if (ids := {report["id"] for report in kept}) == self._ids:
            return
        new = self._outbox.write("unsent", kept) if kept else None
        if new or not kept:
            remove(self.path)
            self.path, self._ids = new, ids

    def leave(self) -> None:
        """The caller gives up, so whoever next works on the study delivers it."""
        if self.path is not None:
            self._outbox.is_due = True
            message = "%d results are saved in %s, and are sent when work on this study resumes"
            log.warning(message, len(self._ids), self.path)


def remove(path: Path | None) -> None:
    with suppress(OSError):
        if path is not None:
            path.unlink()
