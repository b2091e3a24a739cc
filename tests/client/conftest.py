import asyncio
import inspect
import threading

import pytest

from paretod_client import AsyncClient, AsyncStudy, Client
from paretod_client.cli import build


class Awaited:
    """Shows an async object as a sync one, whose calls run on a loop in another thread."""

    def __init__(self, target, loop):
        self._target, self._loop = target, loop

    @property
    def url(self):
        return self._target.url

    def __getattr__(self, name):
        def call(*args, **kwargs):
            result = getattr(self._target, name)(*args, **kwargs)
            if inspect.iscoroutine(result):
                result = asyncio.run_coroutine_threadsafe(result, self._loop).result()
            return Awaited(result, self._loop) if isinstance(result, AsyncStudy) else result

        return call


@pytest.fixture(scope="session")
def local_folder(tmp_path_factory):
    """Its server stays between the tests."""
    with Client.local(folder := tmp_path_factory.mktemp("local")):
        yield folder


@pytest.fixture(params=["sync", "async", "local", pytest.param("async local", marks=pytest.mark.long)])
def sdk(request):
    kind = AsyncClient if "async" in request.param else Client
    is_local = "local" in request.param
    client = (
        kind.local(request.getfixturevalue("local_folder"))
        if is_local
        else kind(request.getfixturevalue("server").url)
    )
    if kind is Client:
        with client:
            yield client
        return
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    client = Awaited(client, loop)
    yield client
    client.close()
    loop.call_soon_threadsafe(loop.stop)


@pytest.fixture
def paretod(server, name, capsys):
    def paretod(command, *arguments):
        build()([command, name, "--url", server.url, *map(str, arguments)], standalone_mode=False)
        return "".join(capsys.readouterr())

    return paretod
