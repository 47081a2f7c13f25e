"""One cluster for all the jobs of a command, started when the first of them needs it."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from relaysweep.clusters.base import Cluster, Connection
from relaysweep.clusters.batch_systems.script import clock_time, lifetime, walltime_for
from relaysweep.support.errors import InputError
from relaysweep.support.importing import without_collections
from relaysweep.support.messages import duration

LOCAL = Cluster("local", {"workers": None, "dashboard_port": None})
_THREADS = Cluster("threads", {})


class Pool:
    def __init__(self, client: Any = None) -> None:
        if client is not None and (
            not hasattr(client, "submit") or client.asynchronous or client.status != "running"
        ):
            raise InputError(
                f"client={client!r} is not an open, blocking distributed.Client. Give one."
            )
        self._theirs = None if client is None else Connection(client)
        self._current: tuple[Cluster, Connection] | None = None
        self._stack = ExitStack()

    def prepare(self, cluster: Cluster) -> None:
        """Start a cluster that may prove unusable, so that this is known early."""
        if cluster != LOCAL:
            self.connect(cluster, is_small=False)

    def connect(self, cluster: Cluster, is_small: bool) -> Connection:
        """Small work runs in threads of this process, unless worker processes are there already."""
        if self._theirs:
            return self._theirs
        if self._current and self._current[0] == cluster:
            return self._current[1]
        if is_small and cluster == LOCAL:
            cluster = _THREADS
        if self._current is None or self._current[0] != cluster:
            self.close()
            self._stack.enter_context(_quiet_dask())
            self._current = cluster, self._stack.enter_context(closing(_start(cluster)))
        return self._current[1]

    @property
    def is_theirs(self) -> bool:
        return self._theirs is not None

    def is_up(self, cluster: Cluster) -> bool:
        """Whether using it starts nothing."""
        return bool(self._theirs or (self._current and self._current[0] == cluster))

    def check_lifetime(self, cluster: Cluster, what: str, seconds: float) -> None:
        """Refuse work that cannot be cut, and would outlast every worker."""
        walltime = cluster.options.get("walltime")
        if self._theirs or walltime is None or seconds <= lifetime(walltime).least:
            return
        raise InputError(
            f"{what} takes about {duration(seconds)} and cannot be cut, but a worker lives for "
            f"{duration(lifetime(walltime).least)} under cluster.walltime={clock_time(walltime)}. "
            f"It needs cluster.walltime={walltime_for(seconds)}; since that is an estimate, "
            f"set cluster.walltime={walltime_for(3 * seconds)} if you can."
        )

    def close(self) -> None:
        self._current = None
        self._stack.close()


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """It would fill the user's log with its workers' comings and goings, and with tracebacks."""
    with without_collections():
        import distributed  # noqa: F401 (which sets the levels)

    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _start(cluster: Cluster) -> Connection:
    from relaysweep.clusters import local, scheduler  # they import distributed
    from relaysweep.clusters.batch_systems import batch

    if cluster == _THREADS:
        return local.Threads()
    if cluster.kind == "local":
        return local.Local(cluster.options)
    if cluster.kind == "scheduler":
        return scheduler.Existing(cluster.options)
    return batch.Batch(cluster.kind, cluster.options)
