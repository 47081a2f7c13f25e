"""Importance sampling against closed forms and plain sampling, and as a part of a store."""

import json
import shutil
import signal
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import relaysweep as rs
from processes import RELAYSWEEP, stamps, started, wait_for, words
from relaysweep.schemes.table import SCHEMES
from relaysweep.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::relaysweep.analysis.outage.ResultWarning")
TWO_HOPS = {"geometry": "iid", "links": {"sd": "off"}}


@pytest.fixture
def weigh(run):
    return lambda *words, **settings: run(
        *words, **{"estimator": "importance", "target_rate": 1} | settings
    )


def quietly(question, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return question(*arguments, **options).squeeze()


def assert_covers(cube, truth):
    result = rs.outage_probability(cube, confidence=0.9999).squeeze()
    assert ((result.lower <= truth) & (truth <= result.upper)).all()
    usual = rs.outage_probability(cube)
    assert (usual.upper - usual.lower <= 0.1 * usual.probability).all()


def solves(cube):
    return json.loads(cube.attrs["runs"])[-1]["solves"]


def test_one_link_from_certain_outage_to_1e_15(weigh):
    snr_db = np.array([-20, -3, 0, 10, 20, 60, 150])
    assert_covers(
        weigh(n_relays=0, snr_db=snr_db, outage=1e-15), -np.expm1(-(10 ** (-snr_db / 10)))
    )


def too_strong(snr):
    return 2.0 * ((snr[:, 0, 1] < 90) | (snr[:, 2, 3] > 1e-3))


def overheard(snr, uniform):
    return np.log2(1 + snr[:, 0, -1] * uniform(1)[:, 0])


@pytest.mark.parametrize(
    ("settings", "truth"),
    [
        ({"n_relays": 1, "target_rate": 0.000767030}, 1e-9),  # by quadrature
        (TWO_HOPS | {"n_relays": 10, "allocation": "fixed_df", "snr_db": 15}, 2.3773e-8),
        (
            {"n_relays": 0, "snr_db": 30, "channel": {"fading": "rician", "k": 12}},
            stats.ncx2.cdf(26e-3, 2, 24),
        ),
        (
            {"n_relays": 0, "snr_db": 25, "channel": {"fading": "none", "shadowing_db": 4}},
            stats.norm.cdf((-25 + 16 * np.log(10) / 20) / 4),
        ),
        (
            {"n_relays": 9, "target_rate": 1e-6}
            | {"channel": {"fading": "none", "max_range": 0.11, "link_failure": 1e-10}},
            1e-9,
        ),
        ({"geometry": "iid", "allocation": too_strong}, np.exp(-9) * -np.expm1(-1e-4)),
        # The product of an exponential and a uniform value is below x with about this.
        (
            {"n_relays": 0, "snr_db": 90, "allocation": overheard},
            1e-9 * (1 - np.euler_gamma + np.log(1e9)),
        ),
    ],
)
def test_deep_outage_against_closed_forms(weigh, settings, truth):
    assert_covers(weigh(**settings), truth)


MESH = rs.Network.from_links(
    [[np.nan, 9, 3, -4], [9, np.nan, 0, np.nan], [3, 5, np.nan, 8], [-4, np.nan, 8, np.nan]]
)
NUMBERINGS = ["average_linear", "source_relay", "relay_relay", "random", "optimal", "given"]


@pytest.mark.parametrize(
    "settings",
    [
        {"allocation": list(SCHEMES), "snr_db": 12, "geometry": "iid"},
        {"n_relays": 3, "numbering": NUMBERINGS, "snr_db": 1},
        {"network": MESH, "n_relays": "1:6", "numbering": "optimal", "snr_db": 12},
        {"channel": {"fading": "nakagami", "m": 2, "shadowing_db": 5, "link_failure": 0.05}},
        {"links": {"sr": {"fading": "rician", "k": 5}, "rd": {"fading": "none"}, "sd": "off"}}
        | {"snr_db": -0.5},
        {"geometry": "random", "n_relays": 3, "snr_db": 5, "channel.max_range": 0.95},
        {"csi": "outdated", "channel.shadowing_db": 3, "allocation": ["optimal", "selection_df"]},
        {"csi": "mean", "numbering": ["average_descending", "random"]},
        {"snr_db": None, "tx_power_dbm": -12}
        | {"radio": {"carrier_ghz": 2.4, "noise_dbm": -100, "distance_m": 50}},
        pytest.param({"n_relays": 18, "snr_db": 10, "target_rate": 4.3}, marks=pytest.mark.slow),
    ],
)
def test_against_plain_sampling(run, weigh, settings):
    plain = run(**{"target_rate": 1, "realizations": 200_000, "out": "plain.zarr"} | settings)
    theirs, ours = (rs.outage_probability(cube) for cube in (plain, weigh(**settings)))
    assert (theirs.probability * theirs.realizations > 30).all()
    assert (theirs.probability < 0.04).any()  # so that a mixture is fitted
    error = np.hypot(theirs.upper - theirs.lower, ours.upper - ours.lower) / 3.92
    assert (abs(ours.probability - theirs.probability) < 4 * error).all()


def test_frequent_outages_cost_no_more_than_plain_realizations(run, weigh):
    sweep = {"n_relays": 3, "snr_db": [-12, -7, -5, -2.5, 0], "target_rate": 1, "precision": 0.05}
    ours = rs.outage_probability(weigh(**sweep))
    needed = (1.96 / 0.05) ** 2 * (1 / ours.probability - 1)
    assert (ours.realizations < 2000 + 1.5 * needed).all()


def test_what_is_far_below_costs_little_until_it_is_asked_for(weigh, cli):
    sweep = {"n_relays": 1, "snr_db": [20, 60]}
    cube = weigh(**sweep, outage=1e-6)
    before = quietly(rs.outage_probability, cube)
    deep = before.sel(snr_db=60)
    assert deep.note.item() == "below the range: it is far below outage=1e-06"
    assert (deep.lower, deep.upper, deep.batches) == (0, 1e-6, 1)
    assert deep.probability.isnull()
    assert deep.realizations < 6000
    cube = weigh(**sweep, outage=1e-12)
    after = rs.outage_probability(cube).squeeze()
    assert after.probability[0] == before.probability[0]
    assert float(after.probability[1] / after.probability[0]) == pytest.approx(1e-8, rel=0.2)
    assert rs.outage_probability(weigh(**sweep, outage=1e-6)).squeeze().equals(after)
    assert "range at" not in cli("status", "s.zarr").out


def test_of_two_limits_the_closer_answers(run, weigh):
    run(n_relays=1, snr_db=40, realizations=100_000)
    result = quietly(rs.outage_probability, weigh(n_relays=1, snr_db=40, outage=0.01))
    assert (result.estimator, result.upper < 4e-5) == ("monte_carlo", True)


def never(snr):
    return np.full(len(snr), 2.0)


def in_a_band(snr):
    return 2.0 * ((snr[:, 0, -1] < 10) | (snr[:, 0, -1] > 10.002))


def test_outage_that_tempering_does_not_lead_to_is_not_ruled_out(weigh):
    cube = weigh(allocation=[never, in_a_band], precision=0.3)
    nothing, band = (quietly(rs.outage_probability, cube.isel(allocation=k)) for k in (0, 1))
    assert nothing.note.item().startswith("no outage found")
    assert 1e-6 < nothing.upper < 1e-4
    assert band.lower < 2e-4 / np.e < band.upper


def test_nothing_random(weigh):
    cube = weigh(channel="none", snr_db=[-20, 10], out="steady.zarr")
    result = rs.outage_probability(cube).squeeze()
    for name in ("probability", "lower", "upper"):
        assert result[name].values.tolist() == [1, 0]


def test_a_value_depends_on_its_cell_alone(weigh):
    whole = weigh(n_relays=[1, 3], snr_db=[0, 8, 16], precision=0.03)
    alone = rs.run(estimator="importance", target_rate=1, n_relays=3, snr_db=8, out="a.zarr")
    assert alone.importance_requested < whole.importance_requested.sel(n_relays=3, snr_db=8)
    alone = weigh(n_relays=3, snr_db=8, precision=0.03, out="a.zarr")
    ours, theirs = alone.importance_probability, whole.importance_probability
    ours, theirs = xr.align(ours, theirs)
    assert ours.equals(theirs)
    other = weigh(n_relays=3, snr_db=8, seed=1, out="b.zarr")
    assert other.importance_probability[..., 1] != ours[..., 1]


@pytest.mark.parametrize(
    ("cell", "stored"),
    [
        ({"n_relays": 3, "snr_db": 15}, [7.5762934e-09, 7.4268702e-09]),
        ({"snr_db": 30, "allocation": "partial_selection"}, [1.4807497e-06, 1.3942454e-06]),
    ],
)
def test_sampler_1_gives_the_values_that_stores_hold(weigh, cell, stored):
    found = weigh(**cell).importance_probability.squeeze()[1:3]
    np.testing.assert_allclose(found, stored, rtol=3e-7)


def test_a_finished_store_is_not_touched(weigh):
    weigh(snr_db=[0, 20, 90])
    before = stamps("s.zarr")
    weigh(snr_db=[0, 20, 90])
    assert stamps("s.zarr") == before


@pytest.mark.slow
def test_a_killed_run_ends_in_the_same_files(weigh):
    sweep = {"estimator": "importance", "target_rate": 1, "n_relays": "3:8", "snr_db": "0:1:9"}
    with started(*RELAYSWEEP, "run", *words(sweep), "out=s.zarr", "cluster.workers=2") as process:
        wait_for(lambda: len(list(Path("s.zarr").glob("importance/draws/c/**/0"))) > 30)
        process.send_signal(signal.SIGKILL)
        process.wait(60)
    assert quietly(rs.outage_probability, rs.open_results("s.zarr")).partial.any()
    assert weigh(**sweep).importance_probability.equals(
        weigh(**sweep, out="whole.zarr").importance_probability
    )


def test_damage_is_found_and_mended(run, weigh, cli):
    before = rs.outage_probability(weigh(snr_db=[5, 10]))
    folder = Path("s.zarr/importance/probability/c/0/0/0/0")
    shutil.copy(folder / "0/0", folder / "1/0")
    assert cli("status", "s.zarr", "--verify").code == 1
    run(snr_db=0)  # another estimator, other cells and no target_rate
    assert cli("status", "s.zarr", "--verify").code == 0
    after = quietly(rs.outage_probability, rs.open_results("s.zarr").sel(snr_db=[5, 10]), 1)
    assert after.probability.equals(before.probability.squeeze())
    (folder / "1/0").unlink()
    lost = quietly(rs.outage_probability, rs.open_results("s.zarr").sel(snr_db=10), 1)
    assert (lost.partial, lost.probability.isnull()) == (True, True)


def test_an_own_scheme_is_verified_by_computing_it_again(cli):
    Path("ours.py").write_text("def rate(snr):\n    return snr[:, 0, 1:].max(1)\n")
    sweep = "estimator=importance target_rate=1 n_relays=2 snr_db=10 allocation._target_=ours.rate"
    assert cli("run", *sweep.split(), "out=s.zarr").code == 0
    status = cli("status", "s.zarr", "--verify", "--trust")
    assert (status.code, "could not" in status.out + status.err) == (0, False)


def test_the_narrowest_interval_answers(run, weigh):
    sweep = {"n_relays": 1, "snr_db": [0, 10, 40], "target_rate": 1}
    run(**sweep, realizations=300_000)
    run(**sweep, estimator="splitting", outage=1e-5, splitting={"replicas": 8, "steps": 20})
    cube = weigh(**sweep, precision=0.02)
    best = rs.outage_probability(cube).squeeze()
    assert best.estimator.values.tolist() == ["monte_carlo", "importance", "importance"]
    assert best.mean_active.notnull().all()
    assert rs.outage_rate(cube, 1e-4).estimator.isin(["splitting"]).all()
    only = rs.outage_probability(cube, estimator="importance")
    assert (only.estimator == "importance").all()
    assert 0 < quietly(rs.required_snr, cube, outage=0.1).snr_db < 10


def test_other_questions_get_no_number(weigh):
    cube = weigh()
    for result in (quietly(rs.outage_probability, cube, 2), quietly(rs.outage_rate, cube)):
        assert result.lower.isnull()
        assert "only the probability at target_rate=1" in result.note.item()
    assert "monte_carlo" in quietly(rs.mean_rate, cube).note.item()
    throughput = rs.throughput(cube, 1).throughput
    assert throughput.item() == pytest.approx(1 - rs.outage_probability(cube).probability.item())


def test_each_target_of_a_folder_answers_for_itself(cli):
    sweep = "estimator=importance target_rate=1,2 n_relays=0 snr_db=40"
    assert cli("run", "-m", *sweep.split(), "out=both").code == 0
    assert_covers(rs.open_results("both"), np.array([1e-4, 3e-4]))
    with pytest.raises(InputError, match="lost its label"):
        rs.outage_probability(rs.open_results("both").sel(target_rate=1, drop=True))
    refused = cli("run", "-m", *sweep.split(), "out=one.zarr")
    assert (refused.code, "target_rate" in refused.err) == (2, True)


def test_the_snr_needed(weigh):
    cube = weigh(**TWO_HOPS, n_relays=[1, 4], allocation="fixed_df", snr_db="0:4:72")
    for outage in (0.2, 1e-6):
        result = quietly(rs.required_snr, cube, outage=outage, confidence=0.999)
        truth = 10 * np.log10(-6 / np.log1p(-(outage ** (1 / result.n_relays))))
        assert ((result.lower <= truth) & (truth <= result.upper)).all()
        assert (result.upper - result.lower < 1.5).all()
    beyond = quietly(rs.required_snr, cube, outage=1e-14)
    assert beyond.snr_db.isnull().all()
    assert [
        "sweep above" in beyond.note[0].item(),
        "smaller `outage`" in beyond.note[1].item(),
    ] == [True, True]
    assert quietly(rs.required_snr, cube, rate=2).snr_db.isnull().all()


@pytest.mark.parametrize(
    ("settings", "ends"),
    [
        ({"n_relays": 0, "snr_db": "-10:10:20", "target_rate": 2}, (0, 10)),
        ({"n_relays": 1, "snr_db": "-6:3:6", "links.sr.fading": "rayleigh"}, (-3, 0)),
        ({"n_relays": 0, "snr_db": [10, 20]}, (-np.inf, 10)),
    ],
)
def test_an_snr_with_no_outage_closes_the_interval(weigh, settings, ends):
    result = quietly(rs.required_snr, weigh(channel="none", **settings))
    assert (result.lower, result.upper) == ends
    assert result.note.item().endswith(f" {ends[1]} dB")
    assert ";" not in result.note.item()


EDITS = {
    "rates": lambda cube: cube.assign(rate=2 * cube.rate),
    "everything": lambda cube: 2 * cube,
    "a mean": lambda cube: cube.mean("snr_db"),
    "one batch": lambda cube: cube.isel(batch=1),
    "no batch": lambda cube: cube.isel(batch=slice(0)),
    "repeats": lambda cube: cube.isel(batch=[0, 1, 1]),
    "no target": lambda cube: cube.drop_vars("importance_target_rate"),
    "no probability": lambda cube: cube.drop_vars("importance_probability"),
    "one variable": lambda cube: cube.assign(
        importance_probability=cube.importance_probability / 2
    ),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_cube_gives_no_number(weigh, edit):
    result = quietly(rs.outage_probability, EDITS[edit](weigh(snr_db=[5, 10])), 1)
    assert result.probability.isnull().all()
    assert result.note.str.contains("edited").all()


def test_selections_joins_and_copies_keep_their_answers(weigh):
    cubes = [weigh(snr_db=[5, 10], seed=seed, out=f"{seed}.zarr") for seed in (1, 2)]
    expected = [rs.outage_probability(cube).probability.values for cube in cubes]
    joined = xr.concat(cubes, "seed", join="outer")
    np.testing.assert_array_equal(rs.outage_probability(joined, 1).probability, expected)
    cubes[0].to_netcdf("saved.nc")
    with xr.open_dataset("saved.nc") as saved:
        found = rs.outage_probability(saved.isel(snr_db=[1])).probability
    np.testing.assert_array_equal(found, expected[0][..., 1:])


def test_a_budget_leaves_the_lower_end_open(weigh):
    cube = weigh(n_relays=20, target_rate=4.6, solver={"max_nodes": 1}, precision=0.2)
    result = quietly(rs.outage_probability, cube)
    assert (result.lower, "best found" in result.note.item()) == (0, True)


def scattered(n_relays, count, rng):
    return rng.random((count, n_relays, 2))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target_rate": None}, "Give it, as in target_rate=1, or use estimator=splitting"),
        ({"geometry": scattered}, "estimator=importance cannot steer .* estimator=monte_carlo"),
        ({"outage": 1e-16}, "below 1e-15"),
        ({"keep_schedule": True}, "stores no schedules"),
        ({"importance": {"max_batches": 1}}, "importance.max_batches"),
    ],
)
def test_refusals(weigh, settings, message):
    with pytest.raises(InputError, match=message):
        weigh(**settings)
    assert not Path("s.zarr").exists()
