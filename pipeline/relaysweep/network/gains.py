"""From positions and fades to link gains.

Values for pairs of nodes lie on the last axis in the order of `links.pairs_of`.
"""

import numpy as np

from relaysweep.optimizer.elementary import from_db, power
from relaysweep.support.arrays import Floats
from relaysweep.support.jit import kernel

PATH_LOSS_EXPONENT = 2.5  # the default
_LN10 = 2.302585092994046


def pair_count(nodes: int) -> int:
    return nodes * (nodes - 1) // 2


@kernel
def squared_distances(positions: Floats) -> Floats:
    """(R, pairs) from (R, nodes, dimensions)."""
    count, nodes, dimensions = positions.shape
    out = np.zeros((count, nodes * (nodes - 1) // 2))
    for r in range(count):
        pair = 0
        for j in range(1, nodes):
            for i in range(j):
                for axis in range(dimensions):
                    step = positions[r, i, axis] - positions[r, j, axis]
                    out[r, pair] += step * step
                pair += 1
    return out


@kernel
def faded(mean: Floats, fade: Floats) -> Floats:
    """Gains (R, nodes, nodes) from their means (R or 1, nodes, nodes) and fades (R, pairs)."""
    nodes = np.uint64(mean.shape[-1])
    out = np.empty((len(fade), mean.shape[-1], mean.shape[-1]))
    for r in range(len(fade)):
        means, fades, gains = mean[r if len(mean) > 1 else 0], fade[r], out[r]
        pair = np.uint64(0)
        for j in range(nodes):
            for i in range(j):
                gains[i, j], gains[j, i] = means[i, j] * fades[pair], means[j, i] * fades[pair]
                pair += np.uint64(1)
            gains[j, j] = 0.0
    return out


def symmetric(values: Floats, nodes: int) -> Floats:
    """(R, nodes, nodes) from (R, pairs)."""
    return faded(np.ones((1, nodes, nodes)), values)


def path_gains(squared: Floats, exponents: Floats, max_range: float | None) -> Floats:
    """`distance ** -exponent` from squared distances (R, pairs), and 0 beyond `max_range`.

    There is one exponent, or one for each pair.
    """
    squared, (first, *others) = np.maximum(squared, 1e-24), np.unique(exponents).tolist()
    gain = power(squared, -first / 2)
    for exponent in others:
        np.copyto(gain, power(squared, -exponent / 2), where=exponents == exponent)
    if max_range is not None:
        # The margin keeps a link whose length is the range, however that was rounded.
        gain[squared > max_range * max_range * (1 + 1e-9)] = 0.0
    return gain


def shadows(normal: Floats, deviation_db: Floats) -> Floats:
    """Log-normal power gains of mean 1 from standard normal values."""
    return from_db(deviation_db * normal - deviation_db * deviation_db * _LN10 / 20)
