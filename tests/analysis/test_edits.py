"""Cubes edited in xarray get the right answer, a note or a refusal."""

import io
import shutil
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import relaysweep as rs
from relaysweep.analysis.notes import with_text
from relaysweep.analysis.outage import probabilities, rates
from relaysweep.analysis.results import open_stores
from relaysweep.estimators.table import PARTS
from relaysweep.store import folder
from relaysweep.store.locate import locate
from relaysweep.support.caveats import NOT_ASKED

pytestmark = pytest.mark.filterwarnings("error::relaysweep.analysis.outage.ResultWarning")
SPLITTING = {"chains": 50, "steps": 10, "replicas": 8}
COUNT, OUTAGES = 3000, [0.4, 0.1]  # realizations answer the first, and splitting the second


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    return tmp_path_factory.mktemp("edits")


@pytest.fixture(scope="module")
def cubes(client, stores):
    """Of one relay at 0 and 10 dB: realizations by seed, curves, and both in one store."""

    def run(name, **given):
        common = {"n_relays": 1, "snr_db": [0, 10], "outage": 0.1, "client": client}
        return rs.run(**common | given, out=stores / f"{name}.zarr")

    def split(name, **given):
        return run(name, **{"estimator": "splitting", "splitting": SPLITTING} | given)

    found = {seed: run(seed, seed=seed, realizations=COUNT) for seed in (1, 2)}
    found["rician"] = run("rician", seed=3, realizations=COUNT, channel="rician")
    found |= {f"curves {seed}": split(f"curves{seed}", seed=seed) for seed in (1, 2)}
    shutil.copytree(stores / "curves1.zarr", stores / "both.zarr")
    found["both"] = run("both", seed=1, realizations=COUNT)
    return found


def lazy(cube):
    return cube


def loaded(cube):
    return cube.compute()


def saved(cube):
    content = cube.compute().to_netcdf(engine="h5netcdf")
    return xr.load_dataset(io.BytesIO(content), engine="h5netcdf")


def ask(cube, outage=0.1, **options):
    return with_text(rates(cube, outage, 0.95, **options))


def noted(result, words):
    return bool(result.note.str.contains(words).all())


def assert_same_numbers(result, expected):
    names = ["rate", "lower", "upper", "realizations", "mean_active"]
    xr.testing.assert_equal(result[names], expected[names])


def join(parts, dim, how="all"):
    options = {"compat": "override", "coords": "minimal"} if how == "minimal" else {}
    return xr.concat(parts, dim, data_vars=how, **options)


@pytest.mark.slow
@pytest.mark.parametrize("held", [lazy, saved])
def test_harmless_edits_change_nothing(cubes, held):
    cube = cubes["both"]
    expected = rs.outage_rate(cube, OUTAGES).sel(snr_db=[10])
    assert expected.estimator.values.ravel().tolist() == ["monte_carlo", "splitting"]
    for edited in (
        held(cube).where(cube.snr_db > 5, drop=True),
        held(cube.sel(snr_db=[10]).isel(realization=slice(None, None, -1)).assign(mine=1)),
    ):
        xr.testing.assert_equal(rs.outage_rate(edited, OUTAGES), expected)


@pytest.mark.parametrize("held", [lazy, saved])
def test_rates_edited_without_their_curves(cubes, held):
    cube = cubes["both"]
    halved = ask(held(cube.assign(rate=cube.rate / 2)), OUTAGES)
    np.testing.assert_array_equal(halved.rate, ask(cubes[1], OUTAGES).rate / 2)
    assert noted(halved, "`splitting_rate` was not changed")

    alone = cubes["curves 1"]
    result = ask(held(alone.assign(rate=alone.rate / 2)), 0.1)
    assert result.rate.isnull().all()
    assert noted(result, "`splitting_rate` was not changed")


def test_rates_edited_in_place_or_where_no_realization_shows_it(cubes):
    loaded, lazy, cube = cubes["both"].compute(), cubes["curves 1"].copy(), cubes["both"]
    loaded.rate.values[..., 0, 17] = 0
    lazy["rate"] /= 2
    for edited in (loaded, lazy, cube.assign(rate=cube.rate.clip(min=1e-9))):
        assert noted(ask(edited, 0.1), "`splitting_rate` was not changed")


def test_one_estimator_of_a_joined_cube(cubes):
    twice = join([cubes["both"], cubes["both"]], "replica")
    assert noted(ask(twice), "realizations were spread")
    assert_same_numbers(ask(twice, estimator="splitting"), ask(cubes["curves 1"]))
    assert not noted(ask(twice, estimator="splitting"), "edited")


def test_edited_curves(cubes):
    cube = cubes["both"]
    both = ask(cube.assign(rate=cube.rate / 2, splitting_rate=cube.splitting_rate / 2), OUTAGES)
    np.testing.assert_allclose(both.rate, ask(cube, OUTAGES).rate / 2, rtol=1e-6)
    assert noted(both, "same increasing function")
    curves = cubes["curves 1"].splitting_rate
    for broken in (9 - curves, curves.where(curves > curves.sel(probability=0.1).mean("replica"))):
        result = ask(cubes["curves 1"].assign(splitting_rate=broken), 0.1)
        assert result.rate.isnull().all()
        assert noted(result, "left out")


