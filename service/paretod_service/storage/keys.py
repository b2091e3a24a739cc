"""Keys and format versions. Users' text is only ever a value or a hash's field, never part of a key."""

from paretod_service.errors import Unreadable

FORMAT = 2


def key(uid: str, part: str) -> str:
    return f"paretod:{{{uid}}}:{part}"


def receipt_key(uid: str, digest: str) -> str:
    return key(uid, f"receipt:{digest}")


def check_format(version: bytes | None, what: str) -> None:
    if version is None or not version.isdigit():
        raise Unreadable(f"{what} is damaged: it does not say which format it has")
    if int(version) > FORMAT:
        hint = f"this release reads up to {FORMAT}: upgrade paretod"
        raise Unreadable(f"{what} is stored in format {int(version)}, and {hint}")
