"""What tells one version of a user's code from another."""

import hashlib


def digest_of(source: bytes) -> str:
    """It ignores how lines end, which a checkout may change."""
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()[:12]
