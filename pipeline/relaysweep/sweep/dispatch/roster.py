"""The workers that a run can count on, and how long it waits when there are none."""

import time
from typing import NamedTuple

from relaysweep.store.lease import Lease
from relaysweep.support.errors import RunError
from relaysweep.support.messages import duration, note
from relaysweep.sweep.clusters.base import ClusterLost, Connection

_COUNT_S = 2.0
_SET_ASIDE_S = 300.0  # then a worker is tried again: a mount may have come back
_ONLY_UNFIT_S = 10.0  # for a good worker to connect, when all that have are unfit
_FIRST_WORD_S, _NEXT_WORD_S = 30.0, 600.0  # about the wait


class Unfit(NamedTuple):
    """A task's result if the fault is its worker's, so that another may do it."""

    host: str
    problem: str  # it follows "a worker on <host>"

    def __str__(self) -> str:
        return f"a worker on {self.host} {self.problem}"


class Roster:
    def __init__(self, connection: Connection, lease: Lease) -> None:
        self._connection, self._lease = connection, lease
        self._present: dict[str, int] = {}  # threads, by address
        self._count_at = 0.0
        self.unfit: dict[str, tuple[Unfit, float]] = {}  # by address: why, and until when
        self._told: set[Unfit] = set()
        self._hopeful_at = time.monotonic()  # when a good worker was last there, or coming
        self._speak_at = time.monotonic() + _FIRST_WORD_S

    @property
    def good(self) -> list[str]:
        return [address for address in self._present if address not in self.unfit]

    @property
    def threads(self) -> int:
        """Those to keep busy, counting the ones that the cluster starts when it sees tasks."""
        present = sum(self._present[address] for address in self.good)
        return max(1, present, self._connection.expected_threads)

    @property
    def only_unfit(self) -> bool:
        """Whether a task could only go to a worker that is set aside."""
        return bool(self._present) and not self.good

    def set_aside(self, address: str, unfit: Unfit) -> None:
        self._lease.check()  # if the store is gone or taken, the worker is not to blame
        self.unfit[address] = unfit, time.monotonic() + _SET_ASIDE_S
        self._count_at = 0.0

    def update(self) -> None:
        """Count the workers, if that is due. Raise if there is no hope of a good one."""
        now = time.monotonic()
        if now < self._count_at:
            return
        self._count_at = now + _COUNT_S
        workers = self._connection.workers()
        if workers is not None:
            self._present = workers
        self.unfit = {address: own for address, own in self.unfit.items() if now < own[1]}
        if workers and self.good:
            self._hopeful_at, self._speak_at = now, now + _FIRST_WORD_S
            self._tell_of_unfit()
        else:
            self._wait(now)

    def _tell_of_unfit(self) -> None:
        for unfit, _ in self.unfit.values():
            if unfit not in self._told:
                self._told.add(unfit)
                note(f"{unfit} It is set aside, and the others go on.")

    def _wait(self, now: float) -> None:
        awaited, patience = self._connection.awaited(), self._connection.patience
        if awaited:
            self._hopeful_at = now
            self._tell_of_unfit()
        elif self.only_unfit and now - self._hopeful_at >= _ONLY_UNFIT_S:
            unfit, _ = self.unfit[next(iter(self._present))]
            raise RunError(f"{unfit} No other worker can do the work.")
        elif patience is not None and now - self._hopeful_at > patience:
            raise ClusterLost(
                f"the cluster has had no workers for {duration(patience)}. "
                f"{self._connection.remedy} What was computed is stored."
            )
        if now > self._speak_at:
            self._speak_at = now + _NEXT_WORD_S
            limit = "" if awaited or patience is None else f", for up to {duration(patience)}"
            note(f"waiting for workers{limit}: {awaited or 'the cluster has none'}.")
