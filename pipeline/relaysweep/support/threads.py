"""A map that uses threads only where they help."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_SLOW_S = 2e-3  # such a call is mostly inside NumPy; quicker ones hold the GIL
_WAITING_S, _WARM_UP_S = 5e-3, 0.5  # calls that prove so slow must be waiting, as for S3
_THREADS = min(16, 4 * (os.cpu_count() or 1))


def mapped(function: Callable[[T], R], items: Iterable[T], seconds: float = 0.0) -> Iterator[R]:
    """In order. `seconds` is about what a call takes, if that is known."""
    waiting, began = iter(items), time.monotonic()
    if seconds < _SLOW_S:
        for done, item in enumerate(waiting, 1):
            yield function(item)
            if time.monotonic() - began > _WARM_UP_S + done * _WAITING_S:
                break
    with ThreadPoolExecutor(_THREADS if seconds < 0.1 else min(8, os.cpu_count() or 1)) as pool:
        try:
            yield from pool.map(function, waiting)
        finally:
            pool.shutdown(cancel_futures=True)
