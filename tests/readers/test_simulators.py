"""The line formats of networkx, TSPLIB, ns-2, Castalia and EMANE."""

import pytest

from format_samples import SAMPLES, cells, column, read, warnings_of
from relaysweep.support.errors import InputError


def test_an_edge_list_has_a_column_for_each_attribute():
    table = read(
        "# made by a script\n007 b {'rssi': np.float64(-70.5), 'note': 'a # b'}\n"
        "b c {}\nc d {'rssi': nan, 'source': 1}\n"
    )
    assert table.headings == ["source", "target", "rssi", "note", "data.source"]
    assert table.rows[0] == (2, ["007", "b", "-70.5", "a # b", ""])
    assert [row.cells[2] for row in table.rows] == ["-70.5", "", ""]
    assert cells(read("old oak;elm;{'snr': 3}")) == [["old oak", "elm", "3"]]
    assert cells(read("oak, elm, {'snr': 3}")) == [["oak", "elm", "3"]]


@pytest.mark.parametrize("name", ["tsplib", "ns-2"])
def test_positions(name):
    table = read(SAMPLES[name])
    assert cells(table) == [["1", "0", "0"], ["2", "40", "10"], ["3", "100", "0"]]
    assert table.roles == {"name": 0, "x": 1, "y": 2}


def test_movement_is_left_out_with_a_warning():
    table = read(SAMPLES["ns-2"] + b'$ns_ at 2.0 "$node_(1) setdest 9 9 1"\n$god_ set-dist 1 2 1')
    assert column(table, "x") == ["0", "40", "100"]
    assert "starting positions" in warnings_of(table)


def test_path_losses():
    castalia, emane = read("0>1:51,2:44\n1>0:52"), read(SAMPLES["emane"])
    assert cells(castalia) == [["0", "1", "51"], ["0", "2", "44"], ["1", "0", "52"]]
    assert cells(emane) == [["1", "2", "80"], ["1", "3", "101"], ["2", "3", "83"]]
    assert (castalia.undirected, emane.undirected) == (False, True)
    assert castalia.quantity == emane.quantity == "path_loss"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("old oak elm {'snr': 3}", "exactly two names"),
        ("a b {}\nb c {}", "without values"),
        ("a b {'snr': 3}\nb c {'snr': ", "line 2 does not end"),
        (SAMPLES["tsplib"].replace(b"EUC_2D", b"GEO"), "TSPLIB.*'GEO'.*decimal degrees"),
        (SAMPLES["tsplib"].replace(b"3 100 0\n", b""), "DIMENSION '3', but 2"),
        (SAMPLES["ns-2"] + b"$node_(1) set X_ 5", "places node 1 again"),
        (SAMPLES["ns-2"] + b"$node_($i) set X_ $x", "ns-2 script, and line 7"),
        ("0>1:51\n1>0", "Castalia.*line 2"),
        (SAMPLES["emane"] + b"5.0 nem:1 pathloss nem:2,99", "differs by time or direction"),
        ("0.0 nem:1 pathloss nem:2,80,90", "differs by time or direction"),
        ("0.0 nem:1 location gps 40,-74,3", "EMANE.*'location'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_gets_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)
