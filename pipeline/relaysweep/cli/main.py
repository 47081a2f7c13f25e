"""`relaysweep`: pick a command, and turn failures into one message and an exit code."""

import errno
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from relaysweep.cli.parser import parse
from relaysweep.support.errors import InputError, RunError
from relaysweep.support.importing import without_collections
from relaysweep.support.messages import note, say

_BAD_INPUT = (InputError, PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError)


class _Terminated(KeyboardInterrupt):
    pass


def _terminate(*_: Any) -> None:
    raise _Terminated


def describe(error: Exception) -> str:
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    cause = f"{error.strerror} ({error.filename})" if error.filename else error.strerror
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{cause}. The disk is full: free some space, and the same command resumes."
    if error.errno == errno.EROFS:
        return f"{cause}. Choose an `out` that can be written."
    return f"{cause}. Check the path and its permissions."


def main(words: Sequence[str] | None = None) -> int:
    arguments = parse(sys.argv[1:] if words is None else words)
    gc.set_threshold(100_000)  # later imports, too, make many objects and no garbage
    previous = signal.signal(signal.SIGTERM, _terminate)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with without_collections():
            command = import_module(f"relaysweep.cli.{arguments.command}")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(str(message))
            code: int = command.main(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, RunError, OSError) as error:
        say(f"error: {describe(error)}")
        return 2 if isinstance(error, _BAD_INPUT) else 1
    except KeyboardInterrupt as interrupt:
        if arguments.command in ("run", "paper"):
            say("Interrupted. What was computed is stored, and the same command resumes.")
        else:
            say("Interrupted.")
        return 143 if isinstance(interrupt, _Terminated) else 130
    finally:
        signal.signal(signal.SIGTERM, previous)
        if words is None:
            gc.freeze()  # the process ends, and its last collection would take a third of a second