@pytest.mark.parametrize(
    "edit",
    [
        lambda cube: cube / 2,
        lambda cube: cube.clip(max=3),
        lambda cube: cube.mean("snr_db"),
        lambda cube: cube.rolling(realization=3).mean().isel(realization=slice(2, None)),
        lambda cube: cube.max("snr_db"),
        lambda cube: cube.sel(snr_db=10, drop=True) - cube.sel(snr_db=0, drop=True),
    ],
)
def test_arithmetic_on_the_whole_cube_leaves_only_the_rates(cubes, edit):
    edited = edit(cubes["both"].compute())
    result = ask(edited, 0.1)
    expected = np.quantile(edited.rate, 0.1, axis=-1, method="inverted_cdf")
    np.testing.assert_array_equal(result.rate, expected)
    assert result.mean_active.isnull().all()
    assert noted(result, "arithmetic or a reduction")


@pytest.mark.parametrize("reduction", ["mean", "max"])
def test_a_reduction_over_seeds_is_no_pooling(cubes, reduction):
    plain, curves = (
        getattr(join([loaded(cubes[key]) for key in keys], "seed"), reduction)("seed")
        for keys in ([1, 2], ["curves 1", "curves 2"])
    )
    assert noted(ask(plain), "arithmetic or a reduction")
    result = ask(curves)
    assert noted(result, "left out")
    assert result.rate.isnull().all()


@pytest.mark.parametrize(("held", "how"), [(lazy, "all"), (saved, "minimal")])
def test_joining_realizations(cubes, held, how):
    one, other = cubes[1], cubes[2]
    pieces = [one.isel(realization=slice(2000)), one.isel(realization=slice(1000, None)), one]
    result = ask(held(join(pieces, "realization", how)))
    assert_same_numbers(result, ask(one))
    assert noted(result, "repeats: 4,000 realizations")

    result = rs.outage_rate(held(join([one, other], "realization", how)), 0.1)
    values = np.concatenate([one.rate, other.rate], axis=-1)
    np.testing.assert_array_equal(result.rate, np.quantile(values, 0.1, -1, method="inverted_cdf"))
    assert (result.realizations == 2 * COUNT).all()


@pytest.fixture(scope="module")
def two_seeds(cubes):
    halves = [cubes[seed].isel(snr_db=0, realization=slice(20)).squeeze() for seed in (1, 2)]
    cube = join(halves, "realization", "minimal").compute()
    # Rates that are equal, as atoms are, do not make two realizations one.
    return cube.assign(rate=cube.rate.round().where(cube.realization_index != 3))


@settings(max_examples=15)
@given(st.lists(st.integers(0, 39), min_size=2, max_size=60), st.integers(7, 30))
def test_each_realization_counts_once_in_any_order(two_seeds, picks, chunk):
    cube = two_seeds.isel(realization=picks)
    result = with_text(probabilities(cube.assign(rate=cube.rate.chunk(chunk)), 2, 0.95))
    distinct = two_seeds.rate[sorted(set(picks))]
    assert result.realizations == distinct.count()
    assert np.nan_to_num(result.probability * result.realizations).round() == (distinct < 2).sum()


def test_mixtures_are_noted(cubes):
    low, high = (cubes[1].sel(snr_db=snr, drop=True) for snr in (0, 10))
    for how in ("all", "minimal"):
        assert noted(ask(join([low, high], "realization", how)), "mixture")
        assert noted(ask(join([cubes[1], cubes["rician"]], "realization", how)), "mixture")
    assert noted(ask(join([low, cubes[2].sel(snr_db=10, drop=True)], "realization")), "mixture")


def test_repeats_among_bare_rates_are_noted(cubes):
    one, other = cubes[1].rate, cubes[2].rate
    assert noted(ask(xr.concat([one, one[..., :100]], "realization")), "many rates are equal")
    assert (rs.outage_rate(xr.concat([one, other], "realization"), 0.1).realizations == 6000).all()


@pytest.mark.parametrize(("held", "how"), [(loaded, "all"), (lazy, "minimal")])
def test_joining_replicas(cubes, held, how):
    one, other = cubes["curves 1"], cubes["curves 2"]
    result = ask(held(join([one, one.isel(replica=slice(3))], "replica", how)), 0.1)
    assert_same_numbers(result, ask(one, 0.1))
    assert noted(result, "repeats: 3 replicas")

    result = rs.outage_probability(held(join([one, other], "replica", how)), 3)
    each = [rs.outage_probability(cube, 3).probability for cube in (one, other)]
    np.testing.assert_allclose(result.probability, sum(each) / 2)
    assert (result.replicas == 16).all()


