"""Mean rates, throughputs, and cells in which nothing is random."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import relaysweep as rs
from relaysweep.estimators import averages

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def cube_of(values, dims=("realization",)):
    return xr.Dataset({"rate": (dims, np.asarray(values, np.float32))})


def test_the_mean_and_the_throughput_equal_plain_numpy(study):
    cube = rs.open_results(study).sel(geometry="line", snr_db=[0, 10])
    rates = cube.rate.values.astype(float)
    mean, error = rates.mean(axis=-1), stats.sem(rates, axis=-1)
    result = rs.mean_rate(cube)
    np.testing.assert_allclose(result.rate, mean, 1e-12)
    np.testing.assert_allclose((result.upper - result.lower) / 2, 1.96 * error, 0.1)
    ordered = np.sort(rates)
    worth = ordered * np.arange(6000, 0, -1) / 6000
    best = rs.throughput(cube)
    np.testing.assert_allclose(best.throughput, worth.max(axis=-1), 1e-12)
    np.testing.assert_array_equal(
        best.rate.values.ravel(), ordered[worth == worth.max(-1)[..., None]]
    )
    given = rs.throughput(cube, [1, 2.5])
    np.testing.assert_allclose(given.throughput.sel(rate=2.5), 2.5 * (rates >= 2.5).mean(axis=-1))
    for each, name in ((best, "throughput"), (given, "throughput"), (result, "rate")):
        assert ((each.lower <= each[name]) & (each[name] <= each.upper) & (each.note == "")).all()


def test_blocks_change_nothing_and_late_rates_count(monkeypatch):
    values = np.random.default_rng(0).exponential(size=5000).astype(np.float32) + 1e3
    whole, cut = averages.moments([values]), averages.moments(np.split(values, [0, 7, 3000]))
    assert vars(cut) == pytest.approx(vars(whole), rel=1e-9)
    monkeypatch.setattr(averages, "_CANDIDATES", 500)
    values -= 1e3
    count, best = averages.best_throughput(lambda: iter(np.split(values, [7, 3000])), 0.95)
    assert (count, best.successes) == (5000, (values >= best.rate).sum())
    assert best.value == pytest.approx((np.sort(values) * np.linspace(1, 0, 5000)).max(), rel=0.01)


@pytest.mark.parametrize("count", [10, 300, 20_000])
def test_the_band_holds_at_all_ranks_at_once(count):
    """For any law, the chance of success at the k-th highest rate is the k-th uniform value."""
    ranks = np.arange(1, count + 1)
    least = special.betaincinv(ranks, count - ranks + 1, 0.025 / averages.looks(count))
    rng = np.random.default_rng(1)
    crossed = [(np.sort(rng.random(count)) < least).any() for _ in range(2000)]
    assert 0.008 < np.mean(crossed) < 0.032


def test_a_flat_throughput_is_covered_although_the_sample_picks_the_rate():
    """Every rate from 1 to 20 has the throughput 1, which is the worst case for the choice."""
    rates = np.minimum(1 / np.random.default_rng(2).random((300, 2000)), 20)
    result = rs.throughput(cube_of(rates, ("trial", "realization")))
    assert result.throughput.mean() > 1.07
    assert ((result.lower <= 1) & (result.upper >= 1)).mean() > 0.95


def test_closed_forms(run):
    cube = run(n_relays=0, realizations=200_000)
    mean, best = rs.mean_rate(cube, 0.999), rs.throughput(cube, None, 0.999)
    assert mean.lower < np.exp(0.1) * special.exp1(0.1) / np.log(2) < mean.upper
    rate = special.lambertw(10).real / np.log(2)
    assert best.lower < rate * np.exp(-(2**rate - 1) / 10) < best.upper
    assert best.rate.item() == pytest.approx(rate, abs=0.15)


def test_an_error_rate_and_the_note_when_few_carry_it(run):
    cube = run(n_relays=0, snr_db=[10, 40], realizations=50_000).squeeze()
    errors = cube.assign(rate=special.erfc(np.sqrt(2**cube.rate - 1)) / 2)
    result = rs.mean_rate(errors, 0.999)
    assert result.lower[0] < (1 - np.sqrt(10 / 11)) / 2 < result.upper[0]
    assert [note.partition(":")[0] for note in result.note.values] == [
        "",
        "few realizations carry the mean",
    ]
    assert "bit" not in result.attrs["title"] + rs.plot(result).axes[0].get_ylabel()


def test_rare_values_widen_the_interval_as_poisson_would():
    for events in (1, 5):
        result = rs.mean_rate(cube_of(np.arange(100_000) < events))
        assert result.upper == pytest.approx(stats.gamma.ppf(0.975, events + 1) / 1e5, rel=0.02)
    assert rs.mean_rate(cube_of(np.ones(1000))).lower == pytest.approx(1 - 3.69e-3, abs=1e-5)
    for question in (rs.mean_rate, rs.throughput):
        nothing = question(cube_of(np.zeros(1000)))
        assert (nothing.upper, "all are 0" in nothing.note.item()) == (np.inf, True)
        assert "too few" in question(cube_of([2.0])).note.item()
    assert rs.mean_rate(cube_of([1, np.inf, 2])).rate.isnull()


def test_gains_in_the_mean_are_paired(run):
    run(allocation=["optimal", "equal"], n_relays=[2, 3], realizations=100_000)
    cube = run(allocation="optimal", n_relays=3, realizations=180_000).squeeze()
    a, b = cube.rate.sel(n_relays=2).values[:, :100_000].astype(float)
    result = rs.mean_gain(cube, "allocation", "optimal", "equal")
    paired, longer = result.sel(n_relays=2), result.sel(n_relays=3)
    assert paired.gain == pytest.approx((a - b).mean())
    assert (paired.upper - paired.lower) / 2 == pytest.approx(1.96 * stats.sem(a - b), rel=0.1)
    spread = 1.96 * stats.sem(a - paired.ratio.item() * b) / b.mean()
    assert (paired.ratio_upper - paired.ratio_lower) / 2 == pytest.approx(spread, rel=0.1)
    a, b = cube.rate.sel(n_relays=3).values.astype(float)
    shared = np.cov(a[:100_000], b[:100_000])[0, 1]
    variance = a.var() / 180_000 + b[:100_000].var() / 100_000 - 2 * shared / 180_000
    assert (longer.upper - longer.lower) / 2 == pytest.approx(1.96 * variance**0.5, rel=0.1)


@pytest.mark.parametrize("estimator", ["tail", pytest.param("splitting", marks=pytest.mark.slow)])
def test_a_store_of_low_rates_gives_no_mean(run, cli, estimator):
    cube = run(estimator=estimator, outage=0.01, allocation=["optimal", "equal"], realizations=9000)
    gain = rs.mean_gain(cube, "allocation", "optimal", "equal")
    for result in (rs.mean_rate(cube), rs.throughput(cube), gain):
        assert result[["lower", "upper"]].to_dataarray().isnull().all()
        assert result.note.str.contains("estimator=monte_carlo").all()
    optimum = cube.sel(allocation="optimal")
    rate = rs.outage_rate(optimum, 0.01).rate.item()
    assert rs.throughput(optimum, rate).throughput == pytest.approx(0.99 * rate, rel=1e-3)
    assert "estimator=monte_carlo" in cli("plot", "s.zarr", "--mean").err
    assert rs.mean_rate(run(realizations=100)).sel(allocation="optimal").realizations == 100


def test_a_budget_leaves_room_for_the_optimum(run):
    sweep = {"geometry": "grid", "n_relays": 25, "realizations": 60}
    exact, cut = run(**sweep), run(**sweep, solver={"max_nodes": 2}, out="cut.zarr")
    for question, name in ((rs.mean_rate, "rate"), (rs.throughput, "throughput")):
        best, found = question(exact), question(cut)
        assert found[name] <= best[name] < found[f"{name}_bound"] < found.upper
        assert "best found" in found.note.item()


def drawing(snr, uniform):
    return uniform(1)[:, 0]


def steady(snr):
    return np.log2(1 + snr[:, 0, 1])


@pytest.mark.parametrize("estimator", ["monte_carlo", "tail"])
def test_where_nothing_is_random_one_realization_is_exact(run, estimator):
    sweep = {"channel": "none", "realizations": 1, "estimator": estimator, "precision": 0.01}
    cube = run(**sweep, allocation=["optimal", steady], target_rate=1)
    cube = cube.squeeze(
        None if estimator == "monte_carlo" else ["geometry", "n_relays", "numbering", "snr_db"]
    )
    truth = [rs.solve_network(rs.Network.from_positions([[k, 0] for k in range(4)])).rate]
    truth.append(np.log2(1 + 10 * 3**2.5))
    with warnings.catch_warnings(action="error"):
        for result in (rs.outage_rate(cube), rs.mean_rate(cube), rs.throughput(cube)):
            np.testing.assert_allclose(
                result[["rate", "lower", "upper"]].to_dataarray(), [truth] * 3
            )
            assert (result.realizations == 1).all()
        assert rs.outage_probability(cube, 6).upper.values.tolist() == [1, 0]
        for question in (rs.outage_gain, rs.mean_gain):
            gain = question(cube, "allocation", "steady", "optimal")
            assert gain.lower == gain.upper == pytest.approx(truth[1] - truth[0])


@pytest.mark.parametrize(
    "random",
    [
        {"geometry": "random"},
        {"numbering": "random"},
        {"allocation": drawing},
        {"channel.link_failure": 1e-9},
        {"links.rr.shadowing_db": 1},
        {"links.sd.fading": "rayleigh"},
    ],
)
def test_one_realization_of_something_random_is_no_answer(run, random):
    assert rs.outage_rate(run(channel="none", realizations=1, **random)).rate.isnull().all()


def test_the_commands(study, cli):
    cube = rs.open_results(study).sel(geometry="line", n_relays=2, snr_db=10)
    pick = "--sel", "geometry=line", "n_relays=2", "snr_db=10"
    for flags, name, result in [
        (["--mean"], "rate", rs.mean_rate(cube)),
        (["--throughput"], "rate", rs.throughput(cube)),
        (["--throughput", "--rate", 2], "throughput", rs.throughput(cube, 2)),
        (
            ["--mean", "--gain", "allocation=optimal,equal"],
            "gain",
            rs.mean_gain(cube, "allocation", "optimal", "equal"),
        ),
    ]:
        rows = json.loads(cli("query", study, *flags, *pick, "--format=json").out)
        assert [row[name] for row in rows] == result[name].values.ravel().tolist()
        for suffix in ("nc", "mat", "tex", "csv"):
            assert cli("query", study, *flags, *pick, "-o", f"r.{suffix}").code == 0
    for flags in (
        ["--mean", "--rate=1"],
        ["--throughput", "--outage=.1"],
        ["--mean", "--throughput"],
    ):
        assert cli("query", study, *flags).code == 2
