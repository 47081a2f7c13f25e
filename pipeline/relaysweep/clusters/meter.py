"""How far a running task has come, so that the bar moves also while long ones run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TOPIC = "relaysweep-progress"


class Meter:
    """A task replaces `read` with what gives the share of its work that is done."""

    def __init__(self) -> None:
        self.read: Callable[[], float] = lambda: 0.0


@contextmanager
def reporting(key: str, every: float) -> Iterator[Meter]:
    """On a worker: tell the run of the task with this key, every so many seconds."""
    from distributed import get_worker

    worker, meter, done = get_worker(), Meter(), threading.Event()

    def report() -> None:
        while not done.wait(every):
            if share := meter.read():
                worker.log_event(TOPIC, [key, min(share, 1.0)])

    threading.Thread(target=report, daemon=True).start()
    try:
        yield meter
    finally:
        done.set()
