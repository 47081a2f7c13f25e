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
from relaysweep.errors import InputError, RunError
from relaysweep.notes import note, say


class _Terminated(KeyboardInterrupt):
    pass


def _terminate(*_: Any) -> None:
    raise _Terminated


def describe(error: Exception) -> str:
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    remedy = (
        "The disk is full: free some space, and the same command resumes."
        if full
        else "Check the path and its permissions."
    )
    return f"{error.strerror}{f' ({error.filename})' if error.filename else ''}. {remedy}"


def main(words: Sequence[str] | None = None) -> int:
    arguments = parse(sys.argv[1:] if words is None else words)
    gc.set_threshold(100_000)  # collections during the imports would take a fifth of their time
    previous = signal.signal(signal.SIGTERM, _terminate)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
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
        bad_path = isinstance(
            error, PermissionError | NotADirectoryError | FileExistsError | FileNotFoundError
        )
        return 2 if isinstance(error, InputError) or bad_path else 1
    except KeyboardInterrupt as interrupt:
        resumes = arguments.command in ("run", "paper")
        say(
            "Interrupted." + " What was computed is stored, and the same command resumes." * resumes
        )
        return 143 if isinstance(interrupt, _Terminated) else 130
    finally:
        signal.signal(signal.SIGTERM, previous)
