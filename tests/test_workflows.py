"""The recipes run as they stand. Those for the paper and for Slurm are tested beside their code."""

import csv
from pathlib import Path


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
