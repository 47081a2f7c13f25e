"""Splitting against closed forms, quadrature and plain sampling."""

import csv
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

import relaysweep as rs
from processes import contents, stamps
from relaysweep.estimators.link_law import LinkLaw
from relaysweep.estimators.splitting.sampler.regions import Union
from relaysweep.estimators.splitting.sampler.replica import Replica
from relaysweep.network.channel import Channel

pytestmark = pytest.mark.filterwarnings("error::relaysweep.analysis.outage.ResultWarning")
QUICK = {"chains": 100, "steps": 20, "replicas": 8}


@pytest.fixture
def split(run):
    return lambda *words, **settings: run(
        *words, **{"estimator": "splitting", "splitting": QUICK} | settings
    )


def assert_covers(result, truth, within):
    result = result.squeeze()
    assert ((result.lower <= truth) & (truth <= result.upper)).all()
    np.testing.assert_allclose(
        result["probability" if "probability" in result else "rate"], truth, rtol=within
    )


@pytest.mark.slow
def test_no_relay_and_one_relay(split):
    outages = np.array([1e-6, 1e-9])
    cube = split(n_relays=[0, 1], outage=outages, splitting={"replicas": 8})
    for n_relays, truth in enumerate(
        [np.log2(1 - 10 * np.log1p(-outages)), np.array([0.0240340, 0.000767030])]
    ):
        cell = cube.sel(n_relays=n_relays)
        assert_covers(rs.outage_rate(cell, outages, 0.999), truth, 0.06)
        assert_covers(rs.outage_probability(cell, truth[0], 0.999), 1e-6, 0.06)
    result = rs.outage_rate(cube.sel(n_relays=1), 1e-3, 0.999)
    assert_covers(result, 0.600673, 0.02)
    assert (result.estimator.item(), result.mean_active.item()) == (
        "splitting",
        pytest.approx(0.7388, abs=0.01),
    )


@pytest.mark.parametrize(
    ("channel", "law"),
    [
        (Channel(), stats.expon()),
        (Channel("rician", 10.0), stats.ncx2(2, 20, scale=1 / 22)),
        (Channel("nakagami", 0.5), stats.gamma(0.5, scale=2)),
        (Channel("none", shadowing_db=10 / np.log(10)), stats.lognorm(1, scale=np.exp(-0.5))),
    ],
)
def test_link_laws_deep_in_their_tails(channel, law):
    probability = np.array([1e-15, 1e-9, 1e-3, 0.5, 0.999])
    np.testing.assert_allclose(
        law.cdf(LinkLaw(channel).quantile(probability)), probability, rtol=1e-4
    )
    rare = probability[:3]
    np.testing.assert_allclose(law.sf(LinkLaw(channel).exceeded_with(rare)), rare, rtol=1e-3)


def test_fading_shadowing_and_failure_as_one_law():
    power = LinkLaw(Channel(shadowing_db=10 / np.log(10), link_failure=0.25)).quantile(
        np.array([0.2, 0.25 + 0.75e-8, 0.625])
    )
    below = [
        integrate.quad(
            lambda z, x=x: stats.norm.pdf(z) * -np.expm1(-x / np.exp(z - 0.5)), -12, 12, epsabs=0
        )[0]
        for x in power
    ]
    np.testing.assert_allclose(below, [0, 1e-8, 0.5], rtol=1e-4)


@pytest.mark.parametrize(
    "words",
    [
        "geometry=grid numbering=random",
        "geometry=random numbering=relay_relay allocation=equal",
        "numbering=optimal channel=rician channel.shadowing_db=4",
        "numbering=source_relay channel=nakagami channel.link_failure=0.05 channel.max_range=0.7",
    ],
)
@pytest.mark.slow
def test_against_plain_sampling(run, split, words):
    settings = dict(word.split("=") for word in words.split()) | {"n_relays": 4}
    run(**settings, realizations=200_000)
    cube = split(**settings, outage=1e-3)
    plain, ours = (
        rs.outage_rate(cube, 1e-3, 0.99, estimator=name).squeeze()
        for name in ("monte_carlo", "splitting")
    )
    assert max(plain.lower, ours.lower) < min(plain.upper, ours.upper)
    assert rs.outage_rate(cube, [0.1, 1e-3]).estimator.values.ravel().tolist() == [
        "monte_carlo",
        "splitting",
    ]


