"""The limit on nodes counts those in use, so a few can be picked from a city's list."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import relaysweep as rs
from relaysweep.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::relaysweep.support.errors.InputWarning")

NODES = 10_000
PICKED = {"source": "n9000", "destination": "n9003", "relays": ["n9001", "n9002"]}
SITES = "name,x,y\n" + "".join(f"n{k},{k},{k % 2}\n" for k in range(NODES))
CHAIN = "from,to,snr\n" + "".join(f"n{k},n{k + 1},{k % 9}\nn{k + 1},n{k},5\n" for k in range(NODES))


def read(text, **options):
    Path("net").write_text(text)
    return rs.read_network("net", **options)


def test_positions():
    network = read(SITES, **PICKED)
    assert network.positions.tolist() == [[9000, 0], [9001, 1], [9002, 0], [9003, 1]]


def test_names_are_looked_for_in_the_whole_list():
    with pytest.raises(InputError, match="names from 'label'"):
        read("name,x,y,label\n" + "".join(f"a{k},{k},0,n{k}\n" for k in range(NODES)), **PICKED)


def test_links_take_no_matrix_of_all_nodes():
    read("from,to,snr\na,b,1\n")  # so that imports are not measured
    tracemalloc.start()
    try:
        network = read(CHAIN + "n5,n6,weak\n", **PICKED)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.diagonal(network.link_snr_db, 1).tolist() == [0, 1, 2]
    assert peak < NODES**2  # the matrix would take 8 bytes an entry


@pytest.mark.parametrize("text", [SITES, CHAIN], ids=["positions", "links"])
def test_all_of_them_are_too_many(text):
    with pytest.raises(InputError, match=r"in use, and the limit is 3,000 nodes.*--relays"):
        read(text)
