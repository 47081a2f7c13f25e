"""The paper's reproduction, at small size, and its verdicts."""

import csv
from pathlib import Path

import pytest
import xarray as xr

from relaysweep.paper import build
from relaysweep.paper.claims import claims
from relaysweep.paper.data import Data, compute, load, settings_for
from relaysweep.paper.report import realizations_behind, report
from relaysweep.support.errors import RunError


@pytest.fixture(scope="module")
def data(client, tmp_path_factory):
    words = [
        "realizations=3000",
        "outage=0.05",
        "cluster=scheduler",
        f"cluster.address={client.scheduler.address}",
    ]
    experiments = settings_for(words, tmp_path_factory.mktemp("paper"))
    return load(experiments, compute(experiments))


def _contradicting(cubes):
    """Swap the allocations, the geometries and the N, and spoil one numbering."""
    flipped = {}
    for name, cube in cubes.items():
        dims = [dim for dim in ("allocation", "geometry", "n_relays") if dim in cube.dims]
        flipped[name] = cube.isel(dict.fromkeys(dims, slice(None, None, -1))).assign_coords(
            {dim: cube[dim] for dim in dims}
        )
    grid = flipped["numbering"]
    grid["rate"] = grid.rate + (grid.numbering == "random") + 2 * (grid.numbering == "relay_relay")
    grid["n_active"] = xr.where(grid.numbering == "random", 3, 2) * xr.ones_like(grid.n_active)
    flipped["placement"]["rate"] = flipped["placement"].rate + 2
    return flipped


@pytest.mark.slow
def test_verdicts_follow_the_data(data):
    tested = claims(data)
    real = {claim.key: claim.verdict for claim in tested}
    assert (real["allocation"], real["fewer_active"], real["flat_above_10"]) == (
        "holds",
        "does not hold as worded",
        "does not hold",
    )
    assert "among N=1, optimal" in report(data, tested, "relaysweep paper")
    fake = {
        claim.key: claim.verdict for claim in claims(Data(_contradicting(data.cubes), data.outage))
    }
    assert fake["flat_above_10"] == "holds"
    for name in (
        "allocation",
        "more_relays",
        "faster_fall",
        "line_over_grid",
        "placement",
        "placement_allocation",
        "heuristics",
        "random_numbering",
        "more_active",
        "quick_fall",
    ):
        assert (real[name].startswith("does not"), fake[name].startswith("does not")) == (
            False,
            True,
        ), name


def test_too_few_realizations_give_no_verdict(data):
    few = Data(data.cubes, outage=2e-3)
    tested = claims(few)
    assert {claim.verdict for claim in tested if claim.unit != "relays"} == {"undecided"}
    assert "a rate needs 5,000" in report(few, tested, "relaysweep paper")


@pytest.mark.slow
def test_the_recipe_writes_every_figure(recipe):
    out = Path("outputs/paper")
    recipe("paper.sh", "realizations=300", "outage=0.05", "chunk_size=4096")
    names = {
        suffix: {path.stem for path in out.glob(f"*.{suffix}")} for suffix in ("pdf", "png", "csv")
    }
    assert len(names["pdf"]) == 11
    assert names["pdf"] == names["png"] == names["csv"]
    assert len(list(csv.DictReader((out / "rate_equal.csv").read_text().splitlines()))) == 6 * 9
    page = (out / "report.md").read_text()
    assert "`relay_relay`" in page
    assert "\nrelaysweep paper realizations=300 outage=0.05\n" in page
    assert realizations_behind(out / "report.md") == 300


def test_replacing_a_more_precise_report_is_announced_first(cli, monkeypatch):
    def stop(experiments):
        raise RunError("stopped before the sweeps")

    monkeypatch.setattr(build, "compute", stop)
    Path("report.md").write_text("wrote\nthis page from 2,000,000 realizations a cell")
    assert "were made from 2,000,000" in cli("paper", "--out", ".").err
    assert "replaces" not in cli("paper", "--out", ".", "realizations=2e6").err


def test_the_experiments_are_fixed(cli):
    assert cli("paper", "n_relays=3").code == 2
