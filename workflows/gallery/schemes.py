"""The gallery's two own schemes."""

import numpy as np


def best_split(snr):
    """One relay decodes. It and the source share the power of their two slots in the best way."""
    a, b, d = snr[:, 0, 1], snr[:, 1, -1], snr[:, 0, -1]
    helps = (a > d) & (b > d)
    received = np.where(helps, 2 * a * b / np.where(helps, a + b - d, 1), 2 * d)
    return np.log2(1 + received) / 2


def secret(snr, uniform, eavesdropper_db):
    """The relay must decode, and its link must carry that much more than the eavesdropper's."""
    a, b = snr[:, 0, 1:-1], snr[:, 1:-1, -1]
    overheard = 10 ** (eavesdropper_db / 10) * -np.log1p(-uniform(a.shape[1]))
    rates = np.log2(np.minimum(1 + a, (1 + b) / (1 + overheard))) / 2
    return np.maximum(rates.max(axis=1), 0)
