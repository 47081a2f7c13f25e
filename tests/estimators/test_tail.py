"""The tail estimator against full sweeps: the same answers, bit for bit."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import relaysweep as rs
from processes import RELAYSWEEP, chunk_files, contents, started, steady_lines, wait_for, words
from relaysweep.analysis.gain import gain
from relaysweep.analysis.needed_snr import needed_snr
from relaysweep.analysis.notes import with_text
from relaysweep.analysis.outage import probabilities, rates
from relaysweep.estimators.tail import estimator, gatherer, lowest

EXACT = ["rate", "lower", "upper", "realizations", "needed"]
ESTIMATORS = ["tail", "monte_carlo"]
BOTH = ["optimal", "equal"]
NUMBERINGS = ["average_linear", "source_relay", "relay_relay", "random", "optimal"]


def assert_same(tail, full, outage):
    outages = [outage, outage / 2, outage / 10, 1e-9]
    for confidence in (0.95, 0.999):
        ours, theirs = (rates(cube, outages, confidence) for cube in (tail, full))
        names = [*EXACT, *(["rate_bound"] if "rate_bound" in theirs else [])]
        xr.testing.assert_equal(ours[names], theirs[names])
    level = float(full.rate.quantile(outage, "realization", method="inverted_cdf").min())
    ours, theirs = (probabilities(cube, [level, level / 2], 0.95) for cube in (tail, full))
    xr.testing.assert_equal(*(own[["probability", "lower", "upper"]] for own in (ours, theirs)))
    # Each list is the stretch's own lowest, with ties going to the earlier realization.
    tail = tail.load()
    for place in np.ndindex(tail.tail_requested.shape):
        rate, cell = (
            full.rate[place].values,
            tail.isel(dict(zip(tail.requested.dims, place, strict=True))),
        )
        for k in np.flatnonzero(cell.tail_stop > 0):
            own = cell.isel(stretch=k)
            start, depth = int(own.tail_start), int(own.tail_rate.count())
            order = start + np.argsort(rate[start : int(own.tail_stop)], kind="stable")[:depth]
            assert own.tail_index[:depth].values.tolist() == order.tolist()
            assert own.tail_rate[:depth].values.tolist() == rate[order].tolist()


def assert_same_answers(ours, theirs):
    xr.testing.assert_equal(*(with_text(own).drop_vars("estimator") for own in (ours, theirs)))


def compare(run, outage=0.02, **sweep):
    sweep = {"realizations": 3000, "outage": outage} | sweep
    tail = run(**sweep, estimator="tail", out="tail.zarr")
    full = run(**sweep | {"chunk_size": None}, out="full.zarr").load()
    assert_same(tail, full, outage)
    return tail, full


def random_sweep(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    channel = pick(
        {}, {"fading": "rician", "k": 8}, {"fading": "nakagami", "m": 0.5}, {"fading": "none"}
    )
    channel |= pick({}, {}, {"link_failure": 0.4}, {"max_range": 0.45}, {"shadowing_db": 6})
    geometry, n_relays = pick(
        ("line", [0, 1, 7]), ("grid", [4, 9]), ("random", [2, 6]), ("line", 14), ("grid", 25)
    )
    return {
        "geometry": geometry,
        "n_relays": n_relays,
        "numbering": pick(*NUMBERINGS),
        "allocation": BOTH,
        "snr_db": pick([10], [-40, -3, 0, 25], [-190, 190]),
        "channel": channel,
        "seed": int(rng.integers(1000)),
        "realizations": pick(37, 700, 1500),
        "outage": pick(0.01, 0.05, 0.3),
        "chunk_size": pick(None, None, 300),
    }


QUICK = (0, 2, 5, 8)  # their networks need no long search, which would have to be compiled


@pytest.mark.parametrize(
    "seed", [k if k in QUICK else pytest.param(k, marks=pytest.mark.slow) for k in range(24)]
)
def test_random_sweeps(run, seed):
    compare(run, **random_sweep(np.random.default_rng(seed)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "sweep",
    [
        {"n_relays": 22, "allocation": BOTH, "snr_db": [5, 15]},
        {
            "n_relays": [3, 24],
            "solver": {"max_nodes": 30},
            "allocation": BOTH,
            "realizations": 1500,
        },
        {"n_relays": 5, "numbering": "optimal", "solver": {"max_nodes": 2}, "chunk_size": 800},
        {"n_relays": 4, "solver": {"method": "recursive"}, "outage": 0.9},
        {"n_relays": 3, "channel._target_": "plugins.weibull", "geometry._target_": "plugins.arc"},
    ],
)
def test_searches_budgets_and_users_functions(run, cli, sweep):
    compare(run, **sweep)
    assert cli("status", "tail.zarr", "--verify", "--trust").code == 0


@pytest.mark.slow
def test_a_users_network_with_missing_and_one_way_links(run):
    links = np.random.default_rng(1).uniform(-5, 25, (21, 21))
    links[np.random.default_rng(2).random(links.shape) < 0.7] = np.nan
    compare(run, network=rs.Network.from_links(links), n_relays=19, snr_db=0, allocation=BOTH)


@pytest.mark.parametrize("n_relays", [4, pytest.param(20, marks=pytest.mark.slow)])
def test_a_threshold_that_is_too_low_costs_only_work(run, monkeypatch, n_relays):
    monkeypatch.setattr(lowest, "_DEVIATIONS", -2.0)
    monkeypatch.setattr(gatherer, "_ROUGH_FOR_EACH", 0.1)
    monkeypatch.setattr("relaysweep.clusters.jobs.SLICE_S", 0)
    again, start_again = [], gatherer._Search.start_again
    monkeypatch.setattr(gatherer._Search, "start_again", lambda own: again.append(start_again(own)))
    compare(run, n_relays=n_relays, snr_db=[0, 10], realizations=9000 if n_relays < 9 else 3000)
    assert again


def test_lists_that_are_too_short_are_deepened(run, monkeypatch, capsys):
    monkeypatch.setattr(estimator, "depth_for", lambda rank, share: int(rank * share) + 1)
    compare(run, chunk_size=200)
    assert capsys.readouterr().err.count("Computing the tail") > 1


@pytest.mark.slow
@pytest.mark.parametrize("channel", ["none", {"link_failure": 0.7}])
def test_atoms_keep_the_store_and_the_work_small(run, channel):
    tail = run(n_relays=19, channel=channel, realizations=20_000, estimator="tail")
    assert tail.sizes["rank"] < 60
    assert json.loads(tail.attrs["runs"])[0]["solves"] < 2000
    result = rs.outage_rate(tail).squeeze()
    assert result.lower == result.rate == result.upper


def test_growth_by_realizations_labels_and_outage(run, capsys):
    sweep = {"estimator": "tail", "out": "tail.zarr", "n_relays": 3}
    first = run(**sweep, realizations=2000, outage=0.01)
    before = rates(first, 0.01, 0.95)
    run(**sweep, realizations=2001, outage=0.001)
    run(**sweep, realizations=100, outage=0.05)
    tail = run(**sweep, realizations=7000, outage=0.01, snr_db=[0, 10])
    full = run(n_relays=3, realizations=7000, snr_db=[0, 10]).load()
    assert_same(tail.sel(snr_db=[10]), full.sel(snr_db=[10]), 0.05)
    assert_same(tail, full, 0.01)
    xr.testing.assert_equal(rates(first, 0.01, 0.95), before)
    capsys.readouterr()
    run(**sweep, realizations=7000, outage=0.01, snr_db=[0, 10])
    assert "Nothing to compute" in capsys.readouterr().err


@pytest.mark.slow
def test_the_store_does_not_depend_on_how_the_work_was_cut(run, monkeypatch):
    sweep = {"estimator": "tail", "n_relays": [3, 19], "snr_db": [0, 10], "realizations": 5000}
    run(**sweep, out="whole.zarr")
    monkeypatch.setattr("relaysweep.clusters.jobs.SLICE_S", 0)
    run(**sweep | {"snr_db": 0})
    run(**sweep)
    assert contents("s.zarr") == contents("whole.zarr")


def test_long_lists_and_damage(run, cli):
    sweep = {"estimator": "tail", "n_relays": 1, "realizations": 40_000, "outage": 0.5}
    whole = run(**sweep, out="whole.zarr")
    assert whole.sizes["rank"] > 2 * 8192
    run(**sweep)
    Path("s.zarr/tail/rate/c/0/0/0/0/0/1/0").unlink()
    assert "beyond the tail" in cli("query", "s.zarr").out
    Path("s.zarr/tail/index/c/0/0/0/0/0/0/0").write_bytes(b"torn")
    assert (cli("query", "s.zarr").code, cli("status", "s.zarr", "--verify").code) == (1, 1)
    run(n_relays=2, realizations=10)  # any run repairs it
    assert cli("status", "s.zarr", "--verify").code == 0
    tails = [
        {k: v for k, v in contents(f"{own}.zarr/tail").items() if "c/0/0/0/0/0/" in k}
        for own in ("s", "whole")
    ]
    assert tails[0] == tails[1] != {}


@pytest.mark.slow
def test_a_killed_run_resumes(run, cli):
    sweep = {
        "n_relays": 2,
        "snr_db": 10,
        "realizations": 600_000,
        "channel._target_": "plugins.slow",
    }
    tail = {"estimator": "tail", "chunk_size": 20_000, "out": "s.zarr"}
    with started(*RELAYSWEEP, "run", *words(sweep | tail)) as process:
        wait_for(lambda: len(chunk_files("s.zarr/tail")) > 12)
        process.kill()
    assert "partial" in cli("query", "s.zarr").out
    assert_same(run(**sweep | tail), run(**sweep, out="full.zarr").load(), 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("earlier", [0, 7777])
def test_precision_stops_where_a_full_sweep_does(run, cli, earlier):
    sweep = {"n_relays": [1, 4], "outage": [0.01, 0.1], "max_realizations": 20_000}
    if earlier:
        run(**sweep, realizations=earlier, estimator="tail", out="tail.zarr")
    stops = []
    for name in ("tail", "monte_carlo"):
        run(**sweep, realizations=1000, precision=0.03, estimator=name, out=f"{name}.zarr")
        (status,) = json.loads(cli("status", f"{name}.zarr", "--format", "json").out)
        stops.append([cell["stopped"] for cell in status["cells"]])
    assert stops[0] == stops[1]


@pytest.fixture(scope="module")
def pair(client, tmp_path_factory):
    """A tail store and the full one, for tests that only read."""
    folder = tmp_path_factory.mktemp("tail")
    sweep = {"n_relays": 4, "allocation": BOTH, "snr_db": "0:5:20", "realizations": 20_000}
    for name in ("tail", "monte_carlo"):
        own = {"estimator": name, "out": folder / f"{name}.zarr", "chunk_size": 8000}
        rs.run(**sweep, **own, outage=0.01, client=client)
    return folder / "tail.zarr", folder / "monte_carlo.zarr"


def test_gains_are_paired_and_the_snr_needed_is_the_same(pair):
    tail, full = map(rs.open_results, pair)
    for question in (
        lambda cube: rs.outage_gain(cube, "allocation", "optimal", "equal", 0.01),
        lambda cube: rs.required_snr(cube, 2.5, 0.01),
    ):
        xr.testing.assert_equal(*(question(cube).drop_vars("estimator") for cube in (tail, full)))


def test_the_snr_needed_reads_nothing_beyond_the_tail(run):
    # Failed links make the outage rate 0 at a third of this outage.
    sweep = {"n_relays": 3, "snr_db": "0:5:15", "channel": {"link_failure": 0.2}, "seed": 0}
    sweep |= {"outage": 0.01, "realizations": 30_000}
    tail, full = (run(**sweep, estimator=name, out=f"{name}.zarr") for name in ESTIMATORS)
    assert (rates(full, 0.0033, 0.95).rate == 0).all()
    assert_same_answers(*(needed_snr(cube, 1.5, 0.01, 0.95) for cube in (tail, full)))


def test_gains_are_the_same_where_rates_tie(run):
    # The direct link's rate is 0 in twice as many realizations as the outage asks for.
    sweep = {"allocation": ["optimal", "direct"], "channel": {"link_failure": 0.2}}
    sweep |= {"outage": 0.1, "realizations": 2000}
    tail, full = (run(**sweep, estimator=name, out=f"{name}.zarr") for name in ESTIMATORS)
    question = "allocation", "optimal", "direct", 0.1, 0.95
    assert_same_answers(*(gain(cube, *question) for cube in (tail, full)))


def test_a_gain_does_not_depend_on_a_longer_cell_beside_it(run):
    question = "allocation", "optimal", "equal", 0.1, 0.95
    alone = gain(run(allocation=BOTH, realizations=2000), *question)
    beside = gain(run(snr_db=20, realizations=3000).sel(snr_db=[10]), *question)
    assert_same_answers(alone, beside)


@pytest.mark.slow
def test_questions_beyond_the_tail_get_the_remedy(pair, cli):
    tail, full = map(rs.open_results, pair)
    with pytest.warns(UserWarning, match="beyond the tail: the lowest 1.* larger `outage`"):
        result = rs.outage_rate(tail, 0.5)
    assert result.rate.isnull().all()
    assert (result.lower <= rs.outage_rate(full, 0.5).rate).all()
    ours, theirs = (probabilities(cube, 9.0, 0.95) for cube in (tail, full))
    assert ours.probability.isnull().all()
    assert ((ours.lower <= theirs.probability) & (ours.upper == 1)).all()
    assert gain(tail, "allocation", "optimal", "equal", 0.5, 0.95).gain.isnull().all()
    for kind in ("outage_rate", "outage_probability", "rate_cdf", "active_relays"):
        assert cli("plot", pair[0], "--kind", kind, "--sel", "snr_db=5,10", "-o", "a.png").code == 0


def test_mean_active_is_within_its_error(pair):
    ours, theirs = (rs.outage_rate(rs.open_results(own), 0.01) for own in pair)
    errors = (ours.mean_active - theirs.mean_active) / ours.mean_active_error
    assert 0.1 < float(abs(errors).max()) < 3.5


def test_tables_show_how_rough_mean_active_is(pair, cli):
    result = rs.outage_rate(rs.open_results(pair[0]), 0.01)
    errors = rs.table(result).mean_active_error
    assert sorted(errors) == sorted(result.mean_active_error.values.ravel())
    tail, full = (cli("query", own, "--outage", "0.01").out for own in pair)
    assert ("mean_active_error" in tail, "mean_active_error" in full) == (True, False)
    assert f" {errors.max():.3f}" in tail
    assert "standard error" in cli("query", pair[0], "--format", "latex").out


def test_explain(pair, cli):
    cell = "--sel", "snr_db=10", "allocation=optimal"
    ours, theirs = (cli("explain", own, *cell, "--worst").out for own in pair)
    assert ours == theirs != ""
    ours, theirs = (cli("explain", own, *cell, "--index", 5).out for own in pair)
    assert ours.replace("lies above the stored tail", "matches the stored rate") == theirs != ours


def test_plain_xarray_reads_it(pair):
    plain = xr.open_zarr(pair[0], group="tail", consolidated=False).sel(
        snr_db=10, allocation="equal"
    )
    rank = int(np.ceil(0.01 * plain.requested.values.item()))
    ours = rs.outage_rate(rs.open_results(pair[0]), 0.01).sel(snr_db=10, allocation="equal")
    assert np.sort(plain.rate.values, axis=None)[rank - 1] == ours.rate.item()


def test_the_answer_with_more_realizations_is_shown(run):
    run(realizations=2000, outage=0.05, estimator="tail", snr_db=[0, 10])
    run(realizations=1000, snr_db=0)
    cube = run(realizations=3000, snr_db=10)
    names = rs.outage_rate(cube, [0.05, 0.5]).estimator.values.ravel().tolist()
    assert names == ["tail", "monte_carlo", "monte_carlo", "monte_carlo"]
    assert (rs.outage_rate(cube, 0.05, estimator="tail").realizations == 2000).all()


@pytest.mark.parametrize(
    "edit",
    [
        lambda cube: cube.isel(rank=slice(1, None)),
        lambda cube: cube.isel(rank=slice(None, None, 2)),
        lambda cube: cube.isel(stretch=0),
        lambda cube: cube.drop_vars("tail_index"),
        lambda cube: cube.drop_vars("tail_stop"),
        lambda cube: cube.assign(rate=cube.rate * 2),
        lambda cube: cube.assign(tail_rate=cube.tail_rate.where(cube.tail_rate > 2.6)),
        lambda cube: cube.assign(tail_rate=-cube.tail_rate),
        lambda cube: cube * 2,
        lambda cube: xr.concat(
            [cube, cube.assign(tail_origin=cube.tail_origin + 2**30)],
            "stretch",
            data_vars="minimal",
            coords="minimal",
            compat="override",
        ),
    ],
)
def test_an_edited_tail_gives_no_number(pair, edit):
    cube = rs.open_results(pair[0]).sel(snr_db=10, allocation="optimal")
    result = with_text(rates(edit(cube), 0.005, 0.95))
    assert result.rate.isnull().all()
    assert "edited" in result.note.item()


def test_loading_and_saving_change_nothing(pair):
    cube = rs.open_results(pair[0])
    cube.to_netcdf("cube.nc", engine="h5netcdf")
    for own in (cube.compute(), xr.open_dataset("cube.nc"), cube.isel(stretch=[2, 0, 1])):
        xr.testing.assert_equal(*(rs.outage_rate(one, 0.01)[EXACT] for one in (own, cube)))


def test_seeds_are_pooled_and_repeats_are_not(run):
    def joined(dim, **sweep):
        cubes = [
            run(**sweep, seed=seed, out=f"{dim}{seed}.zarr", realizations=4000)
            for seed in (1, 2, 1)
        ]
        return xr.concat(
            cubes, dim, data_vars="minimal", coords="minimal", compat="override", join="outer"
        )

    ours = rates(joined("stretch", estimator="tail", outage=0.05), 0.02, 0.95)
    xr.testing.assert_equal(ours[EXACT], rates(joined("realization"), 0.02, 0.95)[EXACT])
    assert (ours.realizations.item(), "repeats" in str(ours.note.item())) == (8000, True)


def test_a_long_full_sweep_says_what_the_tail_would_take(run, monkeypatch, capsys):
    monkeypatch.setattr("relaysweep.sweep.dispatch.submit.compute", lambda *_: None)
    for number, (sweep, said) in enumerate(
        [
            ({"n_relays": 32, "realizations": 1e6}, True),
            ({"realizations": 3e8}, True),
            ({"realizations": 3e8, "keep_schedule": True}, False),
            ({}, False),
        ]
    ):
        run(**sweep, out=f"{number}.zarr")
        assert ("estimator=tail would" in steady_lines(capsys.readouterr().err)[0]) == said
    with pytest.raises(ValueError, match=r"free.*estimator=tail would"):
        run(realizations=1e13, chunk_size=2**24)