@pytest.mark.slow
def test_a_cut_that_shows_only_in_deep_outage(split):
    """One very strong link leads into a weak mesh. Chains alone end twenty times too high."""
    links = np.full((7, 7), 10.0)
    links[0], links[0, 1], links[1, -1] = np.nan, 65, 0
    cube = split(
        network=rs.Network.from_links(links),
        n_relays=5,
        numbering="optimal",
        allocation="equal",
        snr_db=0,
        outage=1e-9,
    )
    assert_covers(rs.outage_rate(cube, 1e-9, 0.999), np.log2(1 + 10**6.5 * 1e-9) / 2, 0.15)


@pytest.mark.slow
def test_more_hops_in_series_than_any_list_of_cuts_holds(split):
    """Behind a weak mesh. Sampling only ten of the cuts ends 40% too high."""
    links = np.full((19, 19), np.nan)
    links[:5, :5], links[range(4, 18), range(5, 19)] = 0, 60
    cube = split(network=rs.Network.from_links(links), n_relays=17, snr_db=0, outage=1e-9)
    assert_covers(rs.outage_rate(cube, 1e-9, 0.999), 1.0303e-4, 0.05)


@pytest.mark.slow
def test_failures_far_below_a_steep_curve(split):
    channel = {"fading": "rician", "k": 30, "max_range": 0.1, "link_failure": 1e-9}
    cube = split(n_relays=14, channel=channel, outage=1e-9)
    assert_covers(rs.outage_probability(cube, 1e-6, 0.999), 15e-9, 0.05)
    assert rs.outage_rate(cube, 1e-9).upper.item() == 0


@pytest.mark.slow
def test_random_relays_out_of_range(split):
    """The truth is from workflows/benchmark/families.py. Most of it has relays at both ends."""
    cube = split(geometry="random", n_relays=9, channel={"max_range": 0.9}, outage=1e-7)
    assert_covers(rs.outage_probability(cube, 1e-6, 0.999), 2.70e-7, 0.08)


@pytest.mark.slow
def test_a_failed_link_that_cuts_nothing_off(split):
    channel = {"fading": "none", "shadowing_db": 0.3, "link_failure": 1e-8}
    cube = split(n_relays=4, channel=channel, outage=1e-9)
    with warnings.catch_warnings(action="ignore"):
        assert_covers(rs.outage_rate(cube, 1e-9, 0.999), 3.9339, 0.002)


@pytest.mark.slow
def test_failures_that_force_a_detour(split):
    """That costs a slot. The truth is from workflows/benchmark/families.py."""
    links, hub = np.full((16, 16), np.nan), 7
    links[0, 1:hub], links[1:hub, hub] = 40, 190
    links[hub, 8:14] = links[8:13, -1] = links[13, 14] = links[14, -1] = 190
    cube = split(
        network=rs.Network.from_links(links),
        channel={"fading": "rician", "k": 30, "link_failure": 0.01},
        allocation="equal",
        n_relays=14,
        snr_db=0,
        outage=1e-9,
        splitting={"replicas": 8},
    )
    assert_covers(rs.outage_rate(cube, 1e-9, 0.999), 2.7128, 0.01)


def test_regions_that_the_chains_contradict_are_flagged(split, monkeypatch):
    sample = Union.sample

    def too_light(self, rng):
        points, weights = sample(self, rng)
        return points, weights / 4

    monkeypatch.setattr(Union, "sample", too_light)
    with pytest.warns(UserWarning, match="unreliable"):
        rs.outage_rate(split(outage=1e-3), 1e-3)


def test_the_atom_of_failed_links(split):
    cube = split(n_relays=1, channel={"link_failure": 0.01}, outage=1e-6)
    cut_off = 0.01 * (1 - 0.99**2)
    assert_covers(rs.outage_probability(cube, 1e-9, 0.999), cut_off, 0.2)
    result = rs.outage_rate(cube, [1e-3, 1e-6]).squeeze()
    assert result.lower[0] > 0
    assert (result.rate[1], result.upper[1]) == (0, 0)


@pytest.mark.slow
def test_without_fading(run, split):
    exact = run(channel="none", realizations=1, out="plain.zarr").rate.values.item()
    result = rs.outage_rate(split(channel="none", outage=1e-9), 1e-9).squeeze()
    assert result.lower == result.rate == result.upper == exact
    scattered = split(channel="none", geometry="random", outage=1e-9, out="r.zarr")
    assert rs.outage_rate(scattered, 1e-9).rate.item() == pytest.approx(np.log2(11))


