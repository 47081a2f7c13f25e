"""`columns` settles any table, and what a message offers can be pasted."""

import json
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest

import relaysweep as rs
from relaysweep.settings.compose import Composer
from relaysweep.settings.validate import validate
from relaysweep.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::relaysweep.support.errors.InputWarning")

GERMAN = "Messung 2024\nOrt;Rechts (m);Hoch, neu (m)\na;0;0\nb;4,5;1\nc;10;0\n"
PLACES = [[0, 0], [4.5, 1], [10, 0]]


def read(text, *ends, **options):
    Path("net").write_text(text)
    return rs.read_network("net", *ends, **options)


def offered_in(message):
    lines = re.findall(r": ((?:columns|quantity|mirror)=.*)", str(message))
    return [eval(f"dict({line})") for line in lines]


def doubts(text, **options):
    """The refusal, or else the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            read(text, **options)
        except InputError as error:
            return [str(error)]
    return [str(warning.message) for warning in caught]


def offers(text, **options):
    return [offer for doubt in doubts(text, **options) for offer in offered_in(doubt)]


def quietly(text, **options):
    with warnings.catch_warnings(action="ignore"):
        return read(text, **options)


def from_settings(*words):
    composer = Composer()
    ends = "network.path=net", "network.source=a", "network.destination=c"
    (job,) = composer.jobs([*ends, *words], multirun=False)
    return validate(composer.tree(job)).model.network


@pytest.mark.parametrize(
    "columns",
    [
        {"name": "Ort", "x": "Rechts (m)", "y": 3},
        "name=ort x=Rechts (m) y=Hoch, neu (m)",
        ["x=2", "y=3"],
        "[name=1,x=2,y=3]",
    ],
)
def test_by_heading_or_by_number(columns):
    network = read(GERMAN, columns=columns)
    assert (network.names, network.positions.tolist()) == (("a", "b", "c"), PLACES)


@pytest.mark.parametrize(
    "words",
    [
        ["network.columns=x=Rechts (m) y=Hoch, neu (m)"],
        ["network.columns={x: 2, y: 3}"],
        ["network.columns.x=2", "network.columns.y=Hoch, neu (m)"],
        ["mapping.yaml"],
        ["words.yaml"],
    ],
)
def test_as_a_setting(words):
    Path("net").write_text(GERMAN)
    Path("mapping.yaml").write_text("network:\n  columns: {x: Rechts (m), y: 3}\n")
    Path("words.yaml").write_text("network.columns: [x=2, y=3]\n")
    assert from_settings(*words).positions.tolist() == PLACES


def test_the_new_options_leave_a_stores_settings_as_they_were():
    text = "from,to,rssi\na,b,-70\nb,a,-71\nb,c,-72\n"
    plain = read(text, noise_dbm=-100)
    chosen = read(text, noise_dbm=-100, columns="from=1 to=2 value=3", average="db")
    assert chosen._identity == plain._identity
    assert not {"network.average", "network.columns", "network.sheet"} & {*plain._identity}


def test_it_overrides_the_headings():
    turned = read("name,x,y,z\na,0,0,1\nb,1,4.5,2\nc,0,10,3\n", columns="x=y y=x z=none")
    assert turned.positions.tolist() == PLACES
    links = read("tx,rx,snr\nb,a,3\na,b,5\n", "a", "b", columns="from=rx to=tx")
    assert links.link_snr_db[0, 1] == 3


def test_a_margin_is_no_column_even_if_it_makes_the_table_square():
    network = read(",,,\n,snr,a,b\n,a,,3\n,b,4,\n")
    assert (network.names, network.link_snr_db[1, 0]) == (("a", "b"), 4)


def test_numbers_count_an_empty_margin():
    assert read(",a,0,0\n,b,4.5,1\n,c,10,0\n", columns="x=3 y=4").positions.tolist() == PLACES


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "x=Recht y=3"}, "(?s)no column 'Recht'.*'Rechts"),
        ({"columns": "x=2 y=9"}, "no column '9'"),
        ({"columns": "x=2 y=2"}, "both x and y"),
        ({"columns": "x=2 lat=3"}, "do not go together"),
        ({"columns": "x=2 x=3"}, "exactly one column for x"),
        ({"columns": "east=2"}, "unknown role"),
        ({"columns": "Ort"}, "not ROLE=COLUMN"),
        ({"columns": "x=2 y=3", "average": "power"}, "do not apply"),
        ({"average": "median"}, "unknown average"),
        ({"sheet": 2}, "plain text"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        read(GERMAN, **options)


@pytest.mark.parametrize("odd", ["Ost-West (m)", "it's $x", "${oops}", "a y=b", "7", "null"])
def test_each_caller_is_offered_its_own_syntax(cli, odd):
    Path("net").write_text(f"name,{odd},x,y\np,a,0,0\nq,b,4.5,1.5\nr,c,10,0\n")
    expected = [[0, 0], [4.5, 1.5], [10, 0]]
    ask = "solve", "net", "--source", "a", "--destination", "c", "--format", "json"
    offered = cli(*ask).err.splitlines()[-1].rpartition(": ")[2]
    rate = rs.solve(rs.Network.from_positions(expected).capacity(10), numbering="optimal").rate
    assert json.loads(cli(*ask, *shlex.split(offered)).out)["rate"] == pytest.approx(rate)
    with pytest.raises(InputError) as caught:
        from_settings()
    offered = str(caught.value).splitlines()[-1].rpartition(": ")[2]
    assert from_settings(*shlex.split(offered)).positions.tolist() == expected


def test_each_caller_is_shown_the_form_in_its_own_syntax(cli):
    assert "columns={'name': 'COLUMN', 'x': 'COLUMN', 'y': 'COLUMN'}" in doubts(GERMAN)[0]
    shown = cli("solve", "net", "--source", "a", "--destination", "c").err
    assert "--columns name=COLUMN lat=COLUMN lon=COLUMN" in shown
    with pytest.raises(InputError, match=r"'network.columns=from=COLUMN to=COLUMN value=COLUMN'"):
        from_settings()


@pytest.mark.parametrize(
    ("text", "options", "column"),
    [
        (GERMAN, {}, "2 'Rechts (m)' '4,5'"),
        ("name,x,X,y\na,1,2,1\nb,2,5,2\n", {}, "3 'X' '2'"),
        ("name,x,y,height,elevation\na,0,0,2,3\nb,9,9,5,7\n", {}, "5 'elevation' '3'"),
        ("src,dst,time,level\n0,1,5,-70\n1,0,6,-71\n", {"quantity": "rssi"}, "4 'level' '-70'"),
        ("von,nach,snr\na,b,3\nb,a,4\n", {}, "1 'von' 'a'"),
        (",0.5,1,2\n,11.5,2,3\n,30,0,4\n,31,7,7\n,35,8,9\n", {}, "2 '0.5'"),
        ("V1,V2,V3\n0,0.5,1\n4,1,3\n7,5,2\n5,9,1\n", {}, "2 'V2' '0.5'"),
        ("a,0,0\nb,4,1\n", {"columns": "x=Ost y=Nord"}, "1 'a'"),
        ("name,x,y\n,0,0\n,4,1\n", {"source": "a"}, "1 'name' ''"),
        ("Ort,Ost\x1b[2J,Nord\na,0,0\nb,4,1\n", {}, r"2 'Ost\x1b[2J' '0'"),
    ],
)
def test_a_table_that_cannot_be_placed_is_shown(text, options, column):
    (refusal,) = doubts(text.replace("a;0;0\n", ""), **options)
    assert column.split() in map(str.split, refusal.splitlines())
    assert {value for offer in offered_in(refusal) for value in offer["columns"].values()} == {
        "COLUMN"
    }


def test_empty_names_are_never_listed():
    with pytest.raises(InputError, match=r"Choose from: a, \(line 3\), c\."):
        read("name,x,y\na,0,0\n,4,1\nc,9,0\n", "a", "z")


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        ("src,dst,rssi,snr\n0,1,-70,3\n1,0,-71,4\n", {"noise_dbm": -100}, 2),
        ("src,dst,level\n0,1,-70\n1,0,-71\n", {"noise_dbm": -100}, 4),
        ("name,id,x,y\na,7,0,0\nb,9,5,5\n", {"source": 7, "destination": 9}, 1),
        ("0,1\n5.25,8.5\n45.5,18.5\n75.5,3.5\n", {}, 2),
    ],
)
def test_every_reading_that_is_offered_works(text, options, count):
    offered = offers(text, **options)
    networks = [quietly(text, **options | offer) for offer in offered]
    assert len({str(network._identity) for network in networks}) == len(offered) == count


WIDE = "a,15.5,58.4,2,9\nb,15.57,58.43,30,7\nc,2.1,41.3,5,8\n"


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        ("name,x,y,mast_height,note\n" + WIDE, {}, 2),
        ("name,x,y,mast_height,z\n" + WIDE, {}, 2),
        ("name,x,y,mast_height,note\n" + WIDE, {"columns": "name=1 x=2 y=3"}, 2),
        ("node,neighbor,loss\na,b,35\nb,a,70\n", {"noise_dbm": -100}, 2),
    ],
)
def test_a_hint_settles_only_its_own_doubt(text, options, count):
    def subjects(found):
        return {doubt.split(":")[1] for doubt in found}

    options |= {"source": "a", "destination": "c"} if "name" in text else {}
    before = doubts(text, **options)
    assert len(before) == count
    for doubt in before:
        for offer in offered_in(doubt):
            after = subjects(doubts(text, **options | offer))
            assert after >= subjects(before) - subjects([doubt]), offer


def test_the_answer_to_a_refusal_leaves_the_doubts_behind_it():
    (names,) = offers("name,x,y,mast_height,id\n" + WIDE, source=9, destination=8)
    assert names == {"columns": {"name": "id"}}
    assert len(doubts("name,x,y,mast_height,id\n" + WIDE, **names)) == 2
    neighbours = "node,neighbor,rssi,snr\na,b,-70,3\nb,a,-71,4\n"
    for offer in offers(neighbours):
        assert "check the direction" in doubts(neighbours, noise_dbm=-100, **offer)[0]


def test_saying_that_an_array_holds_positions_leaves_the_doubt_about_degrees():
    np.save("a.npy", [[15.5, 58.4], [15.57, 58.43], [2.1, 41.3]])
    with pytest.warns(UserWarning, match="could be degrees"):
        rs.read_network("a.npy", quantity="positions")
    assert rs.read_network("a.npy", quantity="lengths").positions[0].tolist() == [15.5, 58.4]


def test_only_lengths_says_that_x_and_y_are_no_degrees():
    text = "name,X,Y\na,24.9001,60.17\nb,24.91,60.171\nc,24.92,60.17\n"
    assert "ambiguous" in doubts(text, quantity="positions")[0]
    assert "could be degrees" in doubts(text, columns="x=X y=Y")[0]
    assert read(text, quantity="lengths").positions[0].tolist() == [24.9001, 60.17]


@pytest.mark.parametrize("header", ["name,x,y,z\n", ""])
def test_z_none_reads_no_heights(header):
    text = f"{header}a,0,0,1\nb,4.5,1,2\nc,10,0,3\n"
    assert read(text, columns="z=none", quantity="positions").positions.tolist() == PLACES


@pytest.mark.parametrize("text", ["0 0\n4.5 1\n10 0\n", "a 0 0\nb 4.5 1\nc 10 0\n"])
def test_coordinates_that_nothing_names_get_a_warning(text):
    assert offers(text) == [{"quantity": "positions"}]
    assert read(text, quantity="positions").positions.tolist() == PLACES


@pytest.mark.parametrize(
    "centre", [(60.2, 24.9), (0.3, 32.6), (-0.2, -78.5), (-33.9, 151.2), (0, 0)]
)
@pytest.mark.parametrize("spread", [0.01, 0.5, 12])
@pytest.mark.parametrize("header", ["name,X,Y", "name,y,x", "name,X,Y,Z", None])
def test_degrees_are_never_silently_read_as_lengths(centre, spread, header):
    rng = np.random.default_rng(1)
    places = (centre + spread * rng.random((6, 2))).round(5)
    z = ",Z" if header and "Z" in header else ""
    rows = "".join(
        f"n{k},{lon},{lat}{f',{7 * k}' if z else ''}\n" for k, (lat, lon) in enumerate(places)
    )
    right = read(f"name,lon,lat{z}\n{rows}").positions.tolist()
    text = f"{header}\n{rows}" if header else rows
    assert right in [quietly(text, **offer).positions.tolist() for offer in offers(text)]


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\na,0,0\nb,0.45,0.1\nc,1,0\n",
        "name,x,y\na,100,50\nb,102,51\nc,104,50\n",
        "name,x,y\na,1.5,2.25\nb,40.5,30\nc,80,2.5\n",
        "name,x (m),y (m)\na,24.9001,60.17\nb,24.91,60.171\nc,24.92,60.17\n",
        "name,x,y,lat,lon\na,0,0,60,25\nb,0,1114,60.01,25\nc,558,0,60,25.01\n",
    ],
)
def test_plain_lengths_raise_no_doubt(text):
    expected = [[float(cell) for cell in line.split(",")[1:3]] for line in text.splitlines()[1:]]
    assert read(text).positions.tolist() == expected


@pytest.mark.parametrize("height", ["mast height (m)", "AGL", "Antennenhöhe", "z_rel", "ele"])
def test_an_unused_height_is_offered(height):
    text = f"name,x,y,{height}\na,0,0,2\nb,10,0,30\n"
    used, unused = (read(text, **offer).positions.tolist() for offer in offers(text))
    assert (used, unused) == ([[0, 0, 2], [10, 0, 30]], [[0, 0], [10, 0]])


def test_unused_degrees_that_disagree_are_offered():
    text = "name,x,y,lat_wgs84,lon_wgs84\na,0,0,60,25\nb,1,0,60.05,25\nc,2,0,60,25.01\n"
    assert offers(text) == [{"columns": {"name": "name", "lat": "lat_wgs84", "lon": "lon_wgs84"}}]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"V1" "V2"\n"1" 0 0\n"2" 4.5 1\n"3" 10 0\n', "123"),
        ('"","V1","V2"\n"a",0,0\n"b",4.5,1\n"c",10,0\n', "abc"),
        ("V1,V2\n0,0\n4.5,1\n10,0\n", "012"),
        ("0,1,2\na,0,0\nb,4.5,1\nc,10,0\n", "abc"),
        (",0,1,2\n0,a,0,0\n1,b,4.5,1\n2,c,10,0\n", "abc"),
    ],
)
def test_what_r_and_pandas_write(text, names):
    network = read(text, quantity="positions")
    assert (network.names, network.positions.tolist()) == (tuple(names), PLACES)


def test_a_header_with_a_number_is_not_taken_for_a_faulty_node():
    with pytest.raises(InputError, match="header on line 2"):
        read("Survey,2024\nOrt,Breite,Laenge\na,51,7\nb,52,8\nc,53,9\n", "a", "c", relays=[])


def test_numbers_settle_rows_that_are_wider_than_their_header():
    text = "name x y\n1 a 0 0\n2 b 4.5 1\n3 c 10 0\n"
    with pytest.raises(InputError, match="line 2 has 4 cells"):
        read(text, "a", "c")
    assert read(text, "a", "c", columns="name=2 x=3 y=4").positions.tolist() == PLACES


def test_a_node_that_looks_like_the_header_is_kept():
    assert read("0,1\n5,5\n0,1\n9,9\n", columns="x=0 y=1").positions[1].tolist() == [0, 1]
