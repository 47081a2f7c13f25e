"""Functions for `_target_`, as a user would write them."""

import multiprocessing
import os
import sys
import time

import numpy as np


def weibull(rng, shape, power=1.0):
    from math import gamma

    return rng.weibull(power, shape) / gamma(1 + 1 / power)


def arc(n_relays, count, rng, height=0.3):
    angle = np.pi * np.arange(1, n_relays + 1) / (n_relays + 1)
    return np.stack([(1 - np.cos(angle)) / 2, height * np.sin(angle)], axis=-1)


def slow(rng, shape):
    """Makes a sweep last long enough to be disturbed."""
    time.sleep(0.02)
    return rng.exponential(size=shape)


def failing(rng, shape, fail=True, crash=False):
    """Passes the trial draw of the first block, and fails on some later one."""
    fade = rng.exponential(size=shape)
    if fail and fade[0, 0] > 3:
        if crash:
            os.abort()
        raise ZeroDivisionError("a slip of the pen")
    return fade


def unseeded(rng, shape):
    return np.random.default_rng().exponential(size=shape)


def wrong_shape(*arguments):
    return np.ones(7)


def sleepy(snr, seconds=1e-3):
    time.sleep(seconds * len(snr))
    return np.log2(1 + snr[:, 0, -1])


def hungry(snr, megabytes):
    """It keeps a table, in a worker's process only."""
    if "--nthreads" in sys.argv or multiprocessing.parent_process():
        vars(sys).setdefault("table", np.ones(megabytes * 125_000))
    return sleepy(snr)
