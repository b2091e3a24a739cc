"""The proxy and the certificates that the environment sets for one server.

httpx would read every such variable when a client is made, and fail on one that has no bearing on our server.
"""

import ipaddress
import os
import re
import ssl
from importlib.util import find_spec
from typing import Any
from urllib.parse import quote, unquote_to_bytes
from urllib.request import getproxies

import httpx

from paretod_client.errors import ParetodError

_LOOPBACK = ("127.0.0.1", "localhost", "::1")  # which a proxy cannot reach


def proxy_variable(address: httpx.URL) -> str | None:
    """The name of the variable whose proxy leads to this address, if one does."""
    proxies = {} if address.host in _LOOPBACK else getproxies()
    if any(_is_exempt(address, entry) for entry in re.findall(r"[^\s,]+", proxies.get("no", "").lower())):
        return None
    return next((f"{scheme.upper()}_PROXY" for scheme in (address.scheme, "all") if proxies.get(scheme)), None)


def connection_options(address: httpx.URL, ca_file: str | None) -> dict[str, Any]:
    """For an httpx client. Loading certificates for plain HTTP would only slow the start."""
    variable = proxy_variable(address)
    return {"proxy": variable and _proxy(variable), "verify": address.scheme == "https" and _certificates(ca_file)}


def _is_exempt(address: httpx.URL, entry: str) -> bool:
    """Whether an entry of NO_PROXY covers the address: `*`, a domain, an IP address or a network of them."""
    scheme, _, host = entry.rpartition("://")
    if with_port := re.fullmatch(r"(\[.*\]|[^:]*):([0-9]{1,5})", host):
        host = with_port[1]
        if int(with_port[2]) != (address.port or {"http": 80, "https": 443}[address.scheme]):
            return False
    if scheme not in ("", "all", address.scheme):
        return False
    try:
        return ipaddress.ip_address(address.host) in ipaddress.ip_network(re.sub(r"[][]", "", host), strict=False)
    except ValueError:
        return host == "*" or f".{address.host}".endswith(f".{host.lstrip('*.')}")


def _proxy(variable: str) -> httpx.Proxy:
    url = getproxies()[variable.removesuffix("_PROXY").lower()]
    way_out = "or put the server's host in NO_PROXY"
    try:
        proxy = httpx.Proxy(url if "://" in url else f"http://{url}")
    except (ValueError, httpx.InvalidURL):  # their messages could show a password
        raise ParetodError(f"{variable}: expected an address like http://proxy:3128; mend it, {way_out}") from None
    if proxy.url.scheme.startswith("socks") and not find_spec("socksio"):
        raise ParetodError(f"{variable} names a SOCKS proxy; run `pip install 'httpx[socks]'`, {way_out}")
    return proxy


def _certificates(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file) if ca_file else httpx.create_ssl_context()
    except OSError as error:
        if ca_file:
            cause = "expected certificates as PEM" if isinstance(error, ssl.SSLError) else error.strerror
            raise ParetodError(f"cannot load the authority in {ca_file}: {cause}") from None
        names = [name for name in ("SSL_CERT_FILE", "SSL_CERT_DIR", "SSLKEYLOGFILE") if os.environ.get(name)]
        settings = "".join(f", with {name}={os.environ[name]}" for name in names)
        raise ParetodError(f"cannot load the certificates for HTTPS{settings}: {error.strerror}") from None


def unix_url(path: str | os.PathLike[str]) -> str:
    return f"unix://{quote(os.fsencode(path))}"


def socket_of(url: str) -> str | None:
    """The inverse of `unix_url`, and None for any other address."""
    return os.fsdecode(unquote_to_bytes(url.removeprefix("unix://"))) if url.startswith("unix:///") else None
