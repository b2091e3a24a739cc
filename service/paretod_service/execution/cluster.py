"""The Ray that farms and campaigns share. It starts when the first of them needs it."""

import asyncio
import logging
from pathlib import Path

from paretod_service.settings import Settings
from paretod_workers.cluster import Cluster, ClusterDown

log = logging.getLogger(__name__)


class ClusterUnavailable(Exception):
    """Waiting will not help, so the work stops with this message."""


class ClusterProvider:
    def __init__(self, settings: Settings, log_file: Path) -> None:
        self.claims: dict[str, float] = {}
        """By a study's uid, the CPUs that its farm can use. Campaigns keep clear of them."""
        self._settings = settings
        self._log_file = log_file
        self._cluster: Cluster | None = None
        self._starting = asyncio.Lock()

    @property
    def has_to_start(self) -> bool:
        """Whether it is a local Ray that has not been started yet."""
        return self._settings.ray_address is None and self._cluster is None

    async def cluster(self) -> Cluster:
        async with self._starting:
            if self._cluster is not None and not self._cluster.alive:
                await self.aclose()
            if self._cluster is None:
                address = self._settings.ray_address
                try:
                    self._cluster = await Cluster.start(address, self._settings.resources, self._log_file)
                except ClusterDown as error:
                    if address is None:  # a cluster may come back, but this machine will not change
                        raise ClusterUnavailable(str(error)) from None
                    raise
                log.info("%s", f"joined Ray at {address}" if address else "started a local Ray")
            return self._cluster

    async def aclose(self) -> None:
        if self._cluster is not None:
            await self._cluster.stop()
            self._cluster = None