def test_replicas_of_other_settings_or_samplers_are_never_pooled(cubes, stores):
    (store,) = folder.find(locate(stores / "curves2.zarr"), PARTS)
    store.settings["splitting.steps"] += 1
    result = ask(join([cubes["curves 1"], open_stores([store])], "replica", "minimal"))
    assert result.rate.isnull().all()
    assert noted(result, "never pooled")

    (store,) = folder.find(locate(stores / "curves2.zarr"), PARTS)
    for entry in store.entries(PARTS["splitting"]).values():
        entry.sampler = 1
    for how, words in (("all", "never pooled"), ("minimal", "their caveats")):
        result = ask(join([cubes["curves 1"], open_stores([store])], "replica", how))
        assert result.rate.isnull().all()
        assert noted(result, words)


def test_dropped_variables(cubes):
    cube = cubes["curves 1"]
    for edited, words in (
        (cube.rate, "were dropped"),
        (cube.drop_vars("splitting_mixing"), "were dropped"),
        (cube.drop_vars("splitting_sampler"), "their caveats"),
        (join([cube, cubes["curves 2"]], "realization"), "another dimension"),
    ):
        result = ask(edited, 0.1)
        assert result.rate.isnull().all()
        assert noted(result, words)
    result = ask(cube.drop_vars("replica_origin"), 0.1)
    assert_same_numbers(result, ask(cube, 0.1))
    assert noted(result, "lost their origin")
    with pytest.raises(ValueError, match="no `n_active`"):
        rs.plot(cubes[1].rate, "active_relays")


def test_rates_and_their_bounds(run):
    cube = run(geometry="grid", n_relays=25, realizations=40, solver={"max_nodes": 5})
    doubled = ask(cube.assign(rate=2 * cube.rate), 0.5)
    assert noted(doubled, "exceed `rate_bound`")
    for result in (doubled, ask(cube.rate, 0.5), ask(cube.drop_vars("rate_bound"), 0.5)):
        assert noted(result, "best found")
        assert result.upper.item() == np.inf


def test_missing_realizations_stay_noted(run, tmp_path):
    cube = run(realizations=300, chunk_size=100)
    (tmp_path / "s.zarr/rate/c/0/0/0/0/0/1").unlink()
    other = run(realizations=200, seed=1, out="other.zarr")
    assert noted(ask(join([other, cube], "realization")), "partial: 400 of 500")
    assert noted(ask(cube.isel(realization=slice(150, None))), "partial: 100 of 150")
    (tmp_path / "s.zarr/n_active/c/0/0/0/0/0/1").unlink()
    assert noted(ask(cube.assign(rate=cube.rate.fillna(0))), "nothing was computed")


def test_cells_that_nobody_asked_for_have_a_note_and_no_warning(study):
    cube = rs.open_results(study).sel(n_relays=[2], snr_db=[0, 5, 10], allocation=["optimal"])
    for result in (
        rs.outage_rate(cube, 0.1),
        rs.outage_probability(cube, 3),
        rs.required_snr(cube, float(ask(cube).rate.sel(geometry="line", snr_db=5).item()), 0.1),
        rs.outage_gain(cube, "snr_db", 10, 0, 0.1),
    ):
        assert (result.note.sel(geometry="grid") == str(NOT_ASKED)).all()
        assert (result.note.sel(geometry="line") == "").all()
    with pytest.warns(UserWarning, match="no run asked"):
        rs.outage_rate(cube.sel(geometry="grid"))


def test_every_question_passes_the_note_on(cubes, tmp_path):
    twice, bare = join([cubes[1], cubes[1]], "realization"), cubes["curves 1"].rate
    questions = (
        lambda cube: rs.outage_probability(cube, 2),
        lambda cube: rs.required_snr(cube, 2, 0.1),
        lambda cube: rs.outage_gain(cube, "snr_db", 10, 0, 0.1),
    )
    for question in questions:
        with pytest.warns(UserWarning, match="repeats|coarse grid"):
            result, once = question(twice), question(cubes[1])
        assert noted(result, "repeats")
        xr.testing.assert_equal(result[["lower", "upper"]], once[["lower", "upper"]])
        with pytest.warns(UserWarning, match="were dropped"):
            rs.export(question(bare), "result.csv")
        assert "were dropped" in (tmp_path / "result.csv").read_text()
    legend = rs.plot(twice, outage=0.1).legends[0]
    assert "hollow: repeats" in [text.get_text() for text in legend.get_texts()]
    with pytest.raises(ValueError, match="were dropped"):
        rs.plot(bare)


@pytest.mark.slow
def test_a_huge_join_stays_lazy_and_is_read_in_blocks(run, monkeypatch):
    monkeypatch.setattr("relaysweep.cube.lazy._BLOCK", 2**15)
    cube = run(n_relays=0, realizations=2**20, chunk_size=2**15).squeeze().drop_vars("n_active")
    tracemalloc.start()
    try:
        twice = join([cube, cube], "realization", "minimal")
        result = with_text(probabilities(twice, 2, 0.95))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.realizations == 2**20
    assert peak < twice.rate.nbytes
