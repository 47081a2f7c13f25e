"""The recipes run as they stand. Those for the paper and for Slurm are tested beside their code."""

import csv
from pathlib import Path

import pytest

import relaysweep as rs

pytestmark = pytest.mark.slow


def test_multirun(recipe):
    assert "Gain in outage rate" in recipe("multirun.sh", "realizations=4000")
    assert (
        len(list(csv.DictReader(Path("outputs/pathloss/at_10_db.csv").read_text().splitlines())))
        == 12
    )
    assert Path("outputs/pathloss/outage_rate.png").exists()


def test_plain_xarray(recipe, study):
    Path("relaysweep.py").write_text("raise ImportError")  # it shadows the package
    printed = recipe("plain_xarray.py", study, first_on_path=".")
    assert "outage_rate" in printed
    assert "Who carries the load?" in printed


def test_large_networks(recipe):
    recipe("large_networks.sh", "realizations=6", "outage=0.5", "snr_db=30")
    assert rs.open_results("outputs/large").tail_requested.sum() == 6 * (13 + 12)
    assert Path("outputs/large/large_networks.png").exists()


def test_diversity(recipe):
    printed = recipe("diversity.py", "n_relays=1,2", "snr_db=15,20")
    slopes = [float(line.split()[1]) for line in printed.splitlines()[1:3]]
    assert slopes == pytest.approx([2, 3], abs=0.15)


def test_schemes(recipe):
    printed = recipe("schemes.sh", "realizations=5000", "n_relays=1,4")
    assert printed.count("cut_set (bound)") == 2
    assert Path("outputs/schemes/schemes.png").exists()


def test_outdated(recipe):
    recipe("outdated.sh", "n_relays=1", "snr_db=10,20", "outage=1e-2", "splitting.steps=10")
    assert rs.open_results("outputs/outdated").sizes["csi.correlation"] == 5
    assert Path("outputs/outdated/outdated.png").exists()


def test_rateless(recipe):
    gains = [float(line.split()[1]) for line in recipe("rateless.py").splitlines()[1:4]]
    assert all(-2 < gain < 0 for gain in gains)
