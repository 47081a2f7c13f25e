"""The report's intervals, against laws whose quantiles and means are known."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from relaysweep.paper.measure import Measure
from relaysweep.paper.resample import Bootstrap
from relaysweep.support.errors import RunError

COUNT, OUTAGE, TRIALS = 2000, 0.03, 100


@pytest.fixture(scope="module")
def bootstrap():
    return Bootstrap(COUNT)


def _cube(rate, active=None):
    """From arrays (trial, case, realization)."""
    dims = ("trial", "case", "realization")
    active = np.ones(rate.shape, np.int8) if active is None else active
    return xr.Dataset({"rate": (dims, rate), "n_active": (dims, active)})


def _rates(bootstrap, rate):
    return bootstrap.outage_rate(_cube(rate), OUTAGE, seed=1)


def _coverage(band, truth):
    return float(((band.lower <= truth) & (truth <= band.upper)).mean())


def test_every_resample_is_that_of_the_realizations_repeated():
    rng, count = np.random.default_rng(0), 1234  # groups of unequal size
    rate = rng.gamma(3, size=(1, 2, count))
    rate[0, 1, :45] = 0  # an atom next to the quantile
    active = rng.integers(5, size=rate.shape)
    bootstrap, cube = Bootstrap(count), _cube(rate, active).chunk(realization=300)
    rates = bootstrap.outage_rate(cube, 0.04, seed=1).values[0]
    means = bootstrap.mean_active(cube, seed=2).values[0]
    for resample in range(30):
        times = bootstrap._weights[np.arange(count) % bootstrap.groups, resample].astype(int)
        quantile = np.quantile(np.repeat(rate[0], times, 1), 0.04, axis=1, method="inverted_cdf")
        mean = np.repeat(active[0], times, 1).mean(axis=1)
        smoothed = resample > 0
        np.testing.assert_allclose(rates[:, resample], quantile, atol=0.04 * smoothed)
        np.testing.assert_allclose(means[:, resample], mean, atol=0.015 * smoothed)


def test_a_percentage_has_the_error_of_its_baseline(bootstrap):
    # The gain is large, so most of the error is the baseline's.
    rate = np.random.default_rng(1).gamma(3, size=(TRIALS, 2, COUNT))
    rate[:, 0] += 2
    rates = _rates(bootstrap, rate)
    percent = rates.sel(case=0).percent_over(rates.sel(case=1))
    band, truth = percent.pointwise(), 100 * 2 / stats.gamma.ppf(OUTAGE, 3)
    assert _coverage(band, truth) >= 0.9
    half_width = float((band.upper - band.lower).mean()) / 2
    assert half_width == pytest.approx(1.96 * float(percent.value.std()), rel=0.2)


def test_shared_draws_cancel_in_a_percentage(bootstrap):
    baseline = np.random.default_rng(2).gamma(3, size=(1, 1, COUNT))
    rates = _rates(bootstrap, np.concatenate([1.5 * baseline, baseline], axis=1))
    band = rates.sel(case=0).percent_over(rates.sel(case=1)).pointwise()
    assert 46 < band.lower < 50 < band.upper < 54  # unpaired, it would be about 25 to 75


@pytest.mark.slow
def test_the_least_and_greatest_of_equal_cases_are_covered(bootstrap):
    trials, truth = 40, stats.gamma.ppf(OUTAGE, 3)
    rates = _rates(bootstrap, np.random.default_rng(3).gamma(3, size=(trials, 12, COUNT)))
    hits = {"simultaneous": 0, "pointwise": 0}
    for trial in range(trials):
        for kind in hits:
            band = getattr(rates.sel(trial=trial), kind)()
            ends = band.least(), band.greatest()
            hits[kind] += all(end.lower <= truth <= end.upper for end in ends)
    assert hits["simultaneous"] >= 0.9 * trials
    assert hits["pointwise"] < 0.75 * trials


def test_cases_that_move_together_cost_no_width():
    resamples = np.random.default_rng(4).normal(size=8001)
    band = Measure(xr.DataArray([resamples] * 50, dims=("case", "resample"))).simultaneous()
    np.testing.assert_allclose(band.upper - band.lower, 2 * 1.96, rtol=0.03)


def test_a_slope_has_the_error_of_both_axes(bootstrap):
    # The rates are exact, so all of the error is that of the active counts.
    chances = np.array([0.3, 0.5, 0.7])[:, None]
    active = np.random.default_rng(5).binomial(4, chances, size=(TRIALS, 3, COUNT))
    cube = _cube(np.broadcast_to(8 * chances, active.shape), active)
    rates, means = bootstrap.outage_rate(cube, OUTAGE, seed=1), bootstrap.mean_active(cube, seed=2)
    slope = rates.slope(against=means, dim="case")
    band = slope.pointwise()
    assert _coverage(band, truth=2) >= 0.9
    half_width = float((band.upper - band.lower).mean()) / 2
    assert half_width == pytest.approx(1.96 * float(slope.value.std()), rel=0.2)


def test_cells_that_agree_in_the_sample_are_not_known_to_agree(bootstrap):
    same = np.random.default_rng(6).uniform(size=(1, 1, COUNT)).repeat(2, axis=1)
    for measure in (_rates(bootstrap, same), bootstrap.mean_active(_cube(same), seed=2)):
        band = (measure.sel(case=0) - measure.sel(case=1)).pointwise()
        assert band.value == 0
        assert band.upper.item() == pytest.approx(3 / COUNT, rel=0.3)


def test_a_percentage_of_nothing_is_unbounded(bootstrap):
    rate = np.ones((1, 2, COUNT))
    rate[0, 1, : COUNT // 2] = 0
    rates = _rates(bootstrap, rate)
    greatest = rates.sel(case=0).percent_over(rates.sel(case=1)).simultaneous().greatest()
    assert np.isnan(greatest.value)
    assert (greatest.lower, greatest.upper) == (-np.inf, np.inf)


def test_a_cell_with_a_gap_is_refused(bootstrap):
    rate = np.ones((1, 1, COUNT))
    rate[..., 700:800] = np.nan
    with pytest.raises(RunError, match="lacks values of `rate`"):
        _rates(bootstrap, rate)
