"""Traces of frames, and what a network holds of them."""

import numpy as np
from scipy.signal import lfilter

from relaysweep.network.site import trace_of


def gauss_markov(seed, frames, nodes, correlation):
    """SNRs in dB of a line whose directed links fade each by itself."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((frames, nodes, nodes, 2)) @ [1, 1j] / np.sqrt(2)
    noise[1:] *= np.sqrt(1 - correlation**2)
    power = abs(lfilter([1], [1, -correlation], noise, axis=0)) ** 2
    steps = abs(np.subtract.outer(range(nodes), range(nodes))) + np.eye(nodes)
    return 10 * np.log10(10 * power * (steps / (nodes - 1)) ** -2.5)


def gains(snr_db):
    return np.nan_to_num(10 ** (snr_db / 10)) * ~np.eye(snr_db.shape[-1], dtype=bool)


def frames_of(network):
    """In dB, with NaN for no link."""
    trace = trace_of(network)
    chunks = [trace.chunk(k) for k in range(-(-trace.count // trace.chunk_size))]
    return np.where(np.isfinite(values := np.concatenate(chunks)), values, np.nan)
