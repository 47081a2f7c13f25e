"""The bins into which each random value falls, and the tempered laws over them.

A value is a tail probability, as `Latent.solve` takes it. Towards either end the bins are octaves.
"""

import numpy as np

from relaysweep.optimizer.elementary import power
from relaysweep.support.arrays import Floats

_TAILS = np.concatenate([[0], 2.0 ** np.arange(-64, -3), np.array([3, 4, 6, 8, 12, 16]) / 32])
BINS = 2 * (len(_TAILS) - 1)  # from the weakest to the strongest
WIDTHS = np.concatenate([np.diff(_TAILS), np.diff(_TAILS)[::-1]])  # the true law
# A bin's values run from its inner edge outwards, so that none is 0.
INNER = np.concatenate([_TAILS[1:], -_TAILS[:0:-1]])
OUTWARDS = -np.sign(INNER) * WIDTHS


def tempered(beta: float, mirrored: Floats) -> Floats:
    """Each value's probabilities (values, BINS) in a law with heavier tails.

    The weakest share t of the true law gets `t ** beta`. `mirrored` is each value's share of the
    mirror image of that, or NaN if it keeps the true law.
    """
    if beta == 1:
        return np.tile(WIDTHS, (len(mirrored), 1))
    below = np.concatenate([[0], power(np.cumsum(WIDTHS), beta)])
    # Near the top, differences would lose their digits.
    weak = np.where((INNER < 0) & (WIDTHS < 1e-7), beta * WIDTHS, np.diff(below))
    share = mirrored[:, None]
    return np.where(np.isnan(share), WIDTHS, (1 - share) * weak + share * weak[::-1])
