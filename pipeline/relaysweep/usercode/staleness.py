"""Whether the user's code in this process is still what its files say."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any

import cloudpickle
import psutil

from relaysweep.support.errors import InputError
from relaysweep.usercode.bytecode import bytecode_digest
from relaysweep.usercode.identity import Identity, listed
from relaysweep.usercode.ownership import homes_of, is_users

_CLOCKS_S = 2.0  # the uncertainty in the time at which a process began
_ANSWER_PREFIX = "relaysweep differences: "
_CHILD_SCRIPT = (
    "import json, pickle, sys; names = pickle.load(sys.stdin.buffer)(); "
    f"print({_ANSWER_PREFIX!r} + json.dumps(names))"
)
_found_fresh: set[tuple[Any, ...]] = set()


def refuse_if_stale(
    function: Any, target: str, identity: Identity, differences: Callable[[], list[str]]
) -> None:
    """Raise `InputError` if the function in memory is not what its files now say.

    `differences` loads the function anew and compares it; it is called in a new process.
    """
    files = _users_files(homes_of(function, target))
    for file, module in files.items():
        _check_cache(file, module)
    began = psutil.Process().create_time() - _CLOCKS_S
    change_times = {file: os.stat(file).st_ctime for file in files}
    changed = {file: time for file, time in change_times.items() if time > began}
    key = (identity.id, tuple(changed.items()))
    if not changed or key in _found_fresh:
        return
    if stale := _in_new_process(differences):
        latest = max(changed, key=changed.__getitem__)
        raise InputError(
            f"{target} in this session is not what its files now say: see {listed(stale)}. "
            f"The last one edited is {latest}. Restart Python, or reload the edited modules and "
            "then those that import them (importlib.reload)."
        )
    _found_fresh.add(key)


def _users_files(homes: frozenset[str]) -> dict[str, ModuleType]:
    """All the user's imported modules, by file: a constant may have come from any of them."""
    packages = {name.partition(".")[0] for name in list(sys.modules)}
    theirs = {package for package in packages if is_users(package, homes)}
    return {
        str(module.__file__): module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] in theirs and _is_plain_file(module)
        if module.__name__ != "__main__"  # which is sent to workers, not imported by them
    }


def _is_plain_file(module: ModuleType) -> bool:
    """Whether a module came straight from a file. An import hook may have rewritten others."""
    loader = getattr(module, "__loader__", None)
    file = getattr(module, "__file__", None)  # `python -i` takes it from a script that has ended
    return type(loader) is SourceFileLoader and os.path.isfile(file or "")


def _check_cache(file: str, module: ModuleType) -> None:
    """Raise `InputError`, and delete the module's cached bytecode, if that is out of date.

    Python misses an edit that keeps the file's size, within a second of the last one.
    """
    loader = SourceFileLoader(module.__name__, file)
    try:
        if os.stat(module.__cached__).st_mtime_ns > os.stat(file).st_ctime_ns:
            return
        cached = loader.get_code(module.__name__)
        fresh = loader.source_to_code(loader.get_data(file), file)
    except (OSError, SyntaxError, ValueError, TypeError, AttributeError, ImportError):
        return  # there is no cache, or Python does not use it either
    if cached is None or bytecode_digest(cached) == bytecode_digest(fresh):
        return
    with suppress(OSError):
        os.remove(module.__cached__)
    raise InputError(
        f"{file} has changed, but Python took the old code from {module.__cached__}. "
        "Run again in a new session; if this recurs, delete that file."
    )


def _in_new_process(differences: Callable[[], list[str]]) -> list[str]:
    """The result of `differences()` in a new Python process.

    It is empty also if that process cannot load the function: the workers are asked in any case.
    """
    done = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD_SCRIPT],
        input=cloudpickle.dumps(differences),
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        capture_output=True,
        check=False,
    )
    _, answered, answer = done.stdout.decode(errors="replace").rpartition(_ANSWER_PREFIX)
    return list(json.loads(answer.splitlines()[0])) if answered else []
