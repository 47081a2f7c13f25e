"""Cells stop when they know enough, at a point that no timing can move."""

import json

import pytest
import xarray as xr

import relaysweep as rs
from relaysweep.sweep.dispatch import submit

SWEEP = {
    "n_relays": [0, 1, 4],
    "realizations": 1000,
    "outage": [0.01, 0.1],
    "precision": 0.03,
    "max_realizations": 50_000,
}


def stops(cli, store):
    (status,) = json.loads(cli("status", store, "--format", "json").out)
    return [(cell["stopped"]["reason"], cell["stopped"]["at"]) for cell in status["cells"]]


def half_widths(cube, outage):
    result = rs.outage_rate(cube, outage)
    return ((result.upper - result.lower) / 2 / result.rate).max("outage").squeeze()


@pytest.mark.slow
def test_work_goes_where_it_is_needed(run, cli, monkeypatch):
    cube = run(**SWEEP)
    (direct, one, four), ladder = stops(cli, "s.zarr"), [1000, 1500, 2000, 3000, 4000, 6000, 8000]
    assert (direct, one) == (("cap", 50_000), ("precision", 48_000))
    assert four[0] == "precision"
    assert cube.rate.count("realization").values.ravel().tolist() == [50_000, 48_000, four[1]]
    assert (half_widths(cube, SWEEP["outage"]) <= 0.03).values.tolist() == [False, True, True]
    earlier = cube.sel(n_relays=4).isel(realization=slice(ladder[ladder.index(four[1]) - 1]))
    assert half_widths(earlier, SWEEP["outage"]) > 0.03
    monkeypatch.setattr(submit, "measure", pytest.fail)
    xr.testing.assert_identical(run(**SWEEP), cube)


@pytest.mark.slow
def test_restarts_and_chunks_change_nothing(run, cli, monkeypatch):
    whole, measure, rounds = run(**SWEEP, out="whole.zarr"), submit.measure, iter(range(100))

    def interrupted(*arguments):
        if next(rounds) == 4:
            raise KeyboardInterrupt
        return measure(*arguments)

    monkeypatch.setattr(submit, "measure", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(**SWEEP, chunk_size=777)
    assert cli("query", "s.zarr").out.count("partial") == 4
    assert "1 of 3 complete" in cli("status", "s.zarr").out
    xr.testing.assert_equal(run(**SWEEP), whole)
    assert stops(cli, "s.zarr") == stops(cli, "whole.zarr")


def test_a_rate_of_zero_is_known_exactly(run, cli):
    run(**SWEEP | {"n_relays": 0}, channel={"link_failure": 0.5})
    assert stops(cli, "s.zarr") == [("precision", 1000)]


@pytest.mark.slow
def test_with_splitting(run, cli):
    chains = {"chains": 50, "steps": 10, "replicas": 8, "max_replicas": 24}
    cube = run(
        estimator="splitting", splitting=chains, n_relays=[0, 4], outage=1e-3, precision=0.012
    )
    direct, four = stops(cli, "s.zarr")
    assert (direct, four[0]) == (("cap", 24), "precision")
    assert (half_widths(cube, [1e-3]) <= 0.012).values.tolist() == [False, True]
    assert "cap at 24" in cli("status", "s.zarr").out
