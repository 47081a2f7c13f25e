"""Reading in a process of its own, since SciPy and HDF5 can crash or hang on a damaged file.

A request and an answer are each a line of JSON and then bytes: the file's, or a matrix's.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from relaysweep.readers.formats.variables import reading
from relaysweep.readers.found import Matrix, Reading, Remark, Row, Table
from relaysweep.readers.request import Ambiguous
from relaysweep.readers.source import Source
from relaysweep.support import version
from relaysweep.support.errors import InputError

SECONDS = 60
MEMORY_BYTES = 3 * 10**9


def read(source: Source) -> Table | Matrix:
    """Return what `reading.read` finds in the other process."""
    options = {"sheet": source.sheet, "quantity": source.quantity, "columns": dict(source.columns)}
    paths = [*filter(None, sys.path), str(Path(version.__file__).parents[2])]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "OPENBLAS_NUM_THREADS": "1",  # each thread's buffer would count towards the memory
        "HDF5_PLUGIN_PRELOAD": "::",  # a file's filters load no library
    }
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            input=json.dumps(options).encode() + b"\n" + source.content,
            env=environment,
            capture_output=True,
            timeout=SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"it was not read within {SECONDS} s, so it is damaged or too intricate. "
            "Save just the network."
        ) from None
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise reading.damaged(last or "its reader crashed")
    return _decoded(done.stdout)


def serve() -> None:
    """Answer one request from standard input. This is all that the other process runs."""
    # A size within a struct may lie, and is believed by the library before it can be checked.
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    options = json.loads(sys.stdin.buffer.readline())
    values = b""
    try:
        found = reading.read(Source(sys.stdin.buffer.read(), **options))
    except InputError as error:
        readings = error.readings if isinstance(error, Ambiguous) else ()
        fields: dict[str, Any] = {"error": str(error), "readings": readings}
    else:
        fields = dict(vars(found))
        if isinstance(found, Matrix):
            values = found.values.tobytes()
            fields |= {"values": len(found.values)}
    sys.stdout.buffer.write(json.dumps(fields).encode() + b"\n" + values)


def _readings(pairs: list[Any]) -> tuple[Reading, ...]:
    return tuple(Reading(meaning, options) for meaning, options in pairs)


def _decoded(answer: bytes) -> Table | Matrix:
    """Rebuild what `serve` wrote, or raise its error."""
    line, _, values = answer.partition(b"\n")
    fields = json.loads(line)
    if "error" in fields:
        raise Ambiguous(fields["error"], _readings(fields["readings"]))
    fields["remarks"] = [
        Remark(text, warning=warning, readings=_readings(readings))
        for text, warning, readings in fields["remarks"]
    ]
    if "rows" in fields:
        fields["rows"] = [Row(*own) for own in fields["rows"]]
        return Table(**fields)
    size = fields.pop("values")
    return Matrix(np.frombuffer(values).reshape(size, size).copy(), **fields)
