"""`paretod serve`."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from paretod_client.cli.display import say
from paretod_service import server, settings


def serve_forever(config: Path | None, flags: Mapping[str, object]) -> None:
    chosen, evaluators = settings.load(config, flags)
    logging.getLogger("paretod_service").setLevel(chosen.log_level.upper())
    for handler in logging.root.handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(level)s: %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    with server.running(chosen, evaluators) as serving, suppress(KeyboardInterrupt):
        kept = "Redis" if chosen.redis_url else chosen.data_dir
        say(f"Serving at {serving.url} with the studies in {kept}. Open it for the dashboard.")
        serving.stopped.result()
