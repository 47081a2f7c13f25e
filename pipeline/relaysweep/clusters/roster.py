"""The workers that a run can count on, and how long it waits when there are none."""

import time
from collections.abc import Mapping
from typing import Any

from relaysweep.clusters.base import ClusterLost, Connection
from relaysweep.support.errors import RunError
from relaysweep.support.messages import duration, note, size

_COUNT_S = 2.0
_SET_ASIDE_S = 300.0  # then a worker is tried again: a mount may have come back
_ONLY_UNFIT_S = 10.0  # for a good worker to connect, when all that have are unfit
_FIRST_WORD_S, _NEXT_WORD_S = 30.0, 600.0  # about the wait
_STALLED_S = 10.0  # paused with no task running, and so with no memory about to be freed
_USABLE = 0.6  # of its memory limit; Dask pauses a worker at 0.8


class Roster:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._present: dict[str, int] = {}  # threads, by address
        self._count_at = 0.0
        self.unfit: dict[str, tuple[str, float]] = {}  # by address: why, and until when
        self._told: set[str] = set()
        self._idle_since: dict[str, float] = {}  # of the workers that are paused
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

    def set_aside(self, address: str, why: str) -> None:
        self.unfit[address] = why, time.monotonic() + _SET_ASIDE_S
        self._count_at = 0.0

    def update(self) -> list[str]:
        """Count the workers, if that is due, and return those that are paused for good.

        Raise if there is no hope of a good one.
        """
        now = time.monotonic()
        if now < self._count_at:
            return []
        workers = self._connection.workers()
        self.unfit = {address: why for address, why in self.unfit.items() if now < why[1]}
        stalled = self._stalled(workers or {}, now)
        if workers is not None:
            # Those that are starting, retiring or closing take no task.
            self._present = {
                address: worker["nthreads"]
                for address, worker in workers.items()
                if worker["status"] in ("running", "paused")
            }
        self._count_at = now + _COUNT_S + len(self._present) / 200  # a long list is slow to send
        if workers and self.good:
            self._hopeful_at, self._speak_at = now, now + _FIRST_WORD_S
            self._tell_of_unfit()
        else:
            self._wait(now)
        return stalled

    def _stalled(self, workers: Mapping[str, Mapping[str, Any]], now: float) -> list[str]:
        self._idle_since = {
            address: self._idle_since.get(address, now)
            for address, worker in workers.items()
            if worker["status"] == "paused"
            and not worker["metrics"].get("task_counts", {}).get("executing")
        }
        stalled = [key for key, since in self._idle_since.items() if now - since >= _STALLED_S]
        for address in stalled:
            worker = workers[address]
            held, limit = worker["metrics"]["memory"], worker["memory_limit"] or 0
            why = (
                f"a worker on {worker['host']} is paused by Dask, since the work fills its "
                f"{size(limit)} of memory. {self._connection.memory_advice(held / _USABLE)}"
            )
            self.unfit.setdefault(address, (why, now + _SET_ASIDE_S))
        return stalled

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
