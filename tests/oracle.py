"""Slow answers straight from the definitions. They share no code with the package."""

import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

KINDS = ("dense", "sparse", "ties", "line")


def networks(seed, count, n_relays, kind):
    """Capacities (count, nodes, nodes), asymmetric but for `line`."""
    rng, nodes = np.random.default_rng(seed), n_relays + 2
    shape = (count, nodes, nodes)
    distance = abs(np.subtract.outer(np.arange(nodes), np.arange(nodes))) + np.eye(nodes)
    if kind == "ties":
        return rng.integers(0, 4, shape) * np.where(distance < 3, 2.0, 1.0)
    if kind == "wide":
        return 10 ** rng.uniform(-12, 3, shape)
    fade = rng.exponential(size=shape)
    if kind == "line":
        fade = np.triu(fade) + np.triu(fade, 1).transpose(0, 2, 1)
    capacity = np.log2(1 + 3 * fade * (distance / (nodes - 1)) ** -2.5)
    return capacity * (rng.random(shape) < 0.55) if kind == "sparse" else capacity


def _heard(capacity, relays):
    path = [0, *relays, len(capacity) - 1]
    return np.tril(capacity[np.ix_(path[:-1], path[1:])].T)


def sequence_rate(capacity, relays, allocation):
    """The most that every receiver of the sequence can get: the max-min definition."""
    heard = _heard(capacity, relays)
    slots = len(heard)
    if allocation == "equal":
        return heard.sum(axis=1).min() / slots
    rows = np.hstack([-heard, np.ones((slots, 1))])
    total = [[1.0] * slots + [0.0]]
    return -linprog([0.0] * slots + [-1.0], rows, np.zeros(slots), total, [1.0], method="highs").fun


def best(capacity, allocation, any_order=False):
    """The best rate over all sequences, and the fewest relays that reach it."""
    relays = range(1, len(capacity) - 1)
    pick = itertools.permutations if any_order else itertools.combinations
    sequences = [s for size in range(len(relays) + 1) for s in pick(relays, size)]
    rates = np.array([sequence_rate(capacity, s, allocation) for s in sequences])
    return rates.max(), len(sequences[np.argmax(rates >= rates.max() * (1 - 1e-11))])


def integer_program(capacity):
    """The optimal-allocation rate for relays in index order, by a big-M program."""
    senders = len(capacity) - 1
    n, big = senders - 1, capacity[0, 1:].max()  # the first receiver hears only the source
    heard, pick = np.tril(capacity[:-1, 1:].T), np.eye(senders, n)
    # Variables: the time shares, a flag for each relay, the rate.
    decodes = np.hstack([-heard, big * pick, np.ones((senders, 1))])
    sends = np.hstack([np.eye(senders)[1:], -np.eye(n), np.zeros((n, 1))])
    constraints = [
        LinearConstraint(decodes, ub=big * pick.sum(axis=1)),
        LinearConstraint(sends, ub=0),
        LinearConstraint([[1] * senders + [0] * (n + 1)], 1, 1),
    ]
    result = milp(
        [0] * (senders + n) + [-1],
        constraints=constraints,
        integrality=[0] * senders + [1] * n + [0],
        bounds=Bounds(0, [1] * (senders + n) + [big]),
        options={"mip_rel_gap": 1e-10},
    )
    # The flags are whole only to a tolerance; the subset's own program is exact.
    return sequence_rate(capacity, 1 + np.flatnonzero(result.x[senders:-1] > 0.5), "optimal")


def assert_carried(capacity, schedule, allocation="optimal"):
    """Each receiver really gathers the rate before its turn, and only active relays send."""
    for r, links in enumerate(capacity):
        active, shares = schedule.n_active[r], schedule.time_share[r]
        relays = schedule.order[r, :active].tolist()
        assert (schedule.order[r, active:] == -1).all()
        assert sorted(np.flatnonzero(shares)) == sorted([0, *relays])
        assert shares.min() >= 0
        np.testing.assert_allclose(shares.sum(), 1, rtol=1e-12)
        gathered = _heard(links, relays) @ shares[[0, *relays]]
        np.testing.assert_allclose(gathered.min(), schedule.rate[r], rtol=1e-9)
        if allocation == "equal":
            np.testing.assert_allclose(shares[[0, *relays]], 1 / (active + 1))


def reverse(capacity):
    return capacity[..., ::-1, ::-1].swapaxes(-1, -2)
