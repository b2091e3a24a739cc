"""Runs a state machine of Hypothesis against coordinators on a real Valkey."""

import asyncio

from hypothesis.stateful import run_state_machine_as_test

from paretod_service.evaluators.registry import Registry
from paretod_service.storage import connection
from paretod_service.storage.embedded import embedded_valkey
from paretod_service.storage.folder import DataFolder
from paretod_service.storage.redis_client import RedisClient
from paretod_service.storage.studies import StudyStore
from paretod_service.studies.manager import StudyManager
from paretod_workers.search_pool import SearchPool
from tests.searching import effort


def run_machine(machine, tmp_path, examples, steps):
    folder = DataFolder(tmp_path)
    with embedded_valkey(folder.part("valkey")) as valkey, asyncio.Runner() as runner:
        link = RedisClient(redis := connection.connect(valkey.url))

        pool = SearchPool(2, 600, 4096)
        pool.stop_idle = lambda _: asyncio.sleep(0)  # it is shared, and a new process takes a second

        def new_coordinator():
            return StudyManager(StudyStore(link), pool, Registry({}, folder), folder)

        run_state_machine_as_test(
            lambda: machine(runner.run, new_coordinator), settings=effort(examples, stateful_step_count=steps)
        )
        runner.run(pool.aclose())
        runner.run(link.aclose())
        runner.run(redis.aclose())
