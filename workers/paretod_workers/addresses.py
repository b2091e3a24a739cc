"""Where a cluster's head and this machine are. Ray is given numbers only, so that it need look nothing up."""

import ipaddress
import socket
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from paretod_client.errors import ParetodError


class Unreachable(ParetodError):
    """Nothing answers at a head's address, for now."""


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            parts = urlsplit(text if "://" in text else f"//{text}")
            if parts.hostname and parts.port and not parts.scheme:
                return cls(parts.hostname.encode("idna").decode(), parts.port)
        except ValueError:
            pass
        raise ParetodError(f'got the Ray address "{text}", expected the head\'s HOST:PORT, such as head:6379')

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def reach(head: Address) -> Address:
    """The numeric address at which the head answers. Ray itself would keep trying a wrong one for minutes."""
    try:
        with socket.create_connection(head, timeout=10) as connection:
            return Address(*connection.getpeername()[:2])
    except OSError as error:
        raise Unreachable(f"cannot reach Ray at {head}: {error.strerror or error}") from None


def own_host_towards(peer: Address) -> str:
    """The address of this machine that a peer would see."""
    with socket.socket(_family(peer.host), socket.SOCK_DGRAM) as probe:
        probe.connect(peer)  # picks a route, and sends nothing
        return str(probe.getsockname()[0])


def bindable_host(host: str, port: int) -> str:
    """The number for a name of this machine, once it is clear that a node can listen there and be found."""
    try:
        numbers = [str(found[4][0]) for found in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
        number = min(numbers, key=_family)  # IPv4, if there is a choice
        meaning = ipaddress.ip_address(number)
        # Debian gives a machine's own name the address 127.0.1.1, for which Ray would listen everywhere.
        if meaning.is_unspecified or (meaning.is_loopback and number not in ("127.0.0.1", "::1")):
            raise ParetodError(
                f'host: "{host}" means {number}, expected the address at which other machines reach this one'
            )
        socket.create_server((number, port), family=_family(number)).close()
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (")[0]
        where = Address(host, port) if port else host
        raise ParetodError(f"cannot listen on {where}: {cause}; choose another --host or --port") from None
    return number


def _family(number: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in number else socket.AF_INET
