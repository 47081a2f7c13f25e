"""What we need of a cluster, and a client that someone else started."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from relaysweep.support.errors import RunError

LOOPBACK_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
PATIENCE_S = 600.0


@dataclass(frozen=True)
class Cluster:
    kind: str
    options: Mapping[str, Any]  # the keys of conf/cluster/<kind>.yaml, checked


class ClusterLost(RunError):
    """The cluster can do no more, for this job of a multirun or for later ones."""


class Connection:
    """A Dask client. It stays open unless a subclass made it."""

    expected_threads = 0  # tasks for them must be in flight before they are started
    patience: float | None = PATIENCE_S  # seconds without a worker, if none is known to be coming
    remedy = "Start some, wait for them with client.wait_for_workers(1), and run again."

    def __init__(self, client: Any) -> None:
        self.client = client

    def expect(self, tasks: int) -> None:
        """Learn how many tasks could run at once."""

    def tend(self, unfit: Collection[str] = ()) -> None:
        """Called often during a sweep, with the addresses of the workers that are set aside."""
        if self.client.status != "running":
            raise ClusterLost(
                "lost the Dask scheduler. "
                "What was computed is stored: start a scheduler and run the same command again."
            )

    def gained(self) -> None:
        """Learn that a task has ended well."""

    def workers(self) -> dict[str, dict[str, Any]] | None:
        """What the scheduler knows of them, by address; None if it does not answer."""
        with suppress(OSError, TimeoutError):
            ask = self.client.scheduler.identity
            return dict(self.client.sync(ask, n_workers=-1, callback_timeout=10)["workers"])
        return None

    def memory_advice(self, each: float) -> str:
        """How to give each worker so many bytes."""
        return f"Start workers with --memory-limit {math.ceil(each / 1e9)}GB or more."

    def awaited(self) -> str | None:
        """If workers are known to be coming, that in words."""
        cluster = self.client.cluster
        if getattr(cluster, "_adaptive", None) is not None:
            return "the cluster adapts to its tasks"
        with suppress(AttributeError):
            if len(cluster.plan) > len(cluster.observed):
                return "the cluster has asked for them"
        return None

    def close(self) -> None:
        pass
