"""KML, GPX, GraphML and Cooja, and what holds for all XML."""

import re
import zipfile

import pytest

from format_samples import (
    SAMPLES,
    cells,
    column,
    edge,
    graphml,
    kml,
    placemark,
    read,
    warnings_of,
    zipped,
)
from relaysweep.readers.request import Caller
from relaysweep.support.errors import InputError


def refusal_of(content):
    with pytest.raises(InputError) as refusal:
        read(content)
    return Caller.SOLVE_COMMAND.explain(refusal.value)


@pytest.mark.parametrize("name", ["kml", "kmz", "gpx"])
def test_points_have_their_roles(name):
    table = read(SAMPLES[name])
    assert set(table.roles) == {"name", "lat", "lon"}
    assert [column(table, role)[0] for role in ("name", "lat", "lon")] == ["oak", "51.501", "7.401"]


def test_placemarks_keep_their_data_and_other_shapes_are_counted():
    data = '<ExtendedData><Data name="Name"><value>x &amp; y</value></Data></ExtendedData>'
    line = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    table = read(kml(placemark("<![CDATA[a<b]]>", " 7, 51 ", extra=data), line, "<Placemark/>"))
    assert table.headings == ["name", "longitude", "latitude", "data.Name"]
    assert table.rows == [(1, ["a<b", "7", "51", "x & y"]), (3, ["", "", "", ""])]
    assert "1 placemark skipped" in table.remarks[0].text


@pytest.mark.parametrize(
    ("modes", "first", "used"),
    [
        (("absolute", "absolute"), 0, True),
        (("", ""), 290, True),
        (("", ""), 0, False),
        (("relativeToGround", "absolute"), 10, False),
    ],
)
def test_altitudes_are_used_only_from_one_level(modes, first, used):
    table = read(
        kml(placemark("a", f"7,51,{first}", modes[0]), placemark("b", "8,51,300", modes[1]))
    )
    assert ("z" in table.roles) == used
    assert ("altitudes are left out" in warnings_of(table)) != used


def test_a_track_is_read_only_if_chosen():
    track = '<gpx><trk><trkseg><trkpt lat="1" lon="2"><ele>3</ele></trkpt></trkseg></trk></gpx>'
    assert "--sheet tracks" in refusal_of(track)
    assert cells(read(track, sheet="tracks")) == [["1", "2", "3"]]


@pytest.mark.parametrize("name", ["old cooja", "new cooja"])
def test_motes(name):
    table = read(SAMPLES[name])
    assert [column(table, role) for role in ("name", "x")] == [["1", "2", "3"], ["0", "40", "100"]]


def test_edges_hold_both_ways_as_the_graph_or_the_edge_says():
    assert read(graphml(edge("a", "b", -70))).undirected
    assert not read(graphml(edge("a", "b", -70), "directed")).undirected
    mixed = read(graphml(edge("a", "b", -70) + edge("b", "c", -72, 'directed="true"')))
    assert not mixed.undirected
    assert cells(mixed) == [["a", "b", "-70"], ["b", "a", "-70"], ["b", "c", "-72"]]


def test_graphml_gives_defaults_names_and_nodes():
    keys = (
        '<key id="n" for="node" attr.name="name"/>'
        '<key id="c" for="edge" attr.name="channel"><default>11</default></key>'
    )
    nodes = "".join(f'<node id="n{k}"><data key="n">{"abc"[k]}</data></node>' for k in range(3))
    content = graphml(nodes + edge("n0", "n1", -70), keys=keys)
    table = read(content)
    assert table.headings == ["source", "target", "channel", "rssi"]
    assert cells(table) == [["a", "b", "11", "-70"]]
    assert "without an edge left out: 'c'" in table.remarks[-1].text
    assert cells(read(content, sheet="nodes"))[2] == ["n2", "c"]
    without_values = graphml(nodes + '<edge source="n0" target="n1"/>')
    assert re.search(r"(?s)no values.*--sheet nodes", refusal_of(without_values))


@pytest.mark.parametrize(
    ("declared", "encoding", "name"),
    [
        ("ISO-8859-2", "iso-8859-2", "Łódź"),
        ("Shift_JIS", "shift_jis", "東京"),
        ("UTF-16", "utf-16", "Köln"),
        ("UTF-16", "utf-8", "Köln"),
        ("ISO-8859-1", "utf-8-sig", "Köln"),
    ],
)
def test_encodings_are_honoured(declared, encoding, name):
    text = f'<?xml version="1.0" encoding="{declared}"?>{kml(placemark(name, "7,51"))}'
    assert column(read(text.encode(encoding)), "name") == [name]


ENTITY = '<!DOCTYPE kml [<!ENTITY e "x">]>' + kml(placemark("&e;", "7,51"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ENTITY, "entities are not expanded"),
        (zipped({"doc.kml": ENTITY}), "entities are not expanded"),
        ("\n" + kml(placemark("a & b", "7,51")), "line 3: not well-formed"),
        (b'<?xml version="1.0" encoding="ascii"?>\n<kml>\xe4</kml>', "ascii, but line 2"),
        ('<?xml version="1.0" encoding="zlib"?><kml/>', "unknown encoding"),
        (kml(placemark("a", "7,4,51,5")), "placemark 1 has the coordinates"),
        (kml("<NetworkLink/>"), "links to other files"),
        (zipped({"a.kml": "", "b.kml": ""}), "--sheet b.kml"),
        (zipped({"doc.kml": "<kml/>"}, zipfile.ZIP_BZIP2), "unusual way"),
        (graphml("<hyperedge/>" + edge("a", "b", 1)), "hyperedges"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_gets_its_cause(content, message):
    assert re.search(message, refusal_of(content))


def test_an_archive_is_not_unpacked_beyond_the_limit_whatever_it_declares():
    size = 65 * 10**6
    content = zipped({"doc.kml": bytes(size)})
    with pytest.raises(InputError, match="64 MB once unpacked"):
        read(content)
    with pytest.raises(InputError, match="damaged"):
        read(content.replace(size.to_bytes(4, "little"), (9).to_bytes(4, "little")))
