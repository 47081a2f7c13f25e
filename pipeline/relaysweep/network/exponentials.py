"""Rayleigh fades, with NumPy's SFC64 compiled in. Its own loop takes three times as long."""

import math

import numpy as np

from relaysweep.optimizer.elementary import exponential, shannon
from relaysweep.optimizer.vector import load, store
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.jit import kernel

_WIDTH, _TILE = 16, 512
_LN2 = 0.6931471805599453


@kernel
def _fill(state: Array, out: Floats) -> None:
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for first in range(0, out.size, _TILE):
        last = min(first + _TILE, out.size)
        for i in range(np.uint64(first), np.uint64(last)):
            value = a + b + counter
            counter += np.uint64(1)
            a = b ^ (b >> np.uint64(11))
            b = c + (c << np.uint64(3))
            c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + value
            out[i] = np.int64(value >> np.uint64(11)) * 2.0**-53
        for v in range(first, last, _WIDTH):
            store(out, v, 0.0 - _LN2 * shannon(0.0 - load(out, v, _WIDTH)))


def exponentials(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """`exponential(rng.random(shape))`, bit for bit. The generator is of no use afterwards."""
    if not isinstance(rng.bit_generator, np.random.SFC64):
        return exponential(rng.random(shape))
    count = math.prod(shape)
    out = np.empty(-(-count // _WIDTH) * _WIDTH)
    _fill(rng.bit_generator.state["state"]["state"], out)
    return out[:count].reshape(shape)
