"""Finding the primary through Sentinels: redis+sentinel://[USER:PASSWORD@]HOST[:PORT],.../NAME[/DB][?OPTIONS]"""

from typing import Any, Self, cast
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from redis.asyncio import Redis
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as NoConnection
from redis.exceptions import RedisError

from paretod_common.errors import quote

_PORT = 26379
_QUESTION = "SENTINEL", "GET-MASTER-ADDR-BY-NAME"
_ASKING: dict[str, Any] = {"socket_timeout": 1, "socket_connect_timeout": 1, "protocol": 2}


class Sentinels:
    def __init__(self, name: str, addresses: list[dict[str, Any]]) -> None:
        self._name, self._addresses = name, addresses

    @classmethod
    def split(cls, url: str) -> tuple[Self | None, str]:
        """The Sentinels that a URL names, if any, and a plain URL with all else that it says."""
        scheme, is_watched, rest = url.partition("+sentinel://")
        if scheme not in ("redis", "rediss") or not is_watched:
            return None, url
        netloc, _, rest = rest.partition("/")
        login, at, hosts = netloc.rpartition("@")
        parts = urlsplit(f"/{rest}")
        name, _, database = parts.path[1:].partition("/")
        if not (name and all(hosts.split(","))):
            raise ValueError
        options = dict(parse_qsl(parts.query))
        own = {key: options.pop(f"sentinel_{key}", None) for key in ("username", "password")}
        own |= {key: value for key, value in options.items() if key.startswith("ssl_")}
        addresses = [
            {"port": _PORT, **own, **parse_url(f"redis://{host}"), "ssl": scheme == "rediss"}
            for host in hosts.split(",")
        ]
        return cls(unquote(name), addresses), f"{scheme}://{login}{at}primary/{database}?{urlencode(options)}"

    async def primary(self) -> tuple[str, int]:
        """As the first to answer has it. That one is asked first the next time."""
        trouble = f"they do not watch {quote(self._name)}"
        for address in list(self._addresses):
            try:
                async with Redis(**address, **_ASKING, retry=Retry(NoBackoff(), 0)) as sentinel:
                    found = await cast(Any, sentinel).execute_command(*_QUESTION, self._name)
            except (RedisError, OSError) as error:
                trouble = str(error)
                continue
            if found:
                self._addresses.sort(key=lambda each: each is not address)
                return found[0].decode(), int(found[1])
        raise NoConnection(f"no Sentinel names a primary: {trouble}")
