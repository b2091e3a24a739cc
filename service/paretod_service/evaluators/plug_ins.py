"""The plug-in files that a server may run: those of its config, and those that a command on its data folder offers.

A request only ever names one. What a campaign has been given is kept in the data folder and not in Redis, where a
restored backup could have put it.
"""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from paretod.registry import file_of
from paretod_common.errors import InvalidInput, invalid, quote
from paretod_service.evaluators import offers
from paretod_service.storage.folder import DataFolder
from paretod_workers.plug_in_files import KeptFiles, PlugInFile

_OFFERS = "plug-in-offers"


def paths_of(names: Iterable[str], folder: Path) -> dict[str, Path]:
    """Where the plug-ins are that a file in this folder names."""
    return {name: folder.absolute() / Path(file).expanduser() for name in names if (file := file_of(name))}


def offering(folder: DataFolder, user: str, paths: Mapping[str, Path]) -> AbstractContextManager[None]:
    """Let the server on this folder give these plug-ins to the study or campaign of this name."""
    return offers.offer(folder.part(_OFFERS), user, {name: str(path) for name, path in paths.items()})


class PlugIns:
    """Its methods read files, so call them off the event loop."""

    def __init__(self, configured: Mapping[str, Path], folder: DataFolder) -> None:
        self._configured, self._folder = configured, folder

    def latest(self, name: str, user: str) -> PlugInFile | None:
        """The file as it is now, if it is registered, or offered to the study or campaign named `user`."""
        paths = dict(self._configured)
        for _, offered in offers.standing(self._folder.path / _OFFERS, user):
            paths |= {each: Path(path) for each, path in offered.items()}
        return PlugInFile.read(name, paths[name]) if name in paths else None

    def for_study(self, algorithm: str, study: str) -> list[PlugInFile]:
        """The file of a study's algorithm, if it is in one."""
        if not file_of(algorithm):
            return []
        if (file := self.latest(algorithm, study)) is None:
            raise unregistered(algorithm)
        return [file]

    def kept(self, uid: str) -> KeptFiles:
        return KeptFiles(self._folder.plug_ins(uid))

    def recorded(self, name: str, version: str, uid: str) -> PlugInFile:
        """The version that a plan has. Another coordinator may have been the one to keep it."""
        if kept := self.kept(uid).find(name, version):
            return kept
        if name in self._configured and (file := PlugInFile.read(name, self._configured[name])).version == version:
            return self.kept(uid).keep(name, file.source)
        raise unregistered(name, f" in version {version}")


def unregistered(name: str, which: str = "") -> InvalidInput:
    return invalid(
        f"the server has not been given {quote(name)}{which}, and takes no code over REST; list it under plug_ins "
        "in the server's config, or run the command without --url on the server's data folder"
    )
