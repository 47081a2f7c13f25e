"""A user's own geometry or fading function, named by Hydra's `_target_`."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np

from relaysweep.arrays import Floats
from relaysweep.errors import InputError


@dataclass(frozen=True)
class Plugin:
    """Nothing is imported until it is called."""

    target: str
    options: Mapping[str, Any]
    function: Callable[..., Any] | None = field(default=None, compare=False)

    def __call__(self, *arguments: Any) -> Floats:
        function = self.function or _load(self.target)
        try:
            result = np.asarray(function(*arguments, **self.options))
        except Exception as error:
            raise InputError(
                f"{self.target} raised {type(error).__name__}: {error}. Mend the function; "
                "docs/networks.md gives its arguments."
            ) from error
        if result.dtype.kind not in "fiu" or not np.isfinite(result).all():
            raise InputError(f"{self.target} returned values that are not finite real numbers.")
        return result.astype(np.float64)

    def settings(self, prefix: str) -> dict[str, Any]:
        options = {f"{prefix}.{key}": value for key, value in self.options.items()}
        return {f"{prefix}._target_": self.target, **options}


def from_settings(
    settings: Mapping[str, Any], prefix: str, skip: tuple[str, ...] = ()
) -> Plugin | None:
    """The inverse of `Plugin.settings`, leaving out the keys in `skip`."""
    start = f"{prefix}."
    own = {key.removeprefix(start): settings[key] for key in settings if key.startswith(start)}
    target = own.pop("_target_", None)
    return target and Plugin(target, {key: own[key] for key in own if key not in skip})


def _load(target: str) -> Callable[..., Any]:
    module, _, name = target.rpartition(".")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # as `python -m` has it; a console script does not
    try:
        function: Callable[..., Any] = getattr(import_module(module), name)
    except Exception as error:
        raise InputError(
            f"cannot load _target_ {target!r} ({type(error).__name__}: {error}). Give "
            "module.function, with the module in the working folder or installed, on workers too."
        ) from error
    return function
