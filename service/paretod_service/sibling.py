"""A further process of `serve --processes`: the coordinator of its share of the studies.

python -m paretod_service.sibling

It reads its orders from standard input, as a line of JSON, and stops at that input's end.
"""

import json
import os
import socket
import sys

from paretod_client.cli import log_to_console
from paretod_service import server
from paretod_service.api.handover import Siblings
from paretod_service.settings import Settings

if __name__ == "__main__":
    number, descriptors, stated, redis_url = json.loads(sys.stdin.readline())
    inbox, *slots = (socket.socket(fileno=each) for each in descriptors)
    for each in (inbox, *slots):
        each.set_inheritable(False)
    log_to_console()
    server.log_as_a_service(settings := Settings(**stated))
    server.serve_share(settings, redis_url, Siblings(number, inbox, slots), until=lambda: os.read(0, 1))
