"""Who is behind the request that is being served, and what they may do."""

from collections.abc import Iterable
from contextvars import ContextVar
from fnmatch import fnmatchcase
from typing import NamedTuple, get_args

from paretod_client.records import Role
from paretod_common.errors import quote
from paretod_service.errors import Forbidden

EVERY_NAME = "*"

_RANKS = {role: rank for rank, role in enumerate(get_args(Role))}


class Caller(NamedTuple):
    name: str | None
    """None on a server that has no token."""
    role: Role = "admin"
    patterns: tuple[str, ...] = (EVERY_NAME,)
    """Of the names of the studies and campaigns that it has that role in."""

    def has(self, role: Role) -> bool:
        return _RANKS[self.role] >= _RANKS[role]

    def sees(self, name: str) -> bool:
        return EVERY_NAME in self.patterns or any(fnmatchcase(name, pattern) for pattern in self.patterns)

    def require(self, role: Role, name: str | None = None) -> None:
        """For the study or campaign of this name, or for `EVERY_NAME`. Whether it exists plays no part."""
        if not self.has(role):
            kind = "a read-only token" if self.role == "reader" else "a worker's token"
            raise Forbidden(f"Authorization: got {kind}, expected one with the role {role} for this")
        if name is not None and not (EVERY_NAME in self.patterns if name == EVERY_NAME else self.sees(name)):
            wanted = "every study" if name == EVERY_NAME else quote(name)
            raise Forbidden(f"Authorization: got a token for {quote([*self.patterns])}, expected one for {wanted}")


CALLER = ContextVar("caller", default=Caller(None))  # noqa: B039, since it cannot be changed


def visible(names: Iterable[str]) -> list[str]:
    """Those that the caller may know of. Every list and every hint goes through here."""
    return [*filter(CALLER.get().sees, names)]
