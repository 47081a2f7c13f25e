"""GeoJSON, and records in JSON."""

import re

import pandas as pd
import pytest

from format_samples import SAMPLES, cells, collection, column, feature, read, warnings_of
from relaysweep.readers.request import Caller
from relaysweep.support.errors import InputError

FRAME = pd.DataFrame({"x": [0.5, 40.0], "y": [1, 2]}, index=["a", "b"])


def test_points_keep_their_place_among_other_features():
    table = read(
        collection(
            feature("oak", [7.4, 51.5, 12]),
            feature("road", [[7, 51], [8, 52]], "LineString"),
            feature("elm", None),
            feature("yew", [[7.5, 51.6]], "MultiPoint"),
            feature("park", [[[7, 51]]], "Polygon"),
        )
    )
    assert [(row.line, row.cells[0]) for row in table.rows] == [(1, "oak"), (3, "elm"), (4, "yew")]
    assert column(table, "lon") == ["7.4", "", "7.5"]
    assert column(table, "lat") == ["51.5", "", "51.6"]
    assert column(table, "z") == ["12", "", ""]
    assert "LineString" in table.remarks[0].text
    assert warnings_of(table) == "1 feature of the type 'Polygon' skipped"


@pytest.mark.parametrize(
    ("crs", "place", "roles"),
    [
        ("urn:ogc:def:crs:OGC:1.3:CRS84", [7, 51], {"lon", "lat"}),
        ("urn:ogc:def:crs:EPSG::4258", [7, 51], {"lon", "lat"}),
        ("urn:ogc:def:crs:EPSG::25832", [390000, 5700000], {"x", "y"}),
        ("EPSG:4647", [32390000, 5700000], {"x", "y"}),
        ("EPSG:3857", [7, 51], {"x", "y"}),
    ],
)
def test_the_crs_decides_between_degrees_and_a_plane(crs, place, roles):
    assert set(read(collection(feature("a", place), crs=crs)).roles) == roles


def test_an_unknown_crs_with_small_coordinates_is_asked_about():
    document = collection(feature("a", [7, 51]), crs="local")
    with pytest.raises(InputError) as refusal:
        read(document)
    assert "--columns x=geometry.x y=geometry.y" in Caller.SOLVE_COMMAND.explain(refusal.value)
    table = read(document, columns={"x": "geometry.x", "y": "geometry.y"})
    assert table.headings == ["name", "geometry.x", "geometry.y"]


def test_features_are_found_inside_a_wrapper():
    table = read({"data": collection(feature("a", [4e5, 5e6]), crs="EPSG:25832")})
    assert column(table, "x") == ["400000"]


def test_nested_fields_and_short_lists_become_columns():
    table = read(
        [
            {"id": 2**63 + 1, "at": None, "log": [1]},
            {"id": "007", "at": {"pos": [1.5, 2]}, "log": list(range(99))},
        ]
    )
    assert table.headings == ["id", "at.pos.1", "at.pos.2"]
    assert cells(table) == [["9223372036854775809", "", ""], ["007", "1.5", "2"]]
    assert "'log'" in table.remarks[0].text


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_pandas_layouts_give_a_row_for_each_node(orient):
    table = read(FRAME.to_json(orient=orient), sheet="data" if orient == "table" else None)
    assert table.headings[1:] == ["x", "y"]
    assert cells(table) == [["a", "0.5", "1"], ["b", "40", "2"]]


def test_columns_in_another_language_are_told_by_their_index_or_by_the_option():
    frame = FRAME.set_axis(["Ost", "Nord"], axis=1)
    assert read(frame.reset_index(drop=True).to_json()).headings == ["index", "Ost", "Nord"]
    table = read(frame.to_json(), columns={"x": "Ost", "y": "Nord"})
    assert table.headings == ["index", "Ost", "Nord"]


