"""Small networks: `rs.solve` against the baseline, and a sweep's inner loop against `np.log2`."""

import numpy as np
from measure import baseline, baseline_seconds, capacities, report, side_by_side

import relaysweep as rs
from relaysweep.estimators.realizations import Realizations
from relaysweep.model.model import Model
from relaysweep.network.channel import Channel
from relaysweep.store.layout import Cell


def sampler(n_relays, snrs, allocation="optimal"):
    cells = [Cell("line", n_relays, "average_descending", allocation, float(snr)) for snr in snrs]
    return Realizations(Model(1, Channel(), {}, "auto", None), cells, np.zeros(1, np.int64))


def main():
    for n_relays, target in ((6, "100x"), (9, "250x, and towards 500x")):
        capacity = capacities("line", n_relays, 60_000)
        np.testing.assert_allclose(rs.solve(capacity).rate[:500], baseline(capacity[:500]), 1e-9)
        slow = baseline_seconds(n_relays)
        fast = side_by_side(lambda c=capacity: rs.solve(c), rounds=15)[0] / len(capacity)
        slow = min(slow, baseline_seconds(n_relays))
        times = f"{1e6 * fast:.2f} against {1e6 * slow:.0f} µs"
        report(
            f"`rs.solve`, line of {n_relays}", f"{slow / fast:.0f}x the baseline ({times})", target
        )

    count, chunk = 2**16, sampler(6, range(0, 31, 5))
    # The hardest yardstick: each pair of nodes once, and no memory to allocate.
    links = 1 + np.random.default_rng(0).exponential(size=(7, count, 28))
    out = np.empty_like(links)
    whole, logs = side_by_side(lambda: chunk.compute(0, count), lambda: np.log2(links, out=out))
    times = f"{1e9 * whole / count:.0f} against {1e9 * logs / count:.0f} ns a realization"
    report(
        "draw, number and solve 7 SNRs, line of 6",
        f"{whole / logs:.1f}x `np.log2` ({times})",
        "at most 4x",
    )