def test_a_plateau_that_hides_lower_rates_is_flagged(split):
    cube = split(n_relays=1, channel={"fading": "none", "link_failure": 1e-6}, outage=1e-9)
    with pytest.warns(UserWarning, match="unreliable"):
        assert rs.outage_rate(cube, 1e-9).lower.item() <= np.log2(11)


def test_chains_that_stop_mixing_are_flagged(split, monkeypatch):
    move = Replica._move

    def crawl(self, *arguments):
        self.step = 1e-4
        return move(self, *arguments)

    monkeypatch.setattr(Replica, "_move", crawl)
    with pytest.warns(UserWarning, match="unreliable"):
        rs.outage_rate(split(outage=1e-4), 1e-4)


def test_nothing_is_extrapolated(split):
    cube = split(outage=1e-3)
    with pytest.raises(ValueError, match="cut along"):
        rs.outage_rate(cube.sel(probability=slice(0.1, None)), 0.01)
    with pytest.warns(UserWarning, match="too few replicas"):
        assert rs.outage_rate(cube.isel(replica=slice(4)), 0.01).rate.isnull().all()
    with pytest.warns(UserWarning, match="out of range"):
        assert rs.outage_rate(cube, 1e-4).rate.isnull().all()
    with pytest.warns(UserWarning, match="below the range"):
        assert rs.outage_probability(cube, 0.1).probability.isnull().all()


@pytest.mark.slow
def test_an_unproven_rate_has_no_upper_end(split):
    cube = split(
        geometry="grid",
        n_relays=25,
        solver={"max_nodes": 2},
        outage=0.5,
        splitting={"chains": 50, "steps": 10, "replicas": 8},
    )
    with pytest.warns(UserWarning, match="proven optimal"):
        assert rs.outage_rate(cube, 0.5).upper.item() == np.inf


@pytest.mark.slow
def test_growth_damage_and_resuming_end_in_one_store(split, cli):
    shallow = rs.outage_rate(split(outage=1e-2), 1e-2)
    xr.testing.assert_equal(rs.outage_rate(split(outage=1e-4), 1e-2), shallow)
    before = stamps("s.zarr/splitting")
    final = {"outage": 1e-4, "snr_db": [10, 20], "splitting": QUICK | {"replicas": 10}}
    cube = split(**final)
    assert before.items() <= stamps("s.zarr/splitting").items()
    split(**final, out="whole.zarr")
    Path("s.zarr/splitting/rate/c/0/0/0/0/1/3/0").write_bytes(b"torn")
    shutil.rmtree("s.zarr/splitting/mixing/c/0/0/0/0/0/9")
    assert "partial: 9 of 10 replicas" in cli("query", "s.zarr", "--sel", "snr_db=10").out
    assert cli("status", "s.zarr", "--verify").code == 1
    split(**final)
    assert contents("s.zarr") == contents("whole.zarr")
    plain = xr.open_zarr("s.zarr", group="splitting", consolidated=False)
    np.testing.assert_array_equal(
        plain.rate.sel(probability=1e-4), cube.splitting_rate.sel(probability=1e-4)
    )
    assert xr.open_zarr("s.zarr", consolidated=False).rate.size == 0
    with pytest.raises(ValueError, match=r"splitting\.steps=20"):
        split(splitting=QUICK | {"steps": 30})


@pytest.mark.slow
def test_the_commands_serve_it_and_name_it(cli):
    done = cli(
        "run",
        "estimator=splitting",
        "outage=[1e-3,1e-5]",
        "n_relays=1,2",
        "snr_db=10,20",
        "out=s.zarr",
        *(f"splitting.{k}={v}" for k, v in QUICK.items()),
    )
    assert "estimator=splitting" in done.out
    table = list(csv.DictReader(cli("query", "s.zarr", "--format", "csv").out.splitlines()))
    assert [(row["outage"], row["estimator"]) for row in table] == [
        ("0.001", "splitting"),
        ("1e-05", "splitting"),
    ] * 4
    gain = json.loads(
        cli("query", "s.zarr", "--gain", "n_relays=2,1", "--outage", "1e-5", "--format", "json").out
    )
    assert all(0 < row["lower"] < row["gain"] < row["upper"] for row in gain)
    assert cli("query", "s.zarr", "--rate", 1.5, "--outage", "1e-3").code == 0
    for kind in ("outage_rate", "outage_probability", "active_relays"):
        assert cli("plot", "s.zarr", "--kind", kind, "-o", f"{kind}.svg").code == 0
        assert "splitting" in Path(f"{kind}.svg").read_text()
    assert "monte_carlo" in cli("explain", "s.zarr").err
