"""Which reader gets a file, and that none fails but with a clear error."""

import bz2
import io
import json
import random
import subprocess
import sys
import tarfile
import time

import pytest

from format_samples import SAMPLES, SHEET, TEXTS, cells, read, unzipped, zipped
from relaysweep.readers import formats
from relaysweep.readers.formats.text import delimited
from relaysweep.readers.found import Table
from relaysweep.readers.request import Caller
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

TABLE = "name,x,y\na,0,0\nb,4,1\n"
TITLES = [
    "[Survey]", "[2024] survey", "[1, 2]", "[General]", "{draft}", '{"node_count": 3}',
    "{'node_count': 3}", '{"a": "{"},,', "<b>Survey</b>", "<Survey>", "<!-- survey -->",
    '{\n "run": 1\n}', "Site: north",
    "graph [draft]", "Survey data {'run': 1}", "PAR1", "NAME : survey", "---\nsite: north\n---",
]  # fmt: skip
TABLES = [
    *(f"{title}\n{TABLE}" for title in TITLES),
    "<name> <x> <y>\n<a> 0 0\n<b> 4 1\n",
    "[name],[x],[y]\na,0,0\nb,4,1\n",
    "[1],0,0\n[2],4,1\n",
    "{0A-1B},0,0\n{0A-1C},4,1\n",
    f"Site: north\n{TABLE}Source: survey",
    "oak: 0 0\nelm: 4 1\n",
    "from,to,rssi,more\na,b,-70,{}\n",
    json.dumps({"nodes": list(range(5000))}) + '\n"src","dst","mean_rssi"\n0,1,-85\n',
]


def _tar():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("nodes.csv"))
    return buffer.getvalue()


FOREIGN = {
    "zip": zipped({"a.csv": TABLE, "b.csv": TABLE}),
    "zipped shapefile": zipped({"a.shp": "", "a.dbf": ""}),
    "tar": _tar(),
    "bzip2": bz2.compress(TABLE.encode()),
    "PDF": b"%PDF-1.7\n",
    "shapefile": b"\x00\x00\x27\x0a" + bytes(96),
    "pcap": b"\xd4\xc3\xb2\xa1\x02\x00\x04\x00",
    "Parquet": b"PAR1\x15\x04\x15\x00PAR1",
    "YAML": b"nodes:\n  - name: a\n    x: 1\n",
    "GML graph": b'graph [\n  node [\n    id 0\n    label "a"\n  ]\n]\n',
    "DOT": b"// links\ndigraph G {\n a -> b [rssi=-70];\n}\n",
    "Pajek": b'*Vertices 2\n1 "a" 0 0\n2 "b" 1 1\n*Edges\n1 2 1\n',
    "INI": b"[General]\nnetwork = Net\n*.host[0].mobility.initialX = 10m\n",
    "NED": b"package a.b;\nnetwork Net\n{\n submodules:\n a: Host;\n}\n",
    "GDF": b"nodedef>name,x,y\na,0,0\nb,4,1\nedgedef>node1,node2\na,b\n",
    "OMNeT++ results": b"version 2\nrun G-0\nvector 0 a.b rssi ETV\n0 1 0.1 -70\n0 2 0.2 -71\n",
    "JavaScript": b"var nodes = [\n[0, 0],\n[4, 1],\n[9, 0]\n];\n",
    "YAML lists": b"oak: [0, 0]\nelm: [4, 1]\n",
    "TOML": b'[[node]]\nname = "a"\n',
    "Matrix Market": b"%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 -70\n",
    "GEXF": b'<gexf xmlns="urn:gexf"><graph/></gexf>',
    "<sites>": b"<sites>\n<site x='1'/>\n</sites>",
    "<list>": b"<list>" + b"<a>1</a>" * 999 + b"</list>",
    "JSON with comments": b'// nodes\n[\n{"x": 1}\n]',
    "web page": b"<!DOCTYPE html>\n<html><body><br></body></html>",
}


@pytest.mark.parametrize("text", TABLES, ids=lambda text: text[:20])
def test_a_plain_table_is_left_to_its_reader(text):
    source = Source(text.encode())
    modules = [entry.module for entry in formats.FORMATS if entry.module.recognises(source)]
    assert modules == [delimited]


