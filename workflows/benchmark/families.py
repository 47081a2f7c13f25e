"""Networks whose deep outage is known without splitting, and is ruled by what chains overlook."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.stats import ncx2, norm

import relaysweep as rs

OUTAGE = 1e-9
MESH = 5  # nodes, all linked at 0 dB


class Family(NamedTuple):
    """The truth is the rate at `outage` or, with `below`, the probability below that rate."""

    name: str
    settings: dict
    truth: Callable[[], float]
    below: float | None = None
    outage: float = OUTAGE


def mesh_then_paths(paths, hops, hop_db):
    """A mesh whose last node has so many disjoint paths to the destination: hops**paths cuts."""
    nodes = MESH + paths * (hops - 1) + 1
    links = np.full((nodes, nodes), np.nan)
    links[:MESH, :MESH] = 0
    for inner in np.arange(MESH, nodes - 1).reshape(paths, hops - 1):
        route = [MESH - 1, *inner, nodes - 1]
        links[route[:-1], route[1:]] = links[route[1:], route[:-1]] = hop_db

    def truth():
        """The time for a bit is the mesh's plus the best path's; its slowest hop is integrated."""
        rng, count, snr = np.random.default_rng(0), 200_000, 10 ** (hop_db / 10)
        mesh = 1 / rs.solve(np.triu(np.log2(1 + rng.exponential(size=(count, MESH, MESH))), 1)).rate
        others = 1 / np.log2(1 + snr * rng.exponential(size=(paths, count, hops - 1)))

        def probability(rate):
            slowest = np.maximum(1 / rate - mesh - others.sum(axis=-1), others.max(axis=-1))
            too_slow = hops * -np.expm1(-np.expm1(np.log(2) / slowest) / snr)
            return too_slow.prod(axis=0).mean()

        return brentq(lambda rate: probability(rate) - OUTAGE, 1e-7, 1e-2, xtol=1e-12)

    return {"network": rs.Network.from_links(links), "snr_db": 0}, truth


def scattered_out_of_range():
    """P(rate = 0) for 9 random relays with a range of 0.9, in the order of their progress.

    A relay in range of both ends joins them. So all must lie out of one end's range, and none
    near the source may have one near the destination ahead of it and in range.
    """
    rng, cut_off, rounds = np.random.default_rng(0), 0.0, 20
    area = 1 - 0.5 * np.sqrt(0.81 - 0.25) - 0.81 * np.arcsin(0.5 / 0.9)  # out of one end's range
    for _ in range(rounds):
        places = rng.random(8_000_000) + 1j * (rng.random(8_000_000) - 0.5)
        places = places[(abs(places) > 0.9) | (abs(places - 1) > 0.9)]
        places = places[: len(places) // 9 * 9].reshape(-1, 9)
        left = abs(places) <= 0.9
        linked = abs(places[:, :, None] - places[:, None, :]) <= 0.9
        cut_off += 1 - (linked & left[:, :, None] & ~left[:, None, :]).any(axis=(1, 2)).mean()
    return (2 * area) ** 9 * cut_off / rounds


def one_failed_link():
    """A line of 4 with little shadowing: the lowest 1e-9 all have one link failed, of 15."""
    rng, count, place = np.random.default_rng(0), 200_000, np.arange(6) / 5
    mean = (abs(place[:, None] - place) + np.eye(6)) ** -2.5
    rates = []
    for i, j in zip(*np.triu_indices(6, 1), strict=True):
        shadow_db = 0.3 * rng.standard_normal((count, 6, 6)) - 0.3**2 * np.log(10) / 20
        gain = mean * 10 ** (shadow_db / 10)
        gain[:, i, j] = 0
        rates.append(rs.solve(np.triu(np.log2(1 + 10 * gain), 1)).rate)
    return np.sort(np.concatenate(rates))[int(count * OUTAGE / 1e-8)]


def forced_detour():
    """Six relays lead to a hub, and from there five paths of two hops and one of three go on.

    Those paths are so strong that only failures matter. If the five fail, a slot is added.
    """
    links, hub, works = np.full((16, 16), np.nan), 7, 0.99
    links[0, 1:hub], links[1:hub, hub] = 40, 190
    links[hub, 8:14] = links[8:13, -1] = links[13, 14] = links[14, -1] = 190
    channel = {"fading": "rician", "k": 30, "link_failure": 0.01}

    def hub_below(capacity):
        faded = ncx2.cdf(62 * (2**capacity - 1) / 1e4, 2, 60)
        return (1 - works**2 + works**2 * faded) ** 6

    def probability(rate):
        forced, by_detour = (1 - works**2) ** 5, 1 - works**3 + works**3 * hub_below(5 * rate)
        return (1 - forced) * hub_below(4 * rate) + forced * by_detour

    settings = {"network": rs.Network.from_links(links), "channel": channel, "snr_db": 0}
    return settings | {"allocation": "equal"}, lambda: brentq(
        lambda r: probability(r) - OUTAGE, 1, 4
    )


def two_spans():
    """The times of the two spans add. Each is drawn with likelier failures, and weighted back."""
    rng, count, failure, likelier = np.random.default_rng(0), 1_000_000, 1e-3, 0.3
    failed = rng.random((count, 2, 5)) < likelier
    weight = np.where(failed, failure / likelier, (1 - failure) / (1 - likelier)).prod(axis=(1, 2))
    fade = rng.noncentral_chisquare(2, 60, failed.shape) / 62 * ~failed
    hops = np.log2(1 + 10 ** np.array([2.5, 2.5, 0.8, 0.8, 0.8]) * fade)
    capacity = np.zeros((count, 7, 7))
    capacity[:, 0, 1:6], capacity[:, 1:6, 6] = hops[:, 0], hops[:, 1]
    time = 1 / np.maximum(rs.solve(capacity).rate, 1e-9)
    order = np.argsort(-time)
    slower = np.concatenate([[0], np.cumsum(weight[order])]) / count

    def probability(rate):
        return np.mean(weight * slower[np.searchsorted(-time[order], time - 1 / rate)])

    return brentq(lambda rate: probability(rate) - 1e-11, 0.5, 1)


def swapped_relays():
    """A line of 3 with 1 dB of shadowing: in the lowest 1e-7, relays 2 and 3 swap their numbers."""
    rng, count, place = np.random.default_rng(0), 1_000_000, np.arange(5) / 4
    gap = 40 * np.log10(1.5) / np.sqrt(2)  # of the two links from the source, in its deviations
    shadow_db = rng.standard_normal((count, 5, 5))
    shadow_db = np.triu(shadow_db) + np.triu(shadow_db).transpose(0, 2, 1)
    common, apart = shadow_db[:, 0, 2].copy(), norm.isf(norm.sf(gap) * rng.random(count))
    shadow_db[:, 0, 2:4] = np.stack([common - apart, common + apart], axis=1) / np.sqrt(2)
    gain = (abs(place[:, None] - place) + np.eye(5)) ** -4 * 10 ** (shadow_db / 10)
    order, unit_mean = [0, 1, 3, 2, 4], np.exp(-((np.log(10) / 10) ** 2) / 2)
    capacity = np.log2(1 + 0.1 * unit_mean * gain[:, order][:, :, order])
    return np.quantile(rs.solve(np.triu(capacity, 1)).rate, 1e-7 / norm.sf(gap))


def one_too_strong(snr):
    return np.log2(1 + snr[:, 0, 1:].max(1)) * (snr[:, 0, 2] < 1600)


def two_too_strong(snr):
    return np.log2(1 + snr[:, 0, 1:].max(1)) * ((snr[:, 0, 2] < 800) | (snr[:, 1, 4] < 350))


def one_strong_one_weak(snr):
    return np.log2(1 + snr[:, 0, 1:].max(1)) * ((snr[:, 0, 2] < 800) | (snr[:, 1, 4] > 3e-3))


TWO_HOPS, THREE_HOPS = 10 * 0.4**-2.5, 10 * 0.6**-2.5  # mean SNRs on a line of 4
FAMILIES = [
    Family("a mesh, then 14 hops in series", *mesh_then_paths(1, 14, 60)),
    Family("a mesh, then 2 paths of 6 hops: 36 equal cuts", *mesh_then_paths(2, 6, 20)),
    Family(
        "line of 14, `max_range=0.1`, Rician K=30, `link_failure=1e-9`: P(rate = 0)",
        {
            "n_relays": 14,
            "channel": {"fading": "rician", "k": 30, "max_range": 0.1, "link_failure": 1e-9},
        },
        lambda: 15e-9,
        below=1e-6,
    ),
    Family(
        "9 random relays, `max_range=0.9`: P(rate = 0)",
        {"geometry": "random", "n_relays": 9, "channel": {"max_range": 0.9}},
        scattered_out_of_range,
        below=1e-6,
    ),
    Family(
        "line of 4, 0.3 dB of shadowing alone, `link_failure=1e-8`",
        {"n_relays": 4, "channel": {"fading": "none", "shadowing_db": 0.3, "link_failure": 1e-8}},
        one_failed_link,
    ),
    Family("five failed paths force a detour, equal allocation", *forced_detour()),
    Family(
        "two spans, where four lost links cut nothing: 1e-11",
        {
            "network": rs.read_network(
                Path(__file__).with_name("two_spans.csv"), source="S", destination="D", mirror=True
            ),
            "channel": {"fading": "rician", "k": 30, "link_failure": 1e-3},
            "numbering": "optimal",
            "snr_db": 0,
        },
        two_spans,
        outage=1e-11,
    ),
    Family(
        "line of 3, 1 dB of shadowing alone, two relays swap their numbers: 1e-7",
        {
            "n_relays": 3,
            "numbering": "source_relay",
            "snr_db": -10,
            "channel": {"fading": "none", "shadowing_db": 1, "path_loss_exponent": 4},
        },
        swapped_relays,
        outage=1e-7,
    ),
    Family(
        "own scheme, silent if one link is too strong: P(rate = 0)",
        {"n_relays": 4, "allocation": one_too_strong},
        lambda: np.exp(-1600 / TWO_HOPS),
        below=1e-6,
    ),
    Family(
        "own scheme, silent if two links are too strong: P(rate = 0)",
        {"n_relays": 4, "allocation": two_too_strong},
        lambda: np.exp(-800 / TWO_HOPS - 350 / THREE_HOPS),
        below=1e-6,
    ),
    Family(
        "own scheme, silent if one link is strong and one weak: P(rate = 0)",
        {"n_relays": 4, "allocation": one_strong_one_weak},
        lambda: np.exp(-800 / TWO_HOPS) * -np.expm1(-3e-3 / THREE_HOPS),
        below=1e-6,
    ),
    Family("one relay on a line", {"n_relays": 1}, lambda: 0.000767030),  # by quadrature
    Family("no relay", {"n_relays": 0}, lambda: np.log1p(-10 * np.log1p(-OUTAGE)) / np.log(2)),
]
