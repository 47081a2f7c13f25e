"""Loaded into batch workers. Dask's shutdown can hang for good if a signal arrives during it."""

import os
import threading
from typing import Any


def dask_teardown(_: Any) -> None:
    timer = threading.Timer(5, os._exit, [0])
    timer.daemon = True
    timer.start()
