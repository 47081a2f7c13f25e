"""The function that Dask is given for every task."""

import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

Outcome = tuple[str, str, str | None, bytes]


class Performer:
    """It is pickled by value, and only once: that was most of what a task cost the run."""

    def __init__(self) -> None:
        self._pickled = cloudpickle.dumps(_by_value())

    def __call__(self, *arguments: Any) -> Any:
        return pickle.loads(self._pickled)(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._pickled,)


def _by_value() -> Callable[[bytes, bytes, str], Outcome]:
    def call(packed: bytes, arguments: bytes, version: str) -> Outcome:
        """The worker's address and host; then its problem, or else the task's result.

        It is nested and takes bytes, so that it runs where relaysweep is not installed.
        """
        import pickle
        import socket
        import zlib

        from distributed import get_worker

        worker = get_worker().address, socket.gethostname()
        remedy = f"this run has version {version}. Install the same version on all workers."
        try:
            theirs = __import__("relaysweep").__version__
        except ImportError:
            return *worker, f"has no relaysweep, and {remedy}", b""
        if theirs != version:
            return *worker, f"has relaysweep version {theirs}, and {remedy}", b""
        try:
            job, given = pickle.loads(zlib.decompress(packed)), pickle.loads(arguments)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            return *worker, f"cannot load the task ({cause}). Give it this run's packages.", b""
        return *worker, None, pickle.dumps(job.perform(*given))

    return call
