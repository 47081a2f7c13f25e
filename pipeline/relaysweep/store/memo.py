"""A run's last table, kept on S3, where making it again takes a request for each chunk."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress

from relaysweep.store.layout import CONTROL, ROOT
from relaysweep.store.manifest import Manifest
from relaysweep.support.messages import printable
from relaysweep.support.version import __version__

_KEY = f"{CONTROL}/table.txt"


def remembered(stores: Sequence[Manifest], make: Callable[..., str], *arguments: object) -> str:
    """`make(*arguments)`, which must depend only on those and on the stores' values."""
    home = stores[0].location
    if not home.is_remote:
        return make(*arguments)
    # Each run that changes a value also changes its store's root.
    facts = repr([__version__, arguments, [store.location.read(ROOT) for store in stores]]).encode()
    digest, _, text = (home.read(_KEY) or b"").partition(b"\n")
    if digest != _digest(facts, text):
        text = make(*arguments).encode()
        with suppress(OSError):
            home.write(_KEY, _digest(facts, text) + b"\n" + text)
    return printable(text.decode())


def _digest(facts: bytes, text: bytes) -> bytes:
    return hashlib.sha256(facts + text).hexdigest().encode()
