"""What runs on a worker. It writes its own chunks and returns only how far it came."""

import errno
import socket
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import relaysweep
from relaysweep.arrays import Ints
from relaysweep.errors import InputError, RunError
from relaysweep.settings.schema import Model
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Cell
from relaysweep.store.lease import EXPIRY_S, Lease
from relaysweep.sweep.clusters.base import store_problem, version_problem
from relaysweep.sweep.samples import Sampler

SLICE_S = 15.0  # then a task stores what it has, and the rest becomes a new task
_checked: set[tuple[str, str, int]] = set()


@dataclass(frozen=True)
class Task:
    """Realizations or replicas `start` to `stop` of cells that share a geometry and N."""

    lease: Lease
    version: str
    fingerprint: str
    model: Model
    columns: Mapping[Cell, list[Column]]
    start: int
    stop: int
    pace: float  # expected seconds for each

    @property
    def grain(self) -> int:
        """Tasks part only at multiples of it, so that no two share a chunk."""
        return next(iter(self.columns.values()))[0].size

    def holds(self, chunks: Ints) -> Ints:
        """The values in each of its chunks once it is done."""
        return np.minimum(self.grain, self.stop - chunks * self.grain)

    def cut(self, start: int, stop: int) -> "Task":
        return replace(self, start=start, stop=stop)

    def __str__(self) -> str:
        first, others = next(iter(self.columns)), len(self.columns) - 1
        return f"{first}{f' (and {others} more cells)' * (others > 0)} from index {self.start:,}"

    def __call__(self) -> dict[str, Any]:
        """An error is returned, not raised: Dask would log the whole task with it."""
        try:
            self._check()
            began = time.monotonic()
            with _watching(self.lease) as stop:
                return self.work(stop) | {"seconds": time.monotonic() - began}
        except (InputError, RunError) as error:
            return {"error": str(error)}
        except Exception as error:
            full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
            remedy = " The disk is full: free some space." if full else ""
            return {"error": f"{type(error).__name__}: {error}.{remedy}"}

    def _check(self) -> None:
        scene = self.model.scene(next(iter(self.columns)))
        key = self.lease.name, scene.geometry, scene.n_relays
        problem = version_problem(relaysweep.__version__, self.version)
        if not problem and not self.lease.stands():
            problem = store_problem(self.lease)
        if not problem and key not in _checked and scene.fingerprint() != self.fingerprint:
            problem = (
                f"draws other random numbers than this run (it has NumPy {np.__version__}). "
                "Install "
                "the same NumPy everywhere; a _target_ function must draw from its `rng` alone."
            )
        if problem:
            raise RunError(f"a worker on {socket.gethostname()} {problem}")
        _checked.add(key)

    def check_lease(self, stop: Ints) -> None:
        """Before each write. A search that was stopped has left values that are not optimal."""
        if stop[0] or not self.lease.stands():
            raise RunError(f"this run no longer holds {self.lease.store}.")

    def work(self, stop: Ints) -> dict[str, Any]:
        schedule = any(column.node is not None for column in next(iter(self.columns.values())))
        sampler = Sampler(self.model, list(self.columns), schedule, stop)
        deadline, position = time.monotonic() + SLICE_S, self.start
        step = max(1, int(0.1 / self.pace))
        while position < self.stop and (position == self.start or time.monotonic() < deadline):
            chunk, offset = divmod(position, self.grain)
            count = min(self.stop - position, self.grain - offset)
            values, done = sampler.room(count), 0
            while done < count and not stop[0] and (not done or time.monotonic() < deadline):
                done += sampler.fill(values, done, position + done, min(step, count - done))
            self.check_lease(stop)
            for row, columns in enumerate(self.columns.values()):
                for column in columns:
                    own = values[column.variable][row, :done]
                    column.fill_in(
                        chunk, offset, own if column.node is None else own[:, column.node]
                    )
            position += done
        return {"reached": position}


@contextmanager
def _watching(lease: Lease) -> Iterator[Ints]:
    """A flag that ends a long search once its run is over."""
    stop, done = np.zeros(1, np.int64), threading.Event()

    def watch() -> None:
        last, renewed = None, time.monotonic()
        while not done.wait(1.0):
            with suppress(OSError):
                if (content := lease.store.read(lease.key)) != last:
                    last, renewed = content, time.monotonic()
                stop[0] |= content is None or time.monotonic() - renewed > EXPIRY_S

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield stop
    finally:
        done.set()
