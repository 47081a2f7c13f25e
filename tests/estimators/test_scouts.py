"""Splitting where a stronger link can hurt, or lost links cut nothing.

The truths are closed forms, or come from workflows/benchmark/families.py.
"""

import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import relaysweep as rs
from relaysweep.estimators.splitting.layout import CURVES
from relaysweep.estimators.splitting.sampler.corners import Corners
from relaysweep.estimators.splitting.sampler.scouts import Scouts

SMALL = {"estimator": "splitting", "splitting": {"replicas": 8}, "snr_db": 10}
SWAP = {
    "n_relays": 3,
    "numbering": "source_relay",
    "snr_db": -10,
    "channel": {"fading": "none", "shadowing_db": 1, "path_loss_exponent": 4},
}
TWO_HOPS, THREE_HOPS = 10 * 0.4**-2.5, 10 * 0.6**-2.5  # mean SNRs on a line of 4


def one_too_strong(snr):
    return np.log2(1 + snr[:, 0, 1:].max(1)) * (snr[:, 0, 2] < 1600)


def two_too_strong(snr):
    return np.log2(1 + snr[:, 0, 1:].max(1)) * ((snr[:, 0, 2] < 800) | (snr[:, 1, 4] < 350))


def test_scouts_find_the_least_that_must_happen():
    def rates(points):
        return 1.0 - ((points[:, 3] > 4) & (points[:, 7] < -3.5))

    scouts = Scouts(rates, 12, 200, 60, np.random.default_rng(0))
    pins = scouts.corners(1.0, 1e-6, 0.5, known=lambda points: np.zeros(len(points), bool))
    np.testing.assert_allclose(pins[0], np.eye(12)[3] * 4 - np.eye(12)[7] * 3.5, atol=0.15)


def test_the_points_around_corners_stand_for_their_probability():
    pins = np.array([[2.0, 0, 0], [0, -1.5, 1.5], [1.5, 0, 1]])
    corners, rng = Corners(pins, chains=20_000, mass=0.01), np.random.default_rng(0)
    plain = rng.standard_normal((500_000, 3))
    inside, (points, weights) = corners.holds(plain), corners.sample(rng)
    assert 0.01 < inside.mean() < 0.9
    assert weights.sum() == pytest.approx(inside.mean(), rel=0.02)
    np.testing.assert_allclose(
        np.average(ndtr(points), axis=0, weights=weights), ndtr(plain[inside]).mean(0), atol=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "truth"),
    [
        (one_too_strong, np.exp(-1600 / TWO_HOPS)),
        (two_too_strong, np.exp(-800 / TWO_HOPS - 350 / THREE_HOPS)),
    ],
)
def test_links_that_are_too_strong(run, scheme, truth):
    cube = run(**SMALL, n_relays=4, allocation=scheme, outage=1e-9)
    with warnings.catch_warnings(action="ignore"):
        assert rs.outage_rate(cube, 1e-9).rate.item() == 0
        assert rs.outage_probability(cube, 1e-6).probability.item() == pytest.approx(truth, rel=0.1)


@pytest.mark.slow
def test_relays_that_swap_their_numbers(run):
    cube = run(**SMALL | SWAP, outage=1e-7, seed=2)
    with warnings.catch_warnings(action="ignore"):
        assert rs.outage_rate(cube, 1e-7).rate.item() == pytest.approx(1.0, abs=0.01)


@pytest.mark.slow
def test_four_lost_links_that_cut_nothing(run):
    path = Path(__file__).parents[2] / "workflows/benchmark/two_spans.csv"
    cube = run(
        **SMALL | {"snr_db": 0, "n_relays": 11},
        network=rs.read_network(path, source="S", destination="D", mirror=True),
        channel={"fading": "rician", "k": 30, "link_failure": 1e-3},
        numbering="optimal",
        outage=1e-11,
        seed=2,
    )
    with warnings.catch_warnings(action="ignore"):
        assert rs.outage_rate(cube, 1e-11).rate.item() == pytest.approx(0.761, abs=0.008)


@pytest.mark.slow
def test_curves_without_scouts_stay_as_they_are_and_get_a_note_where_in_doubt(run, monkeypatch):
    quick = {"splitting": {"chains": 100, "steps": 10, "replicas": 8}, "outage": 0.01}
    settings = SMALL | SWAP | quick | {"numbering": ["average_descending", "source_relay"]}
    with monkeypatch.context() as patch:
        patch.setitem(vars(CURVES), "newest_sampler", 2)
        old = run(**settings).load()
    grown = run(**settings | {"outage": 1e-3})
    known = old.splitting_rate.notnull()
    assert grown.splitting_rate.where(known).equals(old.splitting_rate)
    with pytest.warns(UserWarning, match="older sampler"):
        notes = rs.outage_rate(grown, 0.01).note.str.contains("older sampler")
    assert notes.values.ravel().tolist() == [False, True]
    new = run(**settings, out="new.zarr")
    same = (new.splitting_rate == old.splitting_rate).where(known, True)
    assert same.all(["replica", "probability"]).values.ravel().tolist() == [True, False]
