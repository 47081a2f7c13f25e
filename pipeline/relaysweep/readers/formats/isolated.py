"""Reading in a process of its own, since SciPy and HDF5 can crash or hang on a damaged file."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from relaysweep.readers.formats.failures import damaged
from relaysweep.readers.found import Matrix, Table
from relaysweep.readers.source import Source
from relaysweep.support import version
from relaysweep.support.errors import InputError

SECONDS = 60
MEMORY_BYTES = 3 * 10**9


def run(read: Callable[[Source], Table | Matrix], source: Source) -> Table | Matrix:
    """Return or raise what `read(source)` does in the other process."""
    paths = [*filter(None, sys.path), str(Path(version.__file__).parents[2])]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "OPENBLAS_NUM_THREADS": "1",  # each thread's buffer would count towards the memory
        "HDF5_PLUGIN_PRELOAD": "::",  # a file's filters load no library
    }
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    request = pickle.dumps((read, source))
    try:
        done = subprocess.run(
            command, input=request, env=environment, capture_output=True, timeout=SECONDS
        )
    except subprocess.TimeoutExpired:
        raise damaged(f"not read within {SECONDS} s") from None
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise damaged(last or "its reader crashed")
    answer: Table | Matrix | Exception = pickle.loads(done.stdout)  # from `serve`, not the file
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve() -> None:
    """Answer one request from standard input. This is all that the other process runs."""
    # A size within a file may lie, and is believed by the library before it can be checked.
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    read, source = pickle.load(sys.stdin.buffer)
    try:
        answer = read(source)
    except (InputError, RecursionError) as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)
