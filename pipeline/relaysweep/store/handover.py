"""Files in which one worker leaves an object for another, so that it need not pass the run."""

import hashlib
import pickle
import uuid
from collections.abc import Iterable
from typing import Any

from relaysweep.store.layout import CONTROL
from relaysweep.store.lease import Lease
from relaysweep.support.errors import RunError
from relaysweep.support.threads import mapped

_PREFIX = "handover-"


def put(lease: Lease, thing: Any) -> str:
    """The name ends in a digest, so that nothing is unpickled but what was put."""
    content = pickle.dumps(thing)
    name = f"{_PREFIX}{uuid.uuid4().hex}-{hashlib.sha256(content).hexdigest()}"
    lease.store.write(f"{CONTROL}/{name}", content)
    return name


def get(lease: Lease, name: str) -> Any:
    content = lease.store.read(f"{CONTROL}/{name}") or b""
    if not name.endswith(hashlib.sha256(content).hexdigest()):
        raise RunError(f"{lease.store / CONTROL / name} was lost or damaged during the run.")
    return pickle.loads(content)


def remove(lease: Lease, names: Iterable[str]) -> None:
    list(mapped(lambda name: lease.store.remove(f"{CONTROL}/{name}"), names))


def remove_all(lease: Lease) -> None:
    """Also those of a run that was killed."""
    names = [name for name in (lease.store / CONTROL).children() if _PREFIX in name]
    lease.check()  # or they might be another run's
    remove(lease, names)
