"""The Dask settings of the clusters that we start. The user's own may be meant for other ones."""

from typing import Any

# A run may leave its scheduler idle, or wait long for its first job.
OWN_SCHEDULER: dict[str, Any] = {
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.scheduler.blocked-handlers": [],
}
# Dask's self-monitoring would take a twentieth of a core from the workers.
QUIET: dict[str, Any] = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.scheduler.work-stealing-interval": "1s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
}
# A local cluster is on loopback, and has no use for a site's addresses, certificates or plugins.
LOCAL: dict[str, Any] = {
    **OWN_SCHEDULER,
    **QUIET,
    "distributed.comm.require-encryption": False,
    "distributed.comm.default-scheme": "tcp",
    "distributed.scheduler.contact-address": None,
    "distributed.scheduler.preload": [],
    "distributed.scheduler.worker-ttl": "5 minutes",
    "distributed.worker.blocked-handlers": [],
    "distributed.worker.lifetime.duration": None,
    "distributed.worker.preload": [],
    "distributed.client.preload": [],
    "distributed.client.security-loader": None,
}