@pytest.mark.parametrize(
    ("document", "rows"),
    [
        (
            {"x": {"src": 0, "dst": 2}, "y": {"src": 1, "dst": 3}},
            [["src", "0", "1"], ["dst", "2", "3"]],
        ),
        (
            {"src": {"x": 0, "y": 1}, "dst": {"x": 2, "y": 3}},
            [["src", "0", "1"], ["dst", "2", "3"]],
        ),
        ({"a": [0, 1], "b": [2, 3, 4]}, [["a", "0", "1", ""], ["b", "2", "3", "4"]]),
        ({"a": ["0", "1"], "b": ["2", "3"]}, [["a", "0", "1"], ["b", "2", "3"]]),
        (
            {"a": {"x": 0, "y": 1}, "b": {"x": 2, "y": 3}, "c": [4, 5], "version": 1},
            [["a", "0", "1"], ["b", "2", "3"], ["c", "", ""]],
        ),
        ({"x": [0, 2], "y": [1, 3]}, [["0", "1"], ["2", "3"]]),
        ({"names": [7, 8], "at": [[0, 1], [2, 3]]}, [["7", "0", "1"], ["8", "2", "3"]]),
        ([["x", "y"], [0.0, 1]], [["x", "y"], ["0.0", "1"]]),
        ('{"a": 1, "b": 2}\n\n{"b": 3}', [["1", "2"], ["", "3"]]),
        (
            {"version": 1, "nodes": {"c0": {"info": {"lat": 1}}, "c1": {"info": {}}}},
            [["c0", "1"], ["c1", ""]],
        ),
    ],
)
def test_other_layouts(document, rows):
    assert cells(read(document)) == rows


def test_one_of_several_lists_is_chosen_by_sheet_or_columns():
    content = SAMPLES["meshviewer"]
    with pytest.raises(InputError) as refusal:
        read(content)
    message = Caller.SOLVE_COMMAND.explain(refusal.value)
    assert re.search(r"latitude.*--sheet nodes\n.*source_tq.*--sheet links", message)
    assert len(read(content, sheet="nodes").rows) == 3
    assert read(content, sheet="2").form == "JSON records in 'links'"
    assert read(content, columns={"value": "source_tq"}).form == "JSON records in 'links'"


@pytest.mark.parametrize("node", [{"x": 1, "y": 2}, [1, 2]])
def test_a_node_beside_the_list_is_not_dropped_in_silence(node):
    table = read({"gateway": node, "nodes": [node] * 3, "meta": {"version": 1}})
    assert "not 'gateway'." in warnings_of(table)


def test_a_fault_in_another_part_does_not_matter():
    document = {"grid": {"x": [1, 2], "y": [1, 2, 3]}, "nodes": [{"x": 1, "y": 2}]}
    assert cells(read(document, sheet="nodes")) == [["1", "2"]]


def test_node_link_data_is_undirected_only_if_it_says_so():
    assert read(SAMPLES["node-link"]).undirected
    assert not read(SAMPLES["node-link"].replace(b"false", b"true")).undirected


def test_ends_that_are_places_in_the_list_of_nodes_get_their_names():
    links = [{"source": 0, "target": 1, "snr": 9}]
    assert cells(read({"nodes": [{"id": 1}, {"id": 2}], "links": links})) == [["1", "2", "9"]]
    assert cells(read({"nodes": [{"id": 1}, {"id": 0}], "links": links})) == [["0", "1", "9"]]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ('[\n{"a": 1},\n{"a" 2}\n]', "line 3, column 6: expecting ':'"),
        ('{"a": 1}\n{"a": ', "cut short on line 2"),
        ("{'a': 1}", "double quotes"),
        ('{"a": {"x": 1}, "a": {"x": 2}}', "key 'a' twice"),
        ("[" * 100_000, "nested too deeply"),
        ("[" + "9" * 5000 + "]", "thousands of digits"),
        ([{"a.b": 1, "a": {"b": 2}}], "two fields called 'a.b'"),
        ([{"a": 1}, 5], "record 2 is no object"),
        ([{f"k{k}": 1} for k in range(4000)], "cells, the limit"),
        ({"a": {"b": -70, "c": -80}, "b": {"a": -71, "c": -60}}, "who sends"),
        ({"src": {"src": None, "dst": -80}, "dst": {"src": -71, "dst": None}}, "who sends"),
        ({"nodes": [{"id": 1}, {"id": 2}], "snr": [[0, 5], [6, 0]]}, "several lists"),
        ({"x": [1, 2], "y": [1, 2, 3]}, "different lengths"),
        ({"title": "t", "size": 3}, "keys 'title', 'size', but no list of records"),
        ([{"id": 1}, {"id": 2}], "with only 'id'"),
        ({"type": "Topology"}, "TopoJSON"),
        (collection(feature("a", [[1, 2], [3, 4]], "LineString")), "'LineString', and no points"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_gets_its_cause(document, message):
    with pytest.raises(InputError, match=message):
        read(document)
