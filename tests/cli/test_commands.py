"""query, explain, status and --help."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat

import relaysweep as rs
from processes import steady_lines
from stores import to_format_1

CELL = {"geometry": "grid", "n_relays": 4, "allocation": "optimal", "snr_db": 10}
PICK = ["--sel", "geometry=Grid", "n_relays=4", "allocation=optimal", "snr_db=10.0"]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "relaysweep", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "explain" in done.stdout
    assert not {line.split()[-1] for line in done.stderr.splitlines()} & {"dask", "numba", "numpy"}


def test_the_formats_agree(cli, study):
    expected = rs.outage_rate(rs.open_results(study), [0.01, 0.1])
    ask = "query", study, "--outage", "0.01,0.1"
    table = list(csv.DictReader(cli(*ask, "--format", "csv").out.splitlines()))
    assert ",".join(table[0]).startswith(
        "geometry,n_relays,numbering,allocation,snr_db,outage,rate,lower,upper,realizations,mean_active"
    )
    rates = expected.rate.values[expected.rate.notnull().values]
    assert len(rates) == 5 * 2 * 5 * 2
    np.testing.assert_allclose([float(row["rate"]) for row in table], rates, rtol=1e-8)
    assert [row["rate"] for row in json.loads(cli(*ask, "--format", "json").out)] == rates.tolist()
    np.testing.assert_allclose(
        [float(line.split()[5]) for line in cli(*ask).out.splitlines()[4:]], rates, rtol=1e-3
    )
    for name in ("r.nc", "r.mat"):
        assert cli(*ask, "--output", name).code == 0
    xr.testing.assert_equal(xr.load_dataset("r.nc", engine="h5netcdf"), expected)
    matlab = loadmat("r.mat")
    np.testing.assert_array_equal(matlab["rate"], expected.rate)
    assert [name.item() for name in matlab["dims"].ravel()] == list(expected.rate.dims)
    assert [name.item() for name in matlab["geometry"].ravel()] == ["line", "grid"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sel snr_db=7", "0, 5, 10, 15, 20"),
        ("--sel geometry=ring", "line, grid"),
        ("--sel geometri=line", "Did you mean 'geometry'"),
        ("--sel geometry=grid n_relays=2", "no run asked"),
        ("--sel seed=1", "2010"),
        ("--outage 5", "between 0 and 1"),
        ("--rate -1", "out of range"),
        ("--gain allocation=optimal", "two labels"),
        ("--output r.xlsx", ".csv"),
        ("--format mat", "--output"),
        ("--fromat csv", "--help"),
    ],
)
def test_bad_questions(cli, study, words, message):
    done = cli("query", study, *words.split())
    assert (done.code, done.out, len(steady_lines(done.err))) == (2, "", 1)
    assert message in done.err


def test_no_store(cli):
    assert cli("query", "nowhere.zarr").code == cli("status", ".").code == 2


def test_too_few_realizations_in_every_format(cli, study):
    for form in ("table", "csv", "json"):
        assert (
            "needs 368,887" in cli("query", study, *PICK, "--outage", "1e-5", "--format", form).out
        )


def test_explain_matches_the_store(cli, study):
    cell = rs.open_results(study).sel(CELL).squeeze().load()
    for flags, index in (
        (["--worst"], int(cell.rate.argmin("realization"))),
        (["--index", 5000], 5000),
    ):
        told = json.loads(cli("explain", study, *PICK, *flags, "--format", "json").out)
        assert (told["realization"], np.float32(told["rate"])) == (index, cell.rate[index])
        shares = cell.time_share[index].values
        np.testing.assert_allclose(
            [slot["time_share"] for slot in told["schedule"]], shares[shares > 0], rtol=1e-6
        )
    assert "matches the stored rate" in cli("explain", study, *PICK, "--output", "e.png").out
    assert Path("e.png").read_bytes().startswith(b"\x89PNG")
    assert "allocation (optimal, equal)" in cli("explain", study).err
    assert cli("explain", study, *PICK, "--index", 6000).code == 2


def test_explain_notices_a_rate_that_is_not_the_stored_one(cli, run):
    run()
    to_format_1("s.zarr")  # whose settings have no checksum
    root = Path("s.zarr/zarr.json")
    root.write_text(root.read_text().replace('"seed": 2010', '"seed": 1'))
    done = cli("explain", "s.zarr")
    assert (done.code, done.out) == (1, "")
    assert "the store has" in done.err


def test_status_gives_progress_and_provenance(cli, study):
    (status,) = json.loads(cli("status", study, "--format", "json").out)
    assert {(cell["done"], cell["state"]) for cell in status["cells"]} == {(6000, "complete")}
    assert status["runs"][0]["versions"]["numpy"] == np.__version__
    assert "seed=2010" in cli("status", study).out


def test_progress_on_a_terminal_and_in_a_log(capsys, monkeypatch):
    from relaysweep.support import progress

    monkeypatch.setattr(progress, "_FIRST_LINE_S", 0)
    monkeypatch.setenv("TERM", "xterm")
    for terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda terminal=terminal: terminal)
        bar = progress.Progress(4000, 2.0)
        bar.advance(1000, 0.5)
        bar.show()
        bar.close()
        shown = capsys.readouterr().err
        assert "1,000 of 4,000 solves" in shown
        assert ("\x1b" in shown) == terminal


@pytest.mark.parametrize(
    ("seconds", "share", "left"),
    [(30, 1e-4, "unknown time"), (30, 0.5, "30 s"), (360, 0.01, "10 h")],
)
def test_the_time_left_is_not_judged_by_the_start_up(capsys, seconds, share, left):
    from relaysweep.support.progress import Progress

    bar = Progress(10_000, 1.0)
    bar.began -= seconds
    bar.advance(10_000 * share, share)
    bar.show()
    assert capsys.readouterr().err.endswith(f", {left} left\n")


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("query s.zarr --output gs://bucket/r.csv", "no place for results"),
        ("query s.zarr --output s3://r.csv", "is a folder"),
        (f"plot s.zarr --output {Path('s3://bucket/r.png')}", "lost a slash"),
        (f"run out={Path('s3://bucket/s.zarr')}", "lost a slash"),
        ("paper --out s3://bucket/paper", "a folder on this machine"),
    ],
)
def test_a_url_never_becomes_a_local_folder(run, cli, command, said):
    run()
    done = cli(*command.split())
    assert (done.code, said in done.err) == (2, True)
    assert not list(Path().glob("*:"))
