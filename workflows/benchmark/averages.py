"""Coverage of the intervals of the mean rate, of its gain, and of the best throughput.

A long sweep is cut into slices, and the values of another, longer one are the truth.
"""

import tempfile
import warnings

import numpy as np
import xarray as xr
from measure import command, report

import relaysweep as rs

SLICES, SIZES, LONG = 1000, (100, 2000), 20_000_000
LAWS = {
    "Rayleigh, line of 2": {"n_relays": 2},
    "8 dB of shadowing, no relay, -10 dB": {
        "n_relays": 0,
        "snr_db": -10,
        "channel.shadowing_db": 8,
    },
    "8 dB of shadowing, 30% of links fail, line of 2": {
        "n_relays": 2,
        "channel.shadowing_db": 8,
        "channel.link_failure": 0.3,
    },
    "no fading, 1% of links fail, one relay": {
        "n_relays": 1,
        "channel": "none",
        "channel.link_failure": 0.01,
    },
    "Rician K=30, 90% of links fail, one relay": {
        "n_relays": 1,
        "channel": "rician",
        "channel.k": 30,
        "channel.link_failure": 0.9,
    },
}


def rates(folder, law, count, seed):
    """(2, count): of the optimum, and of `best_relay`."""
    sweep = {"snr_db": 10, "allocation": ["optimal", "best_relay"]} | law
    return rs.run(**sweep, realizations=count, seed=seed, out=folder).rate.squeeze().values


def coverage(name, law):
    with tempfile.TemporaryDirectory() as folder:
        long, sample = rates(folder, law, LONG, 1), rates(folder, law, SLICES * max(SIZES), 2)
    means = long.mean(axis=1, dtype=float)
    best = (np.sort(long[0]) * np.arange(LONG, 0, -1) / LONG).max()
    words = []
    for size in SIZES:
        cut = sample[:, : SLICES * size].reshape(2, SLICES, size)
        cube = xr.Dataset({"rate": (("scheme", "slice", "realization"), cut)}, {"scheme": [0, 1]})
        optimum = cube.sel(scheme=0)
        for result, truth in (
            (rs.mean_rate(optimum), means[0]),
            (rs.mean_gain(cube, "scheme", 0, 1), means[0] - means[1]),
            (rs.throughput(optimum), best),
        ):
            words.append(f"{((result.lower <= truth) & (truth <= result.upper)).values.mean():.1%}")
    report(name, f"{', '.join(words[:3])} of 100; {', '.join(words[3:])} of 2,000", "at least 93%")


def memory():
    for count in ("1e7", "1e8"):
        with tempfile.TemporaryDirectory() as folder:
            command("run", "n_relays=1", "snr_db=10", f"realizations={count}", f"out={folder}")
            for flag in ("--mean", "--throughput"):
                used = command("query", folder, flag)
                measured = f"{used.seconds:.1f} s, {used.peak / 1e6:.0f} MB"
                report(f"`query {flag}` of {count} realizations", measured, "constant memory")


def main():
    warnings.simplefilter("ignore", UserWarning)  # a note does not excuse a miss here
    for name, law in LAWS.items():
        coverage(name, law)
    memory()
