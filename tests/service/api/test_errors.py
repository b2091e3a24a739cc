"""Errors that come when a reply has already begun."""

import asyncio

import pytest
from fastapi import FastAPI
from fastapi.responses import StreamingResponse

from paretod_service.api import errors
from paretod_service.errors import NoSuchStudy, StorageDown


def sent_before(error):
    async def pieces():
        yield b"first"
        raise error

    async def send(message):
        sent.append(message)

    app, sent = FastAPI(), []
    app.get("/rows")(lambda: StreamingResponse(pieces()))
    errors.install(app)
    scope = {"type": "http", "method": "GET", "path": "/rows", "query_string": b"", "headers": []}
    asyncio.run(app(scope, asyncio.Event().wait, send))
    return sent


@pytest.mark.parametrize("error", [StorageDown("it is down"), NoSuchStudy("s")])
def test_a_known_cause_leaves_the_reply_unfinished_and_is_logged_in_a_line(error, caplog):
    last = sent_before(error)[-1]
    assert (last["body"], last["more_body"]) == (b"first", True)
    assert caplog.messages == [f'the reply to "/rows" broke off: {error}']


def test_a_fault_of_the_server_keeps_its_traceback():
    with pytest.raises(RuntimeError, match="a fault"):
        sent_before(RuntimeError("a fault"))
