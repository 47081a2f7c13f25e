"""Small invented files in the shapes of public ones, with rates from a linear program.

The rates for degrees were computed on a sphere, and so are held only to 0.1%.
"""

import json
import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest

CASES = Path(__file__).with_name("cases")
GIS, TREES = "--source depot --destination clinic", "--source oak --destination yew"
MAP = "--source ferry --destination lock"
A_C = "--source a --destination c --noise-dbm -100"
ARRAY = "--source 0 --destination 3 --noise-dbm -100"
POSITIONS = "--quantity positions --source 0 --destination 3"


class Case(NamedTuple):
    command: str
    rate: float
    says: str = ""
    choice: str | None = None  # words of the offered reading that gives the rate
    degrees: bool = False
    columns: str | None = None  # what the user says, once the table's columns are shown


ALL = [
    Case(f"gis_xy_degrees.csv {GIS}", 4.2259, "ambiguous", "lat=Y", degrees=True),
    Case(f"gis_xyz_degrees.csv {GIS}", 4.2250, "ambiguous", "lat=Y", degrees=True),
    Case(f"gis_xy_and_latlon.csv {GIS}", 4.2259, degrees=True),
    Case("latlon_wide.txt --source a --destination d", 4.134668, "could be degrees"),
    Case("latlon_wide.txt --source a --destination d", 4.0281, choice="lat=2", degrees=True),
    Case("pandas_noindex_xy.csv --source 0 --destination 3", 4.394332),
    Case(f"xyz_float.txt {POSITIONS}", 4.390922, "ambiguous", columns="x=1 y=2 z=3"),
    Case("antenna_z.csv --source a --destination c", 3.459432, "heights", "z=antenna_height"),
    Case("k7_pdr0.k7 --source 0 --destination 2 --noise-dbm -100", 2.431064, "no packet"),
    Case("mesh_log.csv --source 1 --destination 3 --quantity snr", 1.467337, "placeholder"),
    Case(f"nx_undirected.csv {A_C}", 2.057373, "no link has a reverse"),
    Case(f"nx_undirected.csv {A_C}", 5.387151, choice="--mirror"),
    Case("gateways_r.csv --source 3 --destination 14", 4.4114, "without altitudes", degrees=True),
    Case(f"colocated.csv {TREES}", 4.0557, "'elm_b' (at 'elm_a')", degrees=True),
    Case(f"pos_source_col.csv {TREES}", 4.0557, degrees=True),
    Case(f"points.geojson {TREES}", 4.0557, degrees=True),
    Case(
        "nodes.json --source 2 --destination 3",
        3.459432,
        columns="lat=coordinates.2 lon=coordinates.1",
    ),
    Case(f"map_xy.json {MAP}", 4.435618, "another column", "name=id"),
    Case(f"map_xy.json {MAP} --columns name=id", 4.293233, choice="lat=y"),
    Case(f"map_xy.json {MAP} --columns name=id x=x y=y", 4.435618, "could be degrees"),
    Case(f"no_path.csv {A_C}", 5.789854, "1 row skipped, from line 5"),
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
        columns="from=srcmac to=mac value=rssi",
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
    if case.columns:
        assert (done.code, "--columns from=COLUMN" in done.err) == (2, True)
        done = cli(*command, "--columns", *case.columns.split())
    assert done.code == 0, done.err
    tolerance = 1e-3 if case.degrees else 1e-6
    assert json.loads(done.out)["rate"] == pytest.approx(case.rate, rel=tolerance)


def test_packet_loss_is_not_taken_for_path_loss(cli):
    done = cli("solve", CASES / "packet_loss.csv", *A_C.split())
    assert (done.code, "looks like packet loss" in done.err) == (2, True)
    assert "--quantity path_loss" in done.err


@pytest.mark.filterwarnings("always::relaysweep.support.errors.InputWarning")
def test_distances_and_losses_do_not_pass_for_coordinates(cli):
    command = "solve", CASES / "distance_loss.npy", "--source", 0, "--destination", 5
    assert "nothing in the file says so" in cli(*command).err
    assert "check the" not in cli(*command, "--quantity", "positions").err


def test_no_reading_is_suggested_without_ground(cli):
    done = cli("solve", CASES / "capture.csv", "--source", 0, "--destination", 1)
    assert done.code == 2
    assert ["2", "'txifdur'", "'383'"] in map(str.split, done.err.splitlines())
    assert set(re.findall(r"\w=(\w+)", done.err)) == {"COLUMN"}


def test_every_file_has_a_case():
    tried = {case.command.split()[0] for case in ALL}
    tried |= {"packet_loss.csv", "distance_loss.npy", "capture.csv"}
    assert tried == {path.name for path in CASES.iterdir()}
