"""Which modules are the user's, to be looked into, and which are libraries, known by name."""

import functools
import os
import sys
import sysconfig
from importlib.util import find_spec
from types import MethodType
from typing import Any

_OUR_STACK = {"relaysweep", "numpy", "scipy", "numba", "builtins"}
_INSTALLED = {"site-packages", "dist-packages"}


def homes_of(function: Any, target: str) -> frozenset[str]:
    """The packages that count as the user's even if they are installed."""
    while isinstance(function, functools.partial | MethodType):
        function = function.func if isinstance(function, functools.partial) else function.__func__
    module = str(getattr(function, "__module__", None) or "")
    return frozenset(name.partition(".")[0] for name in (target, module))


def is_users(module: str | None, homes: frozenset[str]) -> bool:
    """Whether a module is the user's: neither Python's own, nor installed outside `homes`."""
    package = (module or "__main__").partition(".")[0]
    if package in _OUR_STACK:
        return False
    location = None if package == "__main__" else _location(package)
    if location is None:  # a notebook, or text given to `exec`
        return package == "__main__" or package not in sys.stdlib_module_names
    if _INSTALLED.intersection(location.split(os.sep)):
        return package in homes
    standard = location.startswith((sysconfig.get_path("stdlib") + os.sep, "built-in", "frozen"))
    return not (standard and package in sys.stdlib_module_names)


def _location(package: str) -> str | None:
    """A package's file or folder, found without importing it."""
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):
        return getattr(sys.modules.get(package), "__file__", None)
    if spec is None:
        return None
    return spec.origin or next(iter(spec.submodule_search_locations or ()), None)
