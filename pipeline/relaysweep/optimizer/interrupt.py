"""Ctrl-C for compiled code, which never looks at signals."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from relaysweep.support.arrays import Ints

T = TypeVar("T")


def never_stopped() -> Ints:
    """A stop flag for work that is too short to need one."""
    return np.zeros(1, np.int64)


def interruptible(work: Callable[[Ints], T]) -> T:
    """Call `work(stop)` in a thread, and set `stop[0]` if the wait for it is interrupted."""
    stop = np.zeros(1, np.int64)
    if threading.current_thread() is not threading.main_thread():
        return work(stop)
    pool = ThreadPoolExecutor(1, "relaysweep-search")
    try:
        future = pool.submit(work, stop)
        while not wait([future], timeout=0.2).done:
            pass
        return future.result()
    finally:
        stop[0] = 1
        pool.shutdown(wait=False)
