"""Logarithms and powers that give the same bits on every processor.

NumPy picks its routines by instruction set, and they differ in the last digit. On a cluster of
mixed machines a stored value would then depend on the worker that computed it. These use only
IEEE operations, vectorize, and are good to about 1e-15.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from relaysweep.optimizer.vector import filled, fma, load, split, store, where
from relaysweep.support.arrays import Floats
from relaysweep.support.jit import helper, kernel

_WIDTH = 16  # lanes in a vector; the kernels take flat arrays of whole vectors
_LN2 = 0.6931471805599453
_OCTAVES_PER_DB = 0.33219280948873625  # log2(10) / 10
# log2((1 + s) / (1 - s)) and 2**f as power series, highest term first.
_LOG_SERIES = tuple(2 / (_LN2 * k) for k in range(19, 0, -2))
_EXP_SERIES = tuple(math.prod([_LN2] * k) / math.factorial(k) for k in range(13, -1, -1))


@helper
def _log2(x: Any, x_minus_one: Any) -> Any:
    """`log2(x)` of a vector. Near 1 it uses `x_minus_one`, which may have more digits."""
    mantissa, exponent = split(x)
    f = where(exponent == 0.0, x_minus_one, mantissa - 1.0)
    s = f / (2.0 + f)
    total = filled(s, _LOG_SERIES[0])
    for coefficient in _LOG_SERIES[1:]:
        total = fma(total, s * s, coefficient)
    return fma(total, s, exponent)


@helper
def shannon(snr: Any) -> Any:
    """`log2(1 + snr)` of a vector, accurate also where `1 + snr` rounds to 1."""
    return _log2(1.0 + snr, snr)


@helper
def _exp2(x: float) -> float:
    """`2 ** x`, with `x` clipped to +-1000."""
    x = min(max(x, -1000.0), 1000.0)
    whole = np.floor(x + 0.5)
    total = 0.0
    for coefficient in _EXP_SERIES:
        total = fma(total, x - whole, coefficient)
    two_to_whole = np.int64((np.int64(whole) + 1023) << 52).view(np.float64)
    return total * two_to_whole


@kernel
def _capacities(values: Floats, snr: float) -> None:
    """Replace each x by `log2(1 + snr * x)`."""
    for i in range(0, values.size, _WIDTH):
        store(values, i, shannon(snr * load(values, i, _WIDTH)))


@kernel
def _exponentials(values: Floats, scale: float) -> None:
    """Replace each x by `-scale * log2(1 - x)`."""
    for i in range(0, values.size, _WIDTH):
        store(values, i, 0.0 - scale * shannon(0.0 - load(values, i, _WIDTH)))


@kernel
def _powers(values: Floats, exponent: float) -> None:
    """Replace each x by `x ** exponent`."""
    for i in range(0, values.size, _WIDTH):
        x = load(values, i, _WIDTH)
        store(values, i, exponent * _log2(x, x - 1.0))
    for i in range(values.size):
        values[i] = _exp2(values[i])


@kernel
def _from_db(values: Floats, octaves_per_db: float) -> None:
    """Replace each x by `2 ** (x * octaves_per_db)`."""
    for i in range(values.size):
        values[i] = 0.0 if values[i] == -np.inf else _exp2(values[i] * octaves_per_db)


def _apply(in_place: Callable[[Floats, float], None], values: Floats, parameter: float) -> Floats:
    """Run a kernel on a copy of `values`, of any shape, that is padded to whole vectors."""
    padded = np.empty(-(-values.size // _WIDTH) * _WIDTH)
    padded[values.size :] = 1.0
    result = padded[: values.size].reshape(values.shape)
    result[...] = values
    in_place(padded, float(parameter))
    return result


def capacities(gain: Floats, snr: float) -> Floats:
    """`log2(1 + snr * gain)`, in bit per channel use."""
    return _apply(_capacities, gain, snr)


def exponential(uniform: Floats) -> Floats:
    """`-log(1 - uniform)`, in place where that is possible."""
    if uniform.size % _WIDTH or not uniform.flags.c_contiguous:
        return _apply(_exponentials, uniform, _LN2)
    _exponentials(uniform.reshape(-1), _LN2)
    return uniform


def power(base: Floats, exponent: float) -> Floats:
    """`base ** exponent` for a positive base."""
    return _apply(_powers, base, exponent)


def from_db(decibels: Floats) -> Floats:
    """`10 ** (decibels / 10)`."""
    return _apply(_from_db, decibels, _OCTAVES_PER_DB)
