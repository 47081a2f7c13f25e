"""What all jobs that write to a store have in common."""

import errno
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from relaysweep.clusters.jobs import Failure, Job, Unfit
from relaysweep.clusters.meter import Meter
from relaysweep.support.arrays import Ints
from relaysweep.sweep.worker.guard import Guard

_BAD_MOUNT = (errno.EROFS, errno.EACCES, errno.EPERM, errno.ESTALE, errno.EIO, errno.ENOTCONN)
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


@dataclass(frozen=True, eq=False)
class GuardedJob(Job):
    guard: Guard

    @abstractmethod
    def work(self, piece: Any, stop: Ints, meter: Meter) -> Any: ...

    def run(self, piece: Any, meter: Meter) -> Any:
        if problem := self.guard.problem():
            return Unfit(problem)
        try:
            with self.guard.watching() as stop:
                return self.work(piece, stop, meter)
        except OSError as error:
            if error.errno in _BAD_MOUNT:
                return Unfit(f"cannot write to {self.guard.lease.store} ({error.strerror}).")
            if error.errno in _DISK_FULL:
                return Failure(f"OSError: {error}. The disk is full: free some space.")
            raise
