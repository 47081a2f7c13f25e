"""Compiled kernels on a disk that many machines may share.

Numba's own cache has an index that takes no lock, stops at any fault, and misses a change in a
helper's file. Here each compiled kernel is one file with a checksum, named after all that its code
depends on, the processor included. So writers need no lock, and a fault only means compiling again.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from relaysweep.support.importing import without_collections
from relaysweep.support.messages import note

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (relaysweep[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_KERNEL_MARKS = b"from relaysweep.support.jit import", b"from numba", b"import numba"
_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):
    """It takes the place of a dispatcher's own cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Read now: by the first call, an upgrade may have replaced the files.
        self._source = _source_digest(Path(function.__code__.co_filename))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Not `refresh`, which imports all that only compiling needs, for half a second.
        with without_collections():
            rtsys.initialize(target_context)
        key = self._key(sig, target_context.codegen())
        for folder in _folders():
            with suppress(Exception):  # absent, unreadable, or of no use
                content = (folder / key).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(key, payload):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # its code holds addresses in this process
            return
        key, payload = self._key(sig, cres.codegen), serialize.dumps(cres._reduce())
        if not any(
            _write(folder / key, _checksum(key, payload) + payload) for folder in _folders()
        ):
            _say_that_nothing_is_kept()

    def _key(self, sig: Any, codegen: Any) -> str:
        """The file's path below a cache folder: first the kind of machine, then the kernel."""
        versions = numba.__version__, llvmlite.__version__, sys.version, sys.flags.optimize
        machine = _digest(versions, codegen.magic_tuple(), os.environ.get("NUMBA_BOUNDSCHECK"))
        return f"{machine}/{self._name}-{_digest(self._source, str(sig))}"


def _folders() -> list[Path]:
    """Where to look, and to save: in the first that allows it."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    bases = os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", home
    return [Path(base) / "relaysweep" for base in bases if base]


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def _write(file: Path, content: bytes) -> bool:
    """All or nothing; say which."""
    draft = file.with_name(f".{uuid.uuid4().hex}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(file)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True


@cache
def _say_that_nothing_is_kept() -> None:
    note(
        f"compiled code cannot be saved in {_folders()[0]}, so each start compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that has room."
    )


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()


def _imported(file: Path) -> list[Path]:
    """The package's modules that a file imports at its top level."""
    modules = []
    for module, names in _IMPORT.findall(_source(file).decode()):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    files = (_PACKAGE.parent / f"{module.replace('.', '/')}.py" for module in modules)
    return [file for file in files if file.is_file()]


def dependencies(file: Path) -> set[Path]:
    """The files whose helpers or constants can be compiled into the kernels of `file`."""
    found, waiting = set(), [file]
    while waiting:
        file = waiting.pop()
        if file not in found and file != Path(__file__):
            found.add(file)
            if any(mark in _source(file) for mark in _KERNEL_MARKS):
                waiting += _imported(file)
    return found


@cache
def _source_digest(file: Path) -> str:
    return _digest(sorted(hashlib.sha256(_source(own)).digest() for own in dependencies(file)))
