"""Large imports without the garbage collector, which would take a fifth of their time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collections() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # then the user has frozen nothing
            # This moves all to the oldest generation, so that the next collection passes over it.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
