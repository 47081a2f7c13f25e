"""Files of arrays, all the way to a network and its rate."""

from pathlib import Path

import numpy as np
import pytest

import relaysweep as rs
from relaysweep.support.errors import InputError

SAMPLES = Path(__file__).parent / "arrays"
XY = np.array([[0, 0], [40, 10], [70, -5], [100, 0]])
NAMES = ["gate", "mill", "007", "pier"]


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("v4.mat", None),
        ("v73.mat", None),
        ("struct.mat", None),
        ("H_complex.npy", "gain_linear"),
        ("H_complex.npy", "gain"),
    ],
)
def test_the_rate_over_links(name, quantity):
    network = rs.read_network(SAMPLES / name, "0", "3", quantity=quantity, noise_dbm=-100)
    rate = rs.solve(network.capacity(), numbering="optimal").rate
    assert rate == pytest.approx(4.763381, abs=1e-6)


@pytest.mark.parametrize("name", ["pos.npy", "pos.mat"])
def test_the_rate_over_positions(name):
    network = rs.read_network(SAMPLES / name, "0", "3", quantity="positions")
    rate = rs.solve(network.capacity(snr_db=10), numbering="optimal").rate
    assert rate == pytest.approx(4.394332, abs=1e-6)


def test_sheet_chooses_the_variable(tmp_path):
    file = tmp_path / "site.npz"
    np.savez(file, pos_old=XY, pos_new=XY + 5, names=NAMES)
    with pytest.raises(InputError, match="sheet='pos_new'"):
        rs.read_network(file)
    network = rs.read_network(file, sheet="pos_new")
    assert (list(network.names), network.positions.tolist()) == (NAMES, (XY + 5).tolist())


def test_vectors_with_names(tmp_path):
    file = tmp_path / "site.npz"
    np.savez(file, battery=[9, 8, 7, 6], x=XY[:, 0], y=XY[:, 1], names=NAMES)
    network = rs.read_network(file)
    assert (list(network.names), network.positions.tolist()) == (NAMES, XY.tolist())


def test_the_unit_in_a_variables_name_is_used(tmp_path):
    file = tmp_path / "site.npz"
    np.savez(file, rssi_W=np.full((2, 2), 1e-10))
    assert rs.read_network(file, noise_dbm=-100).link_snr_db[0, 1] == pytest.approx(30)
