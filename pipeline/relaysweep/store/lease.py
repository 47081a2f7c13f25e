"""One run at a time for each store.

A run writes a lease file and renews it. File locks would not reach across machines or into S3.
A lease from this machine ends with its process, and one from elsewhere when it stops changing.
A run that wakes up after its lease was taken can write no more metadata: see `Location.write`.
"""

import random
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from relaysweep.store.holders import Holder
from relaysweep.store.layout import CONTROL, ROOT
from relaysweep.store.location import Location
from relaysweep.support.errors import InputError, RunError
from relaysweep.support.messages import duration, note

RENEWAL_S, EXPIRY_S = 2.0, 60.0
_LOOK_S = 0.25
_GROUP = b'{"zarr_format": 3, "node_type": "group", "attributes": {}}'
Leases = dict[str, bytes]  # their content, by name


@dataclass(frozen=True)
class Lease:
    """Tasks carry it: a worker that cannot see it must not write."""

    store: Location
    name: str

    @property
    def key(self) -> str:
        return f"{CONTROL}/{self.name}"

    def stands(self) -> bool:
        return self.store.read(self.key) is not None

    def check(self) -> None:
        if not self.stands():
            raise RunError(
                f"{self.store} was removed, or another run took it over. "
                "Run the same command again once that run has ended."
            )

    def write(self, key: str, content: bytes, durable: bool = True) -> None:
        """Write to the store, unless the lease is lost."""
        self.check()  # or the draft would bring back the folder of a store that was removed
        try:
            self.store.write(key, content, durable=durable, guard=self.check)
        except FileNotFoundError:
            self.check()  # the next holder has removed the draft
            raise

    def remove(self, key: str) -> None:
        self.check()
        self.store.remove(key)


def _leases(store: Location) -> Leases:
    folder = store / CONTROL
    if not store.can_change:  # a lease in an archive is a copy
        return {}
    found = {name: folder.read(name) for name in folder.children() if name.startswith("lease-")}
    return {name: content for name, content in found.items() if content is not None}


def _sorted_out(leases: Leases) -> tuple[Holder | None, dict[str, Holder]]:
    """A holder whose process is seen to live; and by name, those that cannot be seen."""
    unseen = {}
    for name, content in leases.items():
        who = Holder.read(content)
        alive = who is not None and who.is_alive()
        if alive:
            return who, {}
        if who and alive is None:
            unseen[name] = who
    return None, unseen


def _renewer(
    store: Location, leases: Leases, unseen: dict[str, Holder], seconds: float
) -> Holder | None:
    """Watch the leases for up to so long, and return the first holder who renews theirs."""
    deadline = time.monotonic() + seconds
    while unseen and time.monotonic() < deadline:
        time.sleep(_LOOK_S)
        contents = {name: store.read(f"{CONTROL}/{name}") for name in unseen}
        unseen = {name: who for name, who in unseen.items() if contents[name] is not None}
        for name, who in unseen.items():
            if contents[name] != leases[name]:
                return who
    return None


def holder(store: Location) -> Holder | None:
    """Who seems to be running on the store, at a glance. Only `hold` makes sure."""
    leases = _leases(store)
    alive, unseen = _sorted_out(leases)
    fresh = (who for who in unseen.values() if 0 <= time.time() - who.renewed < EXPIRY_S)
    return alive or next(fresh, None) or _renewer(store, leases, unseen, 2.5 * RENEWAL_S)


def _refusal(store: Location, who: object) -> InputError:
    return InputError(f"{store} is in use by {who}. Wait for that run, or choose another `out`.")


def refuse_if_held(store: Location) -> None:
    """The quick check, for a holder on this machine."""
    alive, _ = _sorted_out(_leases(store))
    if alive:
        raise _refusal(store, alive)


def _ended_leases(store: Location, known: Leases) -> Leases:
    """The store's leases, once all are seen to have ended. Those in `known` have."""
    leases = _leases(store)
    alive, unseen = _sorted_out(
        {name: own for name, own in leases.items() if known.get(name) != own}
    )
    glance = min(2.5 * RENEWAL_S, EXPIRY_S)
    alive = alive or _renewer(store, leases, unseen, glance)
    unseen = {name: who for name, who in unseen.items() if Lease(store, name).stands()}
    if unseen and not alive:
        note(
            f"{store} was held by {next(iter(unseen.values()))}. "
            f"Waiting {duration(EXPIRY_S - glance)} more, to be sure that that run has ended."
        )
        alive = _renewer(store, leases, unseen, EXPIRY_S - glance)
    if alive:
        raise _refusal(store, alive)
    return leases


def _acquire(lease: Lease, me: Holder) -> None:
    store = lease.store
    ended: Leases = {}
    for _ in range(20):
        ended = _ended_leases(store, ended)
        if store.read(f"{CONTROL}/{ROOT}") is None:
            with suppress(FileNotFoundError):  # another run has won, and removed the draft
                store.write(f"{CONTROL}/{ROOT}", _GROUP)
        store.write(lease.key, replace(me, renewed=time.time()).encode())
        # Write, then look: of two runs that start together, at least one sees the other.
        others = {name: own for name, own in _leases(store).items() if name != lease.name}
        if others.items() <= ended.items():
            for name in others:
                store.remove(f"{CONTROL}/{name}")
                (store / CONTROL).remove_drafts(of=name)
            # An ended lease may have been renewed in the meantime, and ours taken for ended.
            if _leases(store).keys().isdisjoint(others) and lease.stands():
                store.remove_drafts()
                (store / CONTROL).remove_drafts(of=ROOT)
                return
        store.remove(lease.key)
        time.sleep(random.SystemRandom().uniform(0, 0.2))
    raise _refusal(store, "another run")


@contextmanager
def hold(store: Location) -> Iterator[Lease]:
    """Hold the store, or raise an error that names who does."""
    lease, me = Lease(store, f"lease-{uuid.uuid4().hex}"), Holder.this_process()
    done = threading.Event()

    def renew() -> None:
        while not done.wait(RENEWAL_S):
            with suppress(OSError, RunError):
                lease.write(lease.key, replace(me, renewed=time.time()).encode(), durable=False)

    renewer = threading.Thread(target=renew, name="relaysweep-lease", daemon=True)
    try:
        _acquire(lease, me)
        renewer.start()
        yield lease
    finally:
        done.set()
        if renewer.is_alive():
            renewer.join()
        with suppress(OSError):
            store.remove(lease.key)
