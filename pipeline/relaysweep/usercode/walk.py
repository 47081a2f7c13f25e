"""Describe a callable and all that it reaches, as it is in this process's memory.

The description has a part for each global variable of the user's that is reached, so that an edit
can be named. Stores hold these digests: a change to them makes every function look edited.
"""

import copyreg
import enum
import functools
import hashlib
import os
import random
import sys
from collections.abc import Callable, Mapping, MappingView
from contextlib import suppress
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from relaysweep.usercode import bytecode
from relaysweep.usercode.bytecode import digest
from relaysweep.usercode.ownership import is_users
from relaysweep.usercode.unwrap import wrapped_by, written_in

ITSELF = "the function"
Namespace = dict[str, Any]
Variable = tuple[int, str]  # the id of a namespace, and a name in it
_PLAIN = (type(None), bool, int, float, complex, bytes, range, type(Ellipsis))
# They differ from one process to the next, whatever the user has written.
_VOLATILE = (np.random.RandomState, random.Random, type(os.environ))
_BOOKKEEPING = {"__doc__", "__annotations__", "__wrapped__", "__signature__", "_abc_impl"}


class Walk:
    """One pass over all that a function reaches.

    `homes` are the packages that count as the user's even if installed, and `describe_code` gives a
    code object's digest. The variables in `state` are those that calls alter, such as a cache or a
    counter. They are left to the probes.
    """

    def __init__(
        self,
        homes: frozenset[str],
        describe_code: Callable[[CodeType], str],
        state: frozenset[Variable] = frozenset(),
    ) -> None:
        self.describe_code = describe_code
        self.state = state
        self.is_users = functools.cache(lambda module: is_users(module, homes))
        self.written: set[Variable] = set()  # the `state` for a later walk
        self._variables: dict[Variable, Namespace] = {}
        self._submodules: list[tuple[Namespace, str]] = []
        self._names: set[str] = set()  # all that the code mentions
        self._seen: dict[int, tuple[Any, str]] = {}  # holds each value, so its id is not reused
        self._folder = ""

    def parts(self, function: Any) -> dict[str, str]:
        """A digest for the function, and one for each global variable that it reaches."""
        found = {ITSELF: {self.value(function)}}
        done: set[Variable] = set()
        while waiting := self._waiting(done):
            for key in waiting:
                namespace = self._variables[key]
                name = key[1]
                label = f"{namespace.get('__name__', '__main__')}.{name}"
                found.setdefault(label, set()).add(self._variable(namespace, name))
            done.update(waiting)
        return {label: digest(sorted(digests)) for label, digests in sorted(found.items())}

    def _waiting(self, done: set[Variable]) -> list[Variable]:
        """The variables that have been reached and are not yet `done`."""
        # Which submodules a package has depends on what else was imported, so they must be named.
        for package, name in self._submodules:
            if name in self._names:
                self._reach(package, name)
        return [key for key in self._variables if key not in done]

    def _variable(self, namespace: Namespace, name: str) -> str:
        """The digest of one global variable."""
        self._seen = {}
        self._folder = os.path.dirname(namespace.get("__file__") or "")
        return self.value(namespace[name])

    def _reach(self, namespace: Namespace, name: str) -> None:
        """Queue a global variable to be described."""
        if name not in namespace or name in ("__file__", "__name__", "__builtins__"):
            return
        if (id(namespace), name) not in self.state or callable(namespace[name]):
            self._variables.setdefault((id(namespace), name), namespace)

    def _is_users_module(self, value: Any) -> bool:
        return isinstance(value, ModuleType) and self.is_users(value.__name__)

    def value(self, value: Any) -> str:
        """The digest of any value. The global variables that it uses are queued."""
        if type(value) in _PLAIN:
            return digest(value)
        if type(value) is str:
            # A path beside the module is the same path when the folder has moved.
            beside = self._folder and value.startswith(self._folder)
            return digest(value.removeprefix(self._folder) if beside else value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"
            self._seen[id(value)] = value, digest(self._describe(value))
        return self._seen[id(value)][1]

    def _values(self, values: Any) -> list[str]:
        return [self.value(value) for value in values]

    def _named(self, values: Mapping[str, Any]) -> list[tuple[str, str]]:
        names = sorted(values.keys() - _BOOKKEEPING)
        return [(name, self.value(values[name])) for name in names]

    def _describe(self, value: Any) -> Any:
        """The facts that identify a value, in a form that `digest` takes."""
        kind = type(value)
        if kind in (tuple, list):
            return kind.__name__, self._values(value)
        if kind in (set, frozenset):
            return "set", sorted(self._values(value))
        if kind is dict:
            return "dict", self._values(value), self._values(value.values())
        if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            return self._whole_module(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, MethodType):
            return "method", self._values([value.__func__, value.__self__])
        if isinstance(value, functools.partial):
            return "partial", self._values([value.func, value.args]), self._named(value.keywords)
        if isinstance(value, property):
            return "property", self.value(value.fget)
        if isinstance(value, enum.Enum):
            return self.value(kind), self.value(value.value)
        if not self.is_users(kind.__module__):
            if isinstance(value, _VOLATILE):
                return kind.__name__
            if isinstance(value, os.PathLike):
                return self.value(os.fspath(value))
            if (wrapped := wrapped_by(value)) is not None:
                return kind.__name__, self.value(wrapped)
            if isinstance(value, np.ma.MaskedArray):
                return self._values([value.data, np.ma.getmaskarray(value)])
            if isinstance(value, MappingProxyType):
                return self.value(dict(value))
            if isinstance(value, MappingView):
                return self._values(value)
        return self._instance(value)

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        namespace = function.__globals__
        closure = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the cell is empty
                closure[name] = cell.cell_contents
        if not self.is_users(namespace.get("__name__")):
            # A library's decorator or factory may hold the user's function.
            if hasattr(function, "__wrapped__"):
                cases = getattr(function, "registry", {}).values()  # of functools.singledispatch
                return "wrapper", self._values([function.__wrapped__, *cases])
            return _library_name(function), self._named(closure)
        return (
            self.describe_code(code),
            self._follow(bytecode.uses(code), namespace),
            self._named(closure),
            self._values(function.__defaults__ or ()),
            self._named(function.__kwdefaults__ or {}),
            self._named(vars(function)),
        )

    def _follow(self, uses: bytecode.Uses, namespace: Namespace) -> list[str]:
        """Reach the variables that are used, and return the modules on the way to them."""
        self.written.update((id(namespace), name) for name in uses.writes)
        self._names |= uses.names
        modules = []
        for name, *attributes in sorted(uses.reads):
            home: Any = namespace
            while attributes and self._is_users_module(home.get(name)):
                module = home[name]
                modules.append(f"{name}={module.__name__}")
                home = vars(module)
                name = attributes.pop(0)
                if name not in home:  # such as __dict__, or what __getattr__ makes
                    self._whole_module(module)
            self._reach(home, name)
        for name, members, level in sorted(uses.imports):
            if level or self.is_users(name):
                with suppress(ImportError):  # the function may expect that too
                    self._import(name, members, level, namespace)
        return modules

    def _import(self, name: str, members: tuple[str, ...], level: int, into: Namespace) -> None:
        """Run an import that stands inside a function, and reach what it brings in."""
        module = __import__(name, into, None, members, level)
        for member in members:
            self._reach(vars(module), member)
        if not members:
            self._whole_module(module)
            self._whole_module(sys.modules[name])

    def _whole_module(self, module: ModuleType) -> str:
        """Reach all variables of a user's module, since any may be used; return its name."""
        if self._is_users_module(module):
            for name, value in sorted(vars(module).items()):
                if isinstance(value, ModuleType) and value.__name__ == f"{module.__name__}.{name}":
                    self._submodules.append((vars(module), name))
                elif name == "__getattr__" or not name.startswith("__"):
                    self._reach(vars(module), name)
        return module.__name__

    def _class(self, kind: type) -> Any:
        if not self.is_users(kind.__module__):
            return _library_name(kind)
        bases = list(kind.__bases__)
        metaclass = type(kind)
        if self.is_users(metaclass.__module__):
            bases.append(metaclass)
        return (
            kind.__name__,
            self._values(bases),
            self._named(dict(written_in(kind, self.is_users))),
        )

    def _instance(self, value: Any) -> Any:
        """Describe an object by what pickling would save of it."""
        kind = type(value)
        try:
            reducer = copyreg.dispatch_table.get(kind)
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # such as a lock or an open file
            return self.value(kind), self._named(getattr(value, "__dict__", {}))
        if isinstance(reduced, str):
            return self.value(kind), reduced
        padded = (*reduced, None, None, None)  # all but the first two items are optional
        _, arguments, state, items, pairs = padded[:5]
        if type(state) is tuple and len(state) == 2 and hasattr(kind, "__slots__"):
            # A class that is sent to a worker arrives without its slots.
            attributes, slots = state
            if isinstance(attributes, dict | None) and isinstance(slots, dict):
                state = (attributes or {}) | slots
        if isinstance(state, dict) and all(isinstance(name, str) for name in state):
            cached = functools.cached_property
            kept = [name for name in state if not isinstance(getattr(kind, name, None), cached)]
            state = self._named({name: state[name] for name in kept})
        elif state is None:
            state = []
        else:
            state = self.value(state)
        contents = self._values(items or ()), self._values(pairs or ())
        return self.value(kind), self._values(arguments), state, contents


def _library_name(value: Any) -> str:
    """`package.name`, without the inner modules, which libraries rearrange."""
    return f"{str(value.__module__).partition('.')[0]}.{value.__qualname__}"
