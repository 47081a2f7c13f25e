"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from relaysweep.support.errors import RunError
from relaysweep.support.kernel_cache import KernelCache

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise RunError("the optimizer cannot run uncompiled. Unset NUMBA_DISABLE_JIT.")

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: IEEE arithmetic gives the same bits on every processor.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep its code for later processes."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def routine(function: F) -> F:
    """Compile a function that only kernels call. It must not allocate.

    Reference counting is off, since its atomic operations would cost more than a search step.
    """
    return cast(F, numba.njit(**_INTERNAL)(function))


def helper(function: F) -> F:
    """A `routine` that is inlined wherever it is called."""
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))