@pytest.mark.parametrize("what", FOREIGN)
def test_any_other_format_gets_the_list_of_those_that_are_read(what):
    with pytest.raises(InputError, match=r"^it is in no format that is read.*CSV.*GPX.*\.npy"):
        read(FOREIGN[what])


@pytest.mark.parametrize("name", ["xlsx", "xls", "ods", "kmz"])
def test_a_file_that_is_cut_short_is_refused(name):
    with pytest.raises(InputError, match="cut short"):
        read(SAMPLES[name][: len(SAMPLES[name]) // 2], sheet=SHEET.get(name))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_text_reads_alike_however_it_was_saved(name, encoding):
    saved = ("\n" + TEXTS[name].decode() + "\n\n").replace("\n", "\r\n").encode(encoding)
    sheet = SHEET.get(name)
    assert cells(read(saved, sheet=sheet)) == cells(read(TEXTS[name], sheet=sheet))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sheet_that_is_not_there_is_never_ignored(name):
    with pytest.raises(InputError) as refusal:
        read(SAMPLES[name], sheet="missing")
    message = Caller.SOLVE_COMMAND.explain(refusal.value)
    assert "--sheet" in message or message.endswith("Leave sheet out.")


def mutated(content, rng):
    start = rng.randrange(len(content) + 1)
    stop = start + rng.choice([0, 1, 1, 5, 40, len(content)])
    other = rng.randrange(len(content) + 1)
    pieces = [b"", b"9" * 12, b"-", b"null", rng.randbytes(1), content[other : other + 30]]
    return content[:start] + rng.choice(pieces) + content[stop:]


def is_table_or_refused(content, sheet=None):
    start = time.process_time()
    try:
        table = read(content, sheet=sheet)
    except InputError as error:
        return bool(str(error).encode()) and time.process_time() - start < 3
    assert isinstance(table, Table)
    assert table.rows
    assert all(isinstance(cell, str) for row in table.rows for cell in row.cells)
    if table.form and table.headings:
        assert {len(row.cells) for row in table.rows} == {len(table.headings)}
    return time.process_time() - start < 3


@pytest.mark.parametrize("name", [*SAMPLES, *FOREIGN])
def test_a_damaged_file_gives_a_table_or_a_clear_error(name):
    rng, content = random.Random(name), (SAMPLES | FOREIGN)[name]
    for _ in range(30):
        for damaged in mutated(content, rng), content[:8] + rng.randbytes(rng.randrange(60)):
            assert is_table_or_refused(damaged, SHEET.get(name)), damaged


@pytest.mark.parametrize("name", ["xlsx", "ods"])
def test_a_damaged_part_of_a_workbook_gives_a_table_or_a_clear_error(name):
    rng, parts = random.Random(name), unzipped(SAMPLES[name])
    for part in rng.choices(list(parts), k=40):
        damaged = mutated(parts[part], rng)
        assert is_table_or_refused(zipped(parts | {part: damaged}), SHEET[name]), damaged


def any_json(rng, depth):
    keys = "x y id type features geometry coordinates properties crs nodes source target columns "
    keys += "data index 0 1"
    plain = [
        None,
        True,
        0,
        1,
        1e400,
        10**400,
        "",
        "\ud800",
        "Feature",
        "Point",
        "FeatureCollection",
    ]
    kind = rng.randrange(4) if depth else 0
    if kind == 0:
        return rng.choice(plain)
    values = [any_json(rng, depth - 1) for _ in range(rng.randrange(4))]
    return values if kind == 1 else {rng.choice(keys.split()): value for value in values}


def test_any_json_gives_a_table_or_a_clear_error():
    rng = random.Random(0)
    for _ in range(500):
        value = any_json(rng, 4)
        point = {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": value},
            "crs": value,
        }
        for document in value, [point]:
            assert is_table_or_refused(json.dumps(document)), document


def test_a_csv_file_loads_no_library_of_another_format():
    script = (
        "import sys; from relaysweep.readers import formats, source; "
        f"formats.read(source.Source({TABLE.encode()!r})); "
        "print({'openpyxl', 'xlrd', 'defusedxml', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
