"""Each format gives the network that its plain table gives."""

import json
import shlex

import numpy as np
import pytest

import relaysweep as rs
from format_samples import GLOBE, LINKS, PLANE, SAMPLES, SHEET

BOTH_WAYS = [*LINKS, *((end, start, rssi) for start, end, rssi in LINKS)]
BODY = [(0, 1, 51), (0, 2, 44), (0, 3, 63), (1, 2, 49), (1, 3, 47), (2, 3, 55)]
RADIOS = [(1, 2, 80), (1, 3, 101), (2, 3, 83)]
NOISE = {"noise_dbm": -100}
PLANAR = ["json lines", "keyed json", "old cooja", "new cooja", "tsplib", "ns-2"]
TABLES = {
    **dict.fromkeys(["xlsx", "xls", "ods", *PLANAR], ("name,x,y", PLANE)),
    **dict.fromkeys(["geojson", "meshviewer", "kml", "kmz", "gpx"], ("name,lon,lat", GLOBE)),
    **dict.fromkeys(["node-link", "graphml"], ("from,to,rssi", BOTH_WAYS)),
    "edgelist": ("from,to,rssi", LINKS),
    "castalia": ("from,to,path_loss", BODY + [(b, a, loss) for a, b, loss in BODY]),
    "emane": ("from,to,path_loss", RADIOS + [(b, a, loss) for a, b, loss in RADIOS]),
}


@pytest.mark.filterwarnings("ignore:.*reverse")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_format_gives_the_network_of_its_table(name, tmp_path):
    header, rows = TABLES[name]
    options = NOISE if header.startswith("from") else {}
    plain, other = tmp_path / "plain.csv", tmp_path / "without_an_extension"
    plain.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    other.write_bytes(SAMPLES[name])
    expected = rs.read_network(plain, **options)
    network = rs.read_network(other, sheet=SHEET.get(name), **options)
    assert network.names == expected.names
    np.testing.assert_array_equal(network.capacity(), expected.capacity())


def test_only_a_field_of_the_node_names_it(tmp_path):
    file, places = tmp_path / "nodes.json", {"oak": 0, "elm": 30, "yew": 70}
    owned = [
        {"nodeinfo": {"owner": {"name": f"{name}'s owner"}, "hostname": name}, "x": x, "y": 0}
        for name, x in places.items()
    ]
    file.write_text(json.dumps(owned))
    assert rs.read_network(file).names == tuple(places)
    file.write_text(json.dumps([{"firmware": name, "x": x, "y": 0} for name, x in places.items()]))
    assert rs.read_network(file).names == ("0", "1", "2")
    assert rs.read_network(file, "oak", "yew").names == tuple(places)


def test_a_flag_in_a_message_is_given_in_the_callers_words(tmp_path):
    file = tmp_path / "two.json"
    nodes = [{"x": 0, "y": 0}, {"x": 9, "y": 0}]
    file.write_text(json.dumps({"old": nodes, "new": nodes}))
    with pytest.raises(ValueError, match=r"2 records with 'x', 'y': sheet='new'$"):
        rs.read_network(file)
    with pytest.raises(ValueError, match=r": 'network\.sheet=new'$"):
        rs.run(network={"path": file, "source": 0, "destination": 1})


@pytest.mark.parametrize("name", ["Nodes", "-1", "Bob's nodes"])
def test_the_flag_that_is_offered_reads_its_list(name, tmp_path, cli):
    file = tmp_path / "two.json"
    nodes = [{"x": 0, "y": 0}, {"x": 9, "y": 0}]
    file.write_text(json.dumps({name.swapcase() + "2": nodes, name: nodes}))
    command = ["solve", file, "--source", "0", "--destination", "1", "--snr-db", "10"]
    offered = shlex.split(cli(*command).err.splitlines()[-1].rpartition(": ")[2])
    assert offered in (["--sheet", name], [f"--sheet={name}"])
    done = cli(*command, *offered)
    assert (done.code, f"records in {name!r}" in done.out + done.err) == (0, True)
