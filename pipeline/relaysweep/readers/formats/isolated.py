"""Reading in a process of its own, since SciPy and HDF5 can crash or hang on a damaged file."""

import os
import pickle
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Any

from relaysweep.readers.formats.failures import damaged
from relaysweep.readers.found import Found, Stack
from relaysweep.readers.source import Source
from relaysweep.support import version
from relaysweep.support.errors import InputError

SECONDS = 60
MEMORY_BYTES = 3 * 10**9


def run(read: Callable[[Source], Found], source: Source) -> Found:
    """Return or raise what `read(source)` does in the other process."""
    answers = _answers(read, source)
    found: Found = next(answers)
    if isinstance(found, Stack):
        unread = [answers]  # a further pass over the blocks takes a further process
        return replace(
            found,
            blocks=lambda: unread.pop() if unread else islice(_answers(read, source), 1, None),
        )
    list(answers)  # a late crash casts doubt on it
    return found


def _answers(read: Callable[[Source], Found], source: Source) -> Generator[Any, None, None]:
    """What was found, and then a stack's blocks. Each has its own time."""
    paths = [*filter(None, sys.path), str(Path(version.__file__).parents[2])]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "OPENBLAS_NUM_THREADS": "1",  # each thread's buffer would count towards the memory
        "HDF5_PLUGIN_PRELOAD": "::",  # a file's filters load no library
    }
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as errors:
        pickle.dump((read, source), request)
        request.seek(0)
        with Popen(command, stdin=request, stdout=PIPE, stderr=errors, env=environment) as child:
            try:
                while (answer := _next(child)) is not None:
                    if isinstance(answer, Exception):
                        raise answer
                    yield answer
            finally:
                child.kill()
        if child.returncode:
            errors.seek(0)
            last = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise damaged(last or "its reader crashed")


def _next(child: "Popen[bytes]") -> Any:
    """None once the process has ended."""
    timer = threading.Timer(SECONDS, child.kill)
    timer.daemon, deadline = True, time.monotonic() + SECONDS
    timer.start()
    try:
        assert child.stdout
        return pickle.load(child.stdout)  # from `serve`, not from the file
    except (EOFError, pickle.UnpicklingError):
        if child.wait() and time.monotonic() >= deadline:
            raise damaged(f"not read within {SECONDS} s") from None
        return None
    finally:
        timer.cancel()


def serve() -> None:
    """Answer one request from standard input. This is all that the other process runs."""
    read, source = pickle.load(sys.stdin.buffer)
    memory = MEMORY_BYTES * (3 if source.frames else 1)
    # A size within a file may lie, and is believed by the library before it can be checked.
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    send = partial(pickle.dump, file=sys.stdout.buffer, protocol=5)
    try:
        found = read(source)
        send(replace(found, blocks=None) if isinstance(found, Stack) else found)  # type: ignore[arg-type]
        for block in found.blocks() if isinstance(found, Stack) else ():
            send(block)
    except (InputError, RecursionError) as error:
        send(error)
