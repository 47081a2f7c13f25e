"""Large networks, in units of the baseline's time for one realization with 9 relays."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from measure import baseline_seconds, capacities, report, side_by_side, timed

import relaysweep as rs

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from oracle import integer_program

# geometry, N, numbering, the target in units, and the realizations at 10 and at -10 dB
NETWORKS = [
    ("line", 32, "given", 3, 1000, 300),
    ("grid", 64, "given", 4, 1000, 1000),
    ("grid", 36, "optimal", 5, 1000, 1000),
    ("grid", 100, "given", 50, 300, 300),
    ("line", 48, "given", 150, 300, 20),
]


def each(capacity, **options):
    rs.solve(capacity[0], max_nodes=1, **options)
    return np.array([timed(lambda links=links: rs.solve(links, **options)) for links in capacity])


def exact(unit):
    for geometry, n_relays, numbering, target, *counts in NETWORKS:
        name = f"{geometry} of {n_relays}" + ", optimal numbering" * (numbering == "optimal")
        for snr_db, count in zip((10, -10), counts, strict=True):
            capacity = capacities(geometry, n_relays, count, snr_db)
            slowest = each(capacity, numbering=numbering).max()
            whole = partial(rs.solve, capacity, numbering=numbering)
            mean = side_by_side(whole, rounds=3 if snr_db == 10 else 1)[0] / count
            measured = (
                f"{mean / unit:,.1f} units ({1e3 * mean:,.2f} ms); slowest of {count:,}: "
                f"{1e3 * slowest:,.1f} ms"
            )
            report(f"{name}, {snr_db} dB", measured, target if snr_db == 10 else "")


def other_cases():
    for geometry, n_relays in (("line", 48), ("grid", 100)):
        capacity = capacities(geometry, n_relays, 200)
        mean = side_by_side(lambda c=capacity: rs.solve(c, "equal"), rounds=2)[0] / 200
        report(f"{geometry} of {n_relays}, 10 dB, equal allocation", f"{1e3 * mean:.2f} ms")
    hops = abs(np.subtract.outer(np.arange(514), np.arange(514)))
    band = capacities("line", 512, 3, -50) * (hops <= 3)
    for allocation in ("optimal", "equal"):
        report(
            f"line of 512 with links over 3 hops, {allocation} allocation",
            f"{each(band, allocation=allocation).mean():.2f} s",
        )
    for n_relays in (9, 20):
        capacity = capacities("line", n_relays, 1000)
        theirs = timed(lambda c=capacity: [integer_program(links) for links in c[:5]]) / 5
        ours = side_by_side(lambda c=capacity: rs.solve(c), rounds=3)[0] / 1000
        report(
            f"HiGHS's integer program, line of {n_relays}",
            f"{theirs / ours:,.0f}x slower ({1e3 * theirs:,.0f} ms against {1e6 * ours:.1f} µs)",
        )


def budgets():
    capacity = capacities("grid", 225, 20)
    for budget in (1, 10**2, 10**3, 10**4, 10**5, 10**6):
        found = []
        seconds = timed(lambda b=budget, f=found: f.append(rs.solve(capacity, max_nodes=b))) / 20
        rate, bound = found[0].rate, found[0].rate_bound
        gap = (
            f"gap {(bound / rate - 1).mean():.1%}, mean rate {rate.mean():.4f}, "
            f"{(bound == rate).sum()} of 20 proven"
        )
        report(f"grid of 225, `max_nodes={budget}`", f"{gap}, {1e3 * seconds:,.0f} ms")


def main():
    unit = baseline_seconds(9)
    report("one unit", f"{1e3 * unit:.2f} ms")
    exact(unit)
    other_cases()
    budgets()
