"""The laws of importance sampling: their draws against their densities, and what a fit finds."""

import numpy as np
import pytest
from scipy import stats

from relaysweep.estimators.importance.reduction import Weights
from relaysweep.estimators.importance.sampler.bins import INNER, WIDTHS, tempered
from relaysweep.estimators.importance.sampler.fitting import Outages, causes_of
from relaysweep.estimators.importance.sampler.laws import Mixture, Product, Table

MIRRORED = np.array([0, 0, 0, 0, 0.2, 0.5, np.nan])
ALL = np.arange(len(MIRRORED))


def either_of_each_pair(tails):
    weak = (tails > 0) & (tails < 2.0**-10)
    return (weak[:, 0] | weak[:, 1]) & (weak[:, 2] | weak[:, 3])


def one_pair_or_the_other(tails):
    weak = (tails > 0) & (tails < 2.0**-10)
    return (weak[:, 0] & weak[:, 1]) | (weak[:, 2] & weak[:, 3])


def fitted(event, rng):
    base = tempered(0.2, MIRRORED)
    points = Table.unchanged(base).sample(base, 20_000, rng)
    bins = points.bins[event(points.tails)]
    return causes_of(Outages(bins, np.ones(len(bins))), 1.0, base, ALL)


@pytest.mark.parametrize("beta", [1, 0.5, 0.03])
def test_tempering_takes_probabilities_to_a_power(beta):
    base = tempered(beta, MIRRORED)
    np.testing.assert_allclose(base.sum(axis=1), 1, rtol=1e-9)
    assert (base > 0).all()
    np.testing.assert_allclose(np.cumsum(base[0])[INNER > 0], INNER[INNER > 0] ** beta)
    np.testing.assert_array_equal(base[-1], WIDTHS)


def test_the_true_law_is_uniform():
    base = tempered(1, MIRRORED)
    tails = Table.unchanged(base).sample(base, 20_000, np.random.default_rng(0)).tails
    assert stats.kstest((tails % 1).ravel(), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("event", "kinds", "truth"),
    [
        (either_of_each_pair, [Product], (1 - (1 - 2.0**-10) ** 2) ** 2),
        (one_pair_or_the_other, [Table, Table], 1 - (1 - 2.0**-20) ** 2),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_fit_finds_the_causes_and_weighs_them_rightly(event, kinds, truth, seed):
    rng, base, count = np.random.default_rng(seed), tempered(1, MIRRORED), 50_000
    causes = fitted(event, rng)
    assert [type(cause.law) for cause in causes] == kinds
    law = Mixture([*(cause.law for cause in causes), Table.wild(base)], [1] * (len(causes) + 1))
    points = law.over(base).sample(base, count, rng)
    weights = 1 / law.over(base).density(points.bins)
    for values, mean in ((weights, 1), (weights * event(points.tails), truth)):
        assert abs(values.mean() - mean) < 4 * values.std() / count**0.5
    assert values.var() < 5 * truth**2


def answer(weights, draws):
    batch = {
        "probability": weights.sum() / draws,
        "root_mean_square": np.sqrt((weights**2).sum() / draws),
        "largest": weights.max(),
        "draws": draws,
        "solves": draws,
        "proven": 1,
    }
    batches = {name: np.array([value, value], np.float32) for name, value in batch.items()}
    return Weights(batches, 1.0, 1e-9).probabilities([1.0], 0.95)[0]


def test_plain_draws_get_the_exact_interval():
    found, exact = answer(np.ones(30), 500), stats.binomtest(30, 500).proportion_ci()
    assert (found.lower, found.upper) == pytest.approx(exact)


def test_one_heavy_weight_is_flagged_and_widens_the_interval_upwards():
    even = np.full(2000, 1e-8)
    assert not answer(even, 10_000).caveats
    found = answer(np.append(even, 4e-6), 10_000)
    assert [caveat.kind for caveat in found.caveats] == ["unreliable"]
    assert found.upper - found.value > 1.5 * (found.value - found.lower)
