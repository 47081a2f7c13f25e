"""A user's own geometry, fading function or scheme, named by Hydra's `_target_`."""

import copy
import inspect
import json
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError
from relaysweep.usercode import staleness
from relaysweep.usercode.identity import Identity, identify


@dataclass(frozen=True)
class Plugin:
    """Nothing is imported until it is called or identified."""

    target: str
    options: Mapping[str, Any]
    function: Callable[..., Any] | None = field(default=None, compare=False)  # if given in Python
    pickled: bytes | None = field(default=None, compare=False)  # the same, before any call
    harmless: tuple[str, ...] = ()  # ids of code that, the user says, gives the same values
    sent: Identity | None = field(default=None, compare=False)  # on a worker: the run's code

    def __reduce__(self) -> tuple[Any, ...]:
        """Workers load their own copy, and are told what it must be."""
        sent = self.sent or self.identity
        return Plugin, (self.target, self.options, None, self.pickled, self.harmless, sent)

    @cached_property
    def _loaded(self) -> Callable[..., Any]:
        return self.function or _load(self.target, self.pickled)

    @cached_property
    def _callable(self) -> Callable[..., Any]:
        """A copy, so that an object that counts or caches does not come to look edited."""
        function = self._loaded
        with suppress(Exception):
            return copy.deepcopy(function)
        return function

    @cached_property
    def identity(self) -> Identity:
        """Of the code in this process."""
        function = self._loaded
        try:
            return identify(function, self.target)
        except Exception as error:
            raise InputError(
                f"cannot tell what code and data {self.target} uses ({type(error).__name__}: "
                f"{error}). Let it use plain functions, numbers and arrays."
            ) from error

    def is_declared_harmless(self) -> bool:
        return self.identity.id in self.harmless

    def differences(self) -> list[str]:
        """In another process: the parts in which its copy of the code is not the run's."""
        return self.identity.differences(self.sent or self.identity)

    def refuse_if_stale(self) -> None:
        staleness.refuse_if_stale(self._loaded, self.target, self.identity, self.differences)

    @cached_property
    def _parameters(self) -> Mapping[str, inspect.Parameter]:
        with suppress(TypeError, ValueError):
            return inspect.signature(self._loaded).parameters
        return {}

    def takes(self, name: str) -> bool:
        """Whether the function names this argument."""
        return name in self._parameters

    def unfilled(self, after: int) -> frozenset[str]:
        """Its arguments, after the first so many, that have neither a default nor an option."""
        return frozenset(
            name
            for name, argument in list(self._parameters.items())[after:]
            if argument.default is argument.empty
            and argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
            and name not in self.options
        )

    def call(self, *arguments: Any, **more: Any) -> Any:
        """Whatever the function returns. What it raises is told in the user's terms."""
        function = self._callable
        try:
            return function(*arguments, **self.options, **more)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [frame for frame in frames if frame.filename == frames[0].filename]
            where = f" (line {own[-1].lineno}, in {own[-1].name})" if own else ""
            raise InputError(
                f"{self.target} raised {type(error).__name__}: {error}{where}. Fix the function; "
                "`relaysweep run --help` gives its arguments."
            ) from error

    def __call__(self, *arguments: Any, **more: Any) -> Floats:
        """For a function that returns one array."""
        returned = self.call(*arguments, **more)
        try:
            result = np.asarray(returned)
        except ValueError:
            raise InputError(f"{self.target} returned rows of unequal length.") from None
        if result.dtype.kind not in "fiu" or not np.isfinite(result).all():
            raise InputError(f"{self.target} returned values that are not finite real numbers.")
        return result.astype(np.float64)

    def described(self, prefix: str) -> str:
        """Under this name a store keeps its probes, which hold only for these options."""
        return f"{prefix} {self.target} {json.dumps(self.options, sort_keys=True)}"

    def settings(self, prefix: str) -> dict[str, Any]:
        options = {f"{prefix}.{key}": value for key, value in self.options.items()}
        return {f"{prefix}._target_": self.target, **options}


def target_of(function: Callable[..., Any]) -> str:
    """What stands for a function that is given in Python."""
    return f"{function.__module__}.{getattr(function, '__qualname__', type(function).__name__)}"


def from_settings(
    settings: Mapping[str, Any], prefix: str, skip: tuple[str, ...] = ()
) -> Plugin | None:
    """The inverse of `Plugin.settings`, leaving out the keys in `skip`."""
    start = f"{prefix}."
    own = {key.removeprefix(start): settings[key] for key in settings if key.startswith(start)}
    target = own.pop("_target_", None)
    return target and Plugin(target, {key: own[key] for key in own if key not in skip})


def _load(target: str, pickled: bytes | None) -> Callable[..., Any]:
    module, _, name = target.rpartition(".")
    nameless = InputError(
        f"{target} is a class, or stands for a closure, partial or object from Python, "
        "so it cannot be loaded by its name. Use a plain function in a module."
    )
    if "<" in target and not pickled:
        raise nameless
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # as `python -m` has it; a console script does not
    try:
        function: Callable[..., Any] = (
            pickle.loads(pickled) if pickled else getattr(import_module(module), name)
        )
    except Exception as error:
        raise InputError(
            f"cannot load _target_ {target!r} ({type(error).__name__}: {error}). Give "
            "module.function, with the module in the working folder or installed, on workers too."
        ) from error
    if inspect.isclass(function) and any("__call__" in vars(own) for own in function.__mro__):
        raise nameless
    return function
