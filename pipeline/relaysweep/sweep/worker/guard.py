"""What a worker checks before it computes or writes: that it is truly part of this run."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from relaysweep.model import networks, probes
from relaysweep.model.model import Model
from relaysweep.store.layout import Cell, stream_key
from relaysweep.store.lease import EXPIRY_S, Lease
from relaysweep.store.manifest import Manifest
from relaysweep.support.arrays import Ints
from relaysweep.support.errors import InputError, RunError
from relaysweep.usercode.identity import Probe, listed

_draws_checked: set[tuple[str, str]] = set()  # by lease and stream
_code_checked: dict[tuple[str, str], set[int]] = {}  # by lease and the function's prefix: the Ns
_code_lock = threading.Lock()


def unseen(lease: Lease) -> str | None:
    """The problem of a worker that does not see the run's store."""
    if lease.stands():
        return None
    return (
        f"does not see the same store at {lease.store}. "
        "Put `out` on a disk that all workers share under one path, or on S3."
    )


@dataclass(frozen=True)
class Guard:
    """For the cells that share their draws with `cell`."""

    lease: Lease
    model: Model
    cell: Cell
    fingerprint: str  # of the draws, as the store has it
    probes: Mapping[str, Probe] = field(default_factory=dict)  # the store's for this N, by prefix

    @classmethod
    def of(cls, lease: Lease, store: Manifest, model: Model, cell: Cell) -> Self:
        known = {
            prefix: store.probes.get(plugin.described(prefix), {}).get(cell.n_relays, [])
            for prefix, plugin in model.plugins().items()
        }
        model = networks.for_workers(model, store)
        return cls(lease, model, cell, store.streams[stream_key(cell)], known)

    def problem(self) -> str | None:
        """Why this worker cannot take part, in words that follow "a worker"."""
        try:
            return unseen(self.lease) or self._code_problem() or self._draws_problem()
        except (OSError, InputError) as error:
            return f"fails: {str(error).rstrip('.')}."

    def check_write(self, stop: Ints) -> None:
        """Before each write. A search that was stopped has left values that are not optimal."""
        if stop[0] or not self.lease.stands():
            raise RunError(f"this run no longer holds {self.lease.store}.")

    @contextmanager
    def watching(self) -> Iterator[Ints]:
        """A stop flag, which ends a long search once its run is over."""
        stop, done = np.zeros(1, np.int64), threading.Event()

        def watch() -> None:
            last, renewed = None, time.monotonic()
            while not done.wait(1.0):
                with suppress(OSError):
                    content = self.lease.store.read(self.lease.key)
                    if content != last:
                        last, renewed = content, time.monotonic()
                    if content is None or time.monotonic() - renewed > EXPIRY_S:
                        stop[0] = 1

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield stop
        finally:
            done.set()

    def _code_problem(self) -> str | None:
        """The code is compared once for each run, before any of its threads has called it."""
        n_relays = self.cell.n_relays
        with _code_lock:
            for prefix, plugin in self.model.plugins(self.cell.geometry).items():
                checked = _code_checked.setdefault((self.lease.name, prefix), set())
                if n_relays in checked:
                    continue
                names = [] if checked else plugin.differences()
                if probes.refutes(self.probes.get(prefix, []), prefix, plugin, n_relays):
                    return (
                        f"gets other values from {plugin.target} than this run. Workers import its "
                        "module anew: give it what you set in a session as an option, and give "
                        "them the same files and libraries."
                    )
                if names and not plugin.is_declared_harmless():
                    return (
                        f"has other code for {plugin.target} than this run: see {listed(names)}. "
                        "Give the run and all workers the same files, and restart whichever "
                        "imported older ones. If the difference changes no value, add "
                        f"harmless_edit={plugin.identity.id}."
                    )
                checked.add(n_relays)
        return None

    def _draws_problem(self) -> str | None:
        key = self.lease.name, stream_key(self.cell)
        if key in _draws_checked or self.model.scene(self.cell).fingerprint() == self.fingerprint:
            _draws_checked.add(key)
            return None
        return (
            f"draws other random numbers than this run (it has NumPy {np.__version__}). "
            "Install the same NumPy everywhere; a _target_ function must draw from its `rng` "
            "alone, and any file that it reads must be the same everywhere."
        )
