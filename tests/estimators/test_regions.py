"""The regions that splitting samples directly, against enumeration and plain sampling."""

import itertools

import numpy as np
import pytest
from scipy.special import ndtr

import relaysweep as rs
from relaysweep.estimators.latent import Latent
from relaysweep.estimators.splitting.sampler import cuts
from relaysweep.estimators.splitting.sampler.fixed_cuts import FixedCut
from relaysweep.estimators.splitting.sampler.flow import cheapest_cut
from relaysweep.estimators.splitting.sampler.regions import Regions
from relaysweep.settings.compose import Composer
from relaysweep.settings.validate import validate

GO_ON = np.zeros(1, np.int64)


def latent_of(**settings):
    checked = validate(Composer().tree({"snr_db": 10} | settings))
    return Latent(checked.model, checked.cells[0], GO_ON)


def random_costs(rng, nodes):
    cost = rng.uniform(0.1, 4, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.6)
    cost[:, 0] = cost[-1] = cost[np.diag_indices(nodes)] = 0
    return cost


def sides(nodes):
    for relays in itertools.product([False, True], repeat=nodes - 2):
        yield np.array([True, *relays, False])


def exactly_cut_off(cost):
    """A set is what the source reaches if it reaches all of it and the links out are weak."""
    reaches_all = {}
    for side in sorted(sides(len(cost)), key=sum):
        smaller = (np.array(inner) for inner in reaches_all if (inner <= side).all())
        reaches_all[tuple(side)] = 1 - sum(
            reaches_all[tuple(inner)] * np.exp(-cost[inner][:, side & ~inner].sum())
            for inner in smaller
        )
    return sum(
        chance * np.exp(-cost[np.array(side)][:, ~np.array(side)].sum())
        for side, chance in reaches_all.items()
    )


def probability(cost, width, rng):
    return cuts.explore(cost, width, rng.random(cost.size), GO_ON).weights.sum()


@pytest.mark.parametrize("seed", range(30))
def test_cuts_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    cost = random_costs(rng, 2 + seed % 6)
    least = min(cost[side][:, ~side].sum() for side in sides(len(cost)))
    assert cheapest_cut(cost) == pytest.approx(least)
    assert probability(cost, 10**15, rng) == pytest.approx(exactly_cut_off(cost), rel=1e-6)


def test_dropping_branches_leaves_no_bias():
    rng = np.random.default_rng(1)
    cost = random_costs(rng, 8)
    estimates = np.array([probability(cost, 4, rng) for _ in range(4000)])
    error = estimates.std() / np.sqrt(len(estimates))
    assert 0 < error < 0.02 * estimates.mean()
    assert estimates.mean() == pytest.approx(exactly_cut_off(cost), abs=3 * error)


@pytest.mark.parametrize(("paths", "hops"), [(1, 100), (3, 10), (5, 6)])
def test_very_many_equal_cuts_behind_a_likelier_one(paths, hops):
    """Each is rarer than the first link's, and together they are ten times as likely."""
    nodes, weak = 3 + paths * (hops - 1), 1e-9 ** (1 / paths) / hops
    cost = np.zeros((nodes, nodes))
    cost[0, 1] = -np.log(1e-10)
    for inner in np.arange(2, nodes - 1).reshape(paths, hops - 1):
        cost[[1, *inner], [*inner, nodes - 1]] = -np.log(weak)
    truth = 1e-10 + (1 - (1 - weak) ** hops) ** paths
    assert probability(cost, 512, np.random.default_rng(0)) == pytest.approx(truth, rel=0.06)


def test_points_of_a_cut_follow_the_conditional_law():
    rng = np.random.default_rng(3)
    latent = latent_of(network=rs.Network.from_links(np.zeros((6, 6))))
    region = FixedCut(latent, random_costs(rng, 6) / 3)
    plain = rng.standard_normal((200_000, latent.size))
    inside = region.holds(plain)
    points, estimate = region.sample(40_000, rng)
    assert region.holds(points).all()
    assert estimate == pytest.approx(inside.mean(), rel=0.02)
    np.testing.assert_allclose(
        ndtr(points).T @ ndtr(points) / len(points),
        ndtr(plain[inside]).T @ ndtr(plain[inside]) / inside.sum(),
        atol=0.012,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "n_relays=4",
        "geometry=grid n_relays=4 numbering=random allocation=equal channel.link_failure=0.2",
        "geometry=random n_relays=4 channel.max_range=0.95",
        "geometry=random n_relays=3 channel=none numbering=optimal",
    ],
)
def test_overlapping_regions_count_each_realization_once(words):
    latent, rng = (
        latent_of(**dict(word.split("=") for word in words.split())),
        np.random.default_rng(0),
    )
    plain = rng.standard_normal((60_000, latent.size))
    union = Regions(latent, strong_side=True).at(1.0, plain[:1500], rng)
    inside, (points, weights) = union.holds(plain), union.sample(rng)
    assert union.holds(points).all()
    assert weights.sum() == pytest.approx(inside.mean(), rel=0.05)
    np.testing.assert_allclose(
        np.average(ndtr(points), axis=0, weights=weights),
        ndtr(plain[inside]).mean(axis=0),
        atol=0.025,
    )
