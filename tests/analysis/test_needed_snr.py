"""The SNR needed, against the SNR at which the same draws give the rate."""

import numpy as np
import pytest

import relaysweep as rs
from relaysweep.analysis import needed_snr as module
from relaysweep.analysis.interpolation import obeys_limits
from relaysweep.analysis.notes import with_text
from relaysweep.analysis.outage import rates


def needed_snr(*arguments):
    """`rs.required_snr` without its warning."""
    return with_text(module.needed_snr(*arguments))


def trials(cube, grid, truths, outage):
    """For each truth, whether the interval from the grid alone holds it, and its width."""
    cube = cube.squeeze().compute()
    targets = rates(cube.sel(snr_db=truths), outage, 0.95).rate.values
    results = [needed_snr(cube.sel(snr_db=grid), float(own), outage, 0.95) for own in targets]
    lower, upper = (np.array([own[name] for own in results]) for name in ("lower", "upper"))
    return (lower <= truths) & (truths <= upper), upper - lower


def test_a_kink_is_covered_and_the_remedy_works(run):
    settings = {"n_relays": 6, "channel": "none", "allocation": "equal", "realizations": 100}
    with pytest.warns(UserWarning, match="coarse grid.*sweep more SNRs from"):
        result = rs.required_snr(run(**settings, snr_db="0:5:30"), 3.1229, 0.1).squeeze()
    assert result.lower < 7 < result.upper < result.lower + 2.5
    result = rs.required_snr(run(**settings, snr_db=[6.9, 7.1]), 3.1229, 0.1).squeeze()
    assert (result.note, result.snr_db) == ("", pytest.approx(7, abs=0.02))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "grid"),
    [
        ({"n_relays": 6, "channel": "none"}, [0, 5, 10, 15]),
        ({"n_relays": 6, "channel": {"fading": "rician", "k": 30}}, [0, 5, 10, 15]),
        ({"n_relays": 1}, [-20, 0, 20, 40]),
    ],
)
def test_kinks_and_coarse_grids_are_covered(run, settings, grid):
    truths = np.setdiff1d(np.linspace(grid[0], grid[-1], 16), grid)
    cube = run(**settings, allocation="equal", snr_db=[*grid, *truths], realizations=10_000)
    assert trials(cube, grid, truths, 0.1)[0].all()


def test_smooth_curves_stay_narrow_and_unremarked(run):
    cube = run(n_relays=2, snr_db="0:5:20", realizations=60_000).squeeze()
    result = rs.required_snr(cube, 2, 1e-3)
    near = rs.outage_rate(cube.sel(snr_db=[10, 15]), 1e-3)
    sampling = (near.upper - near.lower).mean() / (near.rate.diff("snr_db") / 5)
    assert result.note == ""
    assert result.upper - result.lower < 1.3 * sampling


def test_every_realization_obeys_the_limits_on_the_slope(study):
    cube = rs.open_results(study).sel(geometry="line").isel(realization=slice(200)).squeeze()
    snr = cube.snr_db.values
    for n_relays in cube.n_relays.values:
        curves = cube.rate.sel(n_relays=n_relays).transpose(..., "snr_db").values.astype(float)
        assert all(obeys_limits(snr, own, own, n_relays) for own in curves.reshape(-1, len(snr)))
        assert not obeys_limits(snr, 3 * curves[0, 0], 3 * curves[0, 0], n_relays)


def test_edited_rates_are_not_held_to_those_limits(run):
    cube = run(n_relays=0, channel="none", snr_db=[0, 4, 10, 20], realizations=100)
    for factor in (0.5, 3):
        covered, _ = trials(cube.assign(rate=factor * cube.rate), [0, 10, 20], [4], 0.1)
        assert covered.all()
    assert trials(cube, [0, 10, 20], [4], 0.1)[1] < 1e-3


def test_curves_that_give_no_answer(run):
    cube = run(snr_db=[0, 10, 20], channel={"link_failure": 0.5})
    assert "unreachable" in needed_snr(cube, 1, 0.05, 0.95).note.item()
    assert "not monotone" in needed_snr(cube.assign(rate=9 - cube.rate), 5, 0.2, 0.95).note.item()
    with pytest.raises(ValueError, match="lost its SNRs"):
        rs.required_snr(cube.drop_vars("snr_db"), 1)
    with pytest.raises(ValueError, match="repeat"):
        rs.required_snr(cube.isel(snr_db=[0, 1, 1]), 1)


PLANNED = {"n_relays": 3, "allocation": "multihop", "csi": "mean", "realizations": 20_000}


@pytest.mark.slow
def test_a_plan_that_changes_between_two_snrs(run):
    fine = np.arange(0, 201) / 20
    cube = run(**PLANNED, snr_db=fine.tolist())
    curve = rates(cube, 0.01, 0.95).rate.values.ravel()
    (jump,) = np.flatnonzero(np.diff(curve) < 0)
    coarse = cube.sel(snr_db=[0, 5, 10])
    for target in map(float, np.linspace(curve[10], curve[-10], 15)):
        result, first = needed_snr(coarse, target, 0.01, 0.95), np.argmax(curve >= target)
        assert result.lower <= fine[first]
        assert fine[first - 1] <= result.upper
    between = needed_snr(coarse, float(curve[jump : jump + 2].mean()), 0.01, 0.95)
    assert "may fall below the target again, at 5.63 dB" in between.note.item()
    assert needed_snr(coarse, float(curve[20]), 0.01, 0.95).note.item() == ""


def strongest(snr):
    return np.log2(1 + snr[:, 0, 1:].max(axis=1))


@pytest.mark.parametrize(
    ("settings", "noted"),
    [
        ({"allocation": strongest}, True),
        ({"csi": "outdated"}, True),
        ({"csi": "mean", "geometry": "random"}, True),
        ({"csi": "mean", "allocation": "repetition"}, False),
        ({"allocation": "amplify"}, False),
    ],
)
def test_a_rise_that_is_neither_proven_nor_checked_is_noted(run, settings, noted):
    cube = run(**settings, snr_db=[0, 10, 20, 30], realizations=500)
    assert ("rise not proven" in needed_snr(cube, 1, 0.1, 0.95).note.item()) == noted


@pytest.mark.parametrize("allocation", ["optimal", "equal", "multihop", "amplify", "best_relay"])
def test_every_realization_rises_where_that_is_taken_as_proven(run, allocation):
    for csi in ("perfect", "outdated"):
        settings = {"allocation": allocation, "csi": csi, "out": f"{csi}.zarr"}
        cube = run(**settings, n_relays=[0, 1, 3], snr_db="-10:2:30", realizations=300)
        falls = (cube.rate.diff("snr_db") < -1e-6).any(["snr_db", "realization"])
        assert not (falls & (cube.cell_rises == 1)).any()
