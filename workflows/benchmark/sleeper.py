"""A scheme that sleeps in place of computing, so that two cores can act as a large cluster."""

import sys
import time

import numpy as np


def rate(snr, seconds):
    time.sleep(seconds * len(snr))
    # On `sys`, since a variable of this module would count as a part of the scheme.
    vars(sys).setdefault("slept", []).append(seconds * len(snr))
    return np.log2(1 + snr[:, 0, -1])
