"""Small invented files in the shapes of public ones, with rates from a linear program.

The rates for degrees were computed on a sphere, and so are held only to 0.1%.
"""

import json
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest

CASES = Path(__file__).with_name("cases")
GIS, TREES = "--source depot --destination clinic", "--source oak --destination yew"
A_C = "--source a --destination c --noise-dbm -100"
ARRAY = "--source 0 --destination 3 --noise-dbm -100"
POSITIONS = "--quantity positions --source 0 --destination 3"


class Case(NamedTuple):
    command: str
    rate: float
    says: str = ""
    choice: str | None = None  # words of the offered reading that gives the rate
    degrees: bool = False


ALL = [
    Case(f"gis_xy_degrees.csv {GIS}", 4.2259, "ambiguous", "lat=Y", degrees=True),
    Case(f"gis_xyz_degrees.csv {GIS}", 4.2250, "ambiguous", "lat=Y", degrees=True),
    Case(f"gis_xy_and_latlon.csv {GIS}", 4.2259, degrees=True),
    Case("latlon_wide.txt --source a --destination d", 4.134668, "could be degrees"),
    Case("latlon_wide.txt --source a --destination d", 4.0281, choice="lat=2", degrees=True),
    Case("pandas_noindex_xy.csv --source 0 --destination 3", 4.394332),
    Case(f"xyz_float.txt {POSITIONS}", 4.390922, "ambiguous", "x=1 y=2 z=3"),
    Case("antenna_z.csv --source a --destination c", 3.459432, "heights", "z=antenna_height"),
    Case("k7_pdr0.k7 --source 0 --destination 2 --noise-dbm -100", 2.431064, "no packet"),
    Case("mesh_log.csv --source 1 --destination 3 --quantity snr", 1.467337, "placeholder"),
    Case(f"nx_undirected.csv {A_C}", 2.057373, "no link has a reverse"),
    Case(f"nx_undirected.csv {A_C}", 5.387151, choice="--mirror"),
    Case("gateways_r.csv --source 3 --destination 14", 4.4114, "without altitudes", degrees=True),
    Case(f"colocated.csv {TREES}", 4.0557, "'elm_b' (at 'elm_a')", degrees=True),
    Case(f"pos_source_col.csv {TREES}", 4.0557, degrees=True),
    Case(f"points.geojson {TREES}", 4.0557, degrees=True),
    Case("nodes.json --source 2 --destination 3", 3.459432, choice="lat=coordinates.2"),
    Case("motes.csc --source 1 --destination 3", 4.093067),
    Case("r_write_table.txt --source a --destination d", 4.394332),
    Case(f"pandas_index_xy.csv {POSITIONS}", 4.394332),
    Case(f"pos.npy {POSITIONS}", 4.394332),
    Case(f"pos.mat {POSITIONS}", 4.394332),
    Case(f"r_write_table_links.txt {A_C}", 5.653998),
    Case(f"nx.edgelist {A_C}", 5.653998),
    Case(f"node_neighbor.csv {A_C}", 5.653998, "check the direction"),
    Case(
        "raw_packets.csv --source n1 --destination n3 --noise-dbm -100",
        5.653998,
        choice="from=srcmac to=mac value=rssi",
    ),
    Case("r_matrix.csv --source 1 --destination 4 --quantity rssi --noise-dbm -100", 4.763381),
    Case(f"v4.mat {ARRAY}", 4.763381),
    Case(f"v73.mat {ARRAY}", 4.763381),
    Case(f"struct.mat {ARRAY}", 4.763381),
    Case(f"H_complex.npy {ARRAY} --quantity gain_linear", 4.763381),
    Case("cities.tsp --source 1 --destination 5", 4.524134),
    Case("static.ns_movements --source 0 --destination 2", 4.093067),
    Case("body.txt --source 0 --destination 3 --quantity path_loss --noise-dbm -70", 4.536344),
    Case("eel.eel --source 1 --destination 3 --quantity path_loss --noise-dbm -100", 3.288837),
]


@pytest.mark.filterwarnings("always::relaysweep.support.errors.InputWarning")
@pytest.mark.parametrize("case", ALL, ids=lambda case: case.command.split()[0])
def test_the_rate(cli, case):
    file, *options = case.command.split()
    command = ["solve", CASES / file, *options, "--format", "json"]
    done = cli(*command)
    assert case.says in done.err
    if case.choice:
        offered = next(line for line in done.err.splitlines() if case.choice in line)
        done = cli(*command, *shlex.split(offered[offered.index(": --") + 2 :]))
    assert done.code == 0, done.err
    tolerance = 1e-3 if case.degrees else 1e-6
    assert json.loads(done.out)["rate"] == pytest.approx(case.rate, rel=tolerance)


def test_packet_loss_is_not_taken_for_path_loss(cli):
    done = cli("solve", CASES / "packet_loss.csv", *A_C.split())
    assert (done.code, "looks like packet loss" in done.err) == (2, True)
    assert "--columns from=src to=dst value=loss --quantity path_loss" in done.err


def test_every_file_has_a_case():
    tried = {case.command.split()[0] for case in ALL} | {"packet_loss.csv"}
    assert tried == {path.name for path in CASES.iterdir()}
