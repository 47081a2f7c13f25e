"""Files of arrays give the table or the matrix that their author meant, or a message."""

import io
import random
import re
import shlex
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from array_files import hdf5, mat4, mat7, mat73, npy, npz, saved
from relaysweep.readers import formats
from relaysweep.readers.formats import arrays, isolated
from relaysweep.readers.found import Matrix, Table
from relaysweep.readers.request import Caller
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

NAN = np.nan
# Not symmetric, so that a transposition shows.
RSSI = np.array(
    [[NAN, -70, -85, NAN], [-71, NAN, -72, -86], [-84, -73, NAN, -60], [-95, -87, -61, NAN]]
)
H = np.nan_to_num(10 ** (RSSI / 20)) * np.exp(1j * np.arange(16).reshape(4, 4))
XY = np.array([[0, 0], [40, 10.5], [70, -5], [100, 0]])
CELLS = [["0", "0"], ["40", "10.5"], ["70", "-5"], ["100", "0"]]
NAMES = ["gate", "Türm", "007", "pier"]
ISOLATED = isolated.run


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """A process for each sound file would take a second."""
    monkeypatch.setattr(isolated, "run", lambda read, source: read(source))


def read(content, **options):
    return formats.read(Source(content, **options))


def cells(table):
    return [row.cells for row in table.rows]


def warned(found):
    warnings = [remark for remark in found.remarks if remark.warning]
    return " ".join(Caller.SOLVE_COMMAND.offer(remark.text, remark.readings) for remark in warnings)


def _block(name, value, as_cells=False):
    head = f"# name: {name}\n# type: "
    if isinstance(value, dict):
        fields = "".join(_block(*own) for own in value.items())
        return f"{head}scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n{fields}\n"
    if isinstance(value, list) and isinstance(value[0], dict) and not as_cells:
        fields = "".join(_block(key, [own[key] for own in value], True) for key in value[0])
        return f"{head}struct\n# ndims: 2\n 1 {len(value)}\n# length: {len(value[0])}\n{fields}\n"
    if isinstance(value, list):
        members = "".join(_block("<cell-element>", own) for own in value)
        return f"{head}cell\n# rows: 1\n# columns: {len(value)}\n{members}\n"
    if sparse.issparse(value):
        own = value.tocoo()
        entries = zip(own.row + 1, own.col + 1, own.data, strict=True)
        body = "".join(f"{row} {column} {level}\n" for row, column, level in entries)
        return f"{head}sparse matrix\n# nnz: {own.nnz}\n# rows: 4\n# columns: 4\n{body}\n"
    if np.asarray(value).dtype.kind == "U":
        lines = [f"# length: {len(own.encode())}\n{own}\n" for own in np.atleast_1d(value)]
        return f"{head}string\n# elements: {len(lines)}\n{''.join(lines)}\n"
    value = np.atleast_2d(value)
    kind, form = "matrix", "{0}"
    if value.dtype.kind == "c":
        kind, form = "complex matrix", "({0.real},{0.imag})"
    body = "".join(" " + " ".join(map(form.format, row)) + "\n" for row in value)
    return f"{head}{kind}\n# rows: {len(value)}\n# columns: {value.shape[1]}\n{body}\n"


def octave(**variables):
    blocks = "".join(_block(*own) for own in variables.items())
    return f"# Created by Octave 8.4.0\n{blocks}".encode()


WITH_STRUCTS = [mat7, mat73, octave]
ALL = [npz, mat4, *WITH_STRUCTS]


@pytest.mark.parametrize("save", ALL)
def test_a_matrix_keeps_its_direction_its_quantity_and_its_names(save):
    names = ["gate", "mill", "007", "pier"]
    found = read(save(rssi_dBm=RSSI, other=np.eye(2), names=np.array(names)))
    np.testing.assert_array_equal(found.values, RSSI)
    assert (found.quantity, found.names, warned(found)) == ("rssi_dBm", names, "")


@pytest.mark.parametrize("beside", [{"names": np.arange(1.0, 5)}, {"node_names": NAMES}])
def test_a_plain_mat_file_still_counts_its_nodes_from_0(beside):
    found = read(mat7(rssi=RSSI, **beside))
    assert found.names is None
    assert "text called `names`" in warned(found)


@pytest.mark.parametrize("save", WITH_STRUCTS)
def test_nested_structs_with_a_cell_array_of_names(save):
    found = read(save(site={"net": {"snr": RSSI, "node_names": NAMES}, "year": 2024.0}))
    np.testing.assert_array_equal(found.values, RSSI)
    assert (found.form, found.quantity, found.names) == ("the matrix 'site.net.snr'", "snr", NAMES)


@pytest.mark.parametrize("save", [mat4, *WITH_STRUCTS])
def test_an_absent_entry_of_a_sparse_matrix_is_no_link(save):
    np.testing.assert_array_equal(read(save(A=sparse.csc_array(np.nan_to_num(RSSI)))).values, RSSI)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_scipys_sparse_npz(layout):
    content = saved(sparse.save_npz, sparse.coo_array(np.nan_to_num(RSSI)).asformat(layout))
    np.testing.assert_array_equal(read(content).values, RSSI)


def test_plain_hdf5_is_not_transposed_and_says_so():
    found = read(hdf5(**{"run/gain": RSSI, "run/names": NAMES}), sheet="/run/gain")
    np.testing.assert_array_equal(found.values, RSSI)
    assert found.names == NAMES
    assert "direction" in warned(found)


def test_octaves_other_types():
    content = (
        b"# name: x\n# type: double_range\n# base, limit, increment\n0 0.3 0.1\n\n"
        b"# name: y\n# type: int32 matrix\n# ndims: 2\n 1 4\n  5\n  6\n  7\n  9\n\n"
        b"# name: A\n# type: int16 matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4\n\n"
    )
    assert read(content, sheet="A").values.tolist() == [[1, 3], [2, 4]]
    table = np.array(cells(read(content, sheet="x")), float)
    np.testing.assert_allclose(table, [[0, 5], [0.1, 6], [0.2, 7], [0.3, 9]])


@pytest.mark.parametrize("save", [*ALL, hdf5])
def test_complex_coefficients_give_linear_gains(save):
    found = read(save(H=H))
    np.testing.assert_allclose(found.values, abs(H) ** 2)
    assert found.quantity == "gain_linear"
    assert "squared magnitudes" in found.remarks[0].text


@pytest.mark.parametrize(
    ("name", "given", "quantity"),
    [
        ("H", "gain", "gain_linear"),
        ("H", "gain_linear", "gain_linear"),
        ("H", "snr", "snr_linear"),
        ("snr", None, "snr_linear"),
        ("gain", "snr", "gain_linear"),  # which then disagrees with the user's
        ("rssi", "rssi_w", "rssi_w"),
    ],
)
def test_complex_coefficients_are_never_in_db(name, given, quantity):
    assert read(npz(**{name: H}), quantity=given).quantity == quantity


def test_complex_coefficients_in_a_list_of_links():
    ends = {"src": [0, 1], "dst": [1, 2], "h": [0.5j, 0.25]}
    found = read(npz(**ends))
    assert cells(found) == [["0", "1", "0.25"], ["1", "2", "0.0625"]]
    assert (found.quantity, found.roles) == ("gain_linear", {"value": 2})
    beside = read(npz(**ends, rssi=[-70, -80]))
    assert beside.quantity is None
    assert cells(beside)[0] == ["0", "1", "-70", "0.5j"]


@pytest.mark.parametrize("save", ALL)
@pytest.mark.parametrize("values", [XY, XY.T, XY @ [1, 1j]], ids=["rows", "columns", "complex"])
def test_positions(save, values):
    found = read(save(P=values, rssi=RSSI), quantity="positions")
    assert (cells(found), found.roles, warned(found)) == (CELLS, {"x": 0, "y": 1}, "")
    assert (found.headings, found.row_word, found.rows[0].line) == ([], "row", 1)


@pytest.mark.parametrize(
    ("name", "options", "roles"),
    [
        ("P", {}, {}),
        ("nodePos", {}, {"x": 0, "y": 1}),
        ("lonlat", {"quantity": "positions"}, {"lon": 0, "lat": 1}),
        ("lat_lon", {}, {"lat": 0, "lon": 1}),
        ("pos", {"columns": {"lat": "2", "lon": "1"}}, {}),
    ],
)
def test_an_arrays_columns_have_roles_only_if_something_says_so(name, options, roles):
    found = read(npz(**{name: XY}, names=NAMES), **options)
    assert found.roles == {**roles, "name": 2}
    assert cells(found) == [[*row, name] for row, name in zip(CELLS, NAMES, strict=True)]


def test_a_small_square_may_be_either():
    small = np.array([[0, 0, 1], [40, 10, 2], [70, -5, 3]])
    assert isinstance(read(npy(small), quantity="snr"), Matrix)
    assert isinstance(read(npy(small), columns={"x": "1", "y": "2"}), Table)
    for found in (read(npy(small), quantity="positions"), read(npz(pos=small))):
        assert found.roles == {"x": 0, "y": 1, "z": 2}
        assert "each row" in warned(found)
    assert "from=1" in warned(read(npy([[1, 2, 9], [2, 3, 8], [1, 3, 2]]), quantity="snr"))


def test_three_columns_named_for_a_quantity_are_links():
    found = read(npz(snr=[[1, 2, 9], [2, 3, 8], [1, 3, 2], [3, 4, 5]], names=NAMES))
    assert (found.roles, found.quantity) == ({"from": 0, "to": 1, "value": 2}, "snr")


def test_names_or_columns_settle_two_by_three():
    assert cells(read(npz(pos=XY[:3].T, names=NAMES[:3])))[1] == ["40", "10.5", "Türm"]
    assert len(read(npy(XY[:3].T), columns={"x": "1", "y": "2", "z": "3"}).rows) == 2


@pytest.mark.parametrize("save", ALL)
def test_vectors_of_one_length_are_a_table(save):
    found = read(save(battery=np.arange(4.0), x=XY[:, 0], y=XY[:, 1], snr_db=np.arange(7.0)))
    assert found.headings == ["x", "y", "battery"]
    assert [row[:2] for row in cells(found)] == CELLS


@pytest.mark.parametrize("save", WITH_STRUCTS)
def test_a_struct_array_is_a_table(save):
    nodes = [
        {"name": name, "pos": point, "mast": {"z": np.zeros((0, 0)) if name == "007" else 2.5}}
        for name, point in zip(NAMES, XY, strict=True)
    ]
    found = read(save(nodes=nodes))
    assert (found.headings, found.roles) == (["name", "pos.1", "pos.2", "mast.z"], {"x": 1, "y": 2})
    assert cells(found)[1:3] == [["Türm", "40", "10.5", "2.5"], ["007", "70", "-5", ""]]


@pytest.mark.parametrize("save", WITH_STRUCTS)
def test_a_matrix_in_each_element_of_a_struct_array(save):
    found = read(save(runs=[{"rssi": RSSI}, {"rssi": RSSI - 1}]), sheet="runs(2).rssi")
    np.testing.assert_array_equal(found.values, RSSI - 1)


def test_a_structured_array_keeps_its_order_and_its_long_numbers():
    records = np.array([(2**60 + 1, b"a", 0.5), (7, b"b", NAN)], "u8,S3,f4")
    records.dtype.names = ("mac", "site", "x")
    for content in (npy(records), npz(nodes=records), hdf5(nodes=records)):
        found = read(content)
        assert found.headings == ["mac", "site", "x"]
        assert cells(found) == [[str(2**60 + 1), "a", "0.5"], ["7", "b", ""]]


def test_each_option_that_a_refusal_prints_works():
    content = mat7(a=RSSI, runs=[{"b": RSSI - 1}, {"b": RSSI - 2}], x=XY[:, 0], y=XY[:, 1], n=4.0)
    with pytest.raises(InputError) as refusal:
        read(content)
    message = Caller.SOLVE_COMMAND.explain(refusal.value)
    assert re.search(r"(?s)3 square.*also holds 'n'.*'a' \(4x4 numbers\)", message)
    sheets = [shlex.split(line)[1] for line in re.findall("--sheet .*", message)]
    assert sheets == ["a", "runs(1).b", "runs(2).b", "x"]
    assert [read(content, sheet=own).values[0, 1] for own in sheets[:3]] == [-70, -71, -72]
    assert cells(read(content, sheet="x")) == cells(read(content, sheet="4")) == CELLS


def test_the_quantity_chooses_and_a_variable_goes_before_a_field():
    content = mat7(rssi=RSSI, snr=RSSI + 100, pos=XY, old={"rssi": RSSI - 1})
    assert read(content, quantity="snr").values[0, 1] == 30
    assert read(content, quantity="rssi").values[0, 1] == -70
    assert read(content, sheet="old").values[0, 1] == -71


@pytest.mark.parametrize(
    ("variables", "options", "warning"),
    [
        ({"dist": RSSI, "rssi": np.ones((4, 4, 5))}, {"quantity": "rssi"}, "but not 'rssi'"),
        ({"relays": XY, "src": [0, 1], "dst": [5, 5]}, {"sheet": "relays"}, "but not 'src'"),
        ({"x": XY[:, 0], "y": XY[:, 1], "xs": 0, "ys": 1}, {}, "but not 'xs'"),
        ({"P": np.c_[[0, 2, 3, 5], XY]}, {}, "--columns x=1 y=2 z=3"),
        ({"pos": XY, "height": np.arange(4)}, {}, "but not 'height'"),
        ({"rssi": RSSI, "ids": [1, 2, 3, 4]}, {}, "counted from 0: 'ids'"),
        ({"rssi": RSSI, "names": np.array(NAMES, object)}, {}, "cannot be read"),
    ],
)
def test_what_is_left_out_and_may_matter_gets_a_warning(variables, options, warning):
    assert warning in warned(read(npz(**variables), **options))


def test_a_matlab_object_does_not_hide_the_other_variables():
    def element(kind, data):
        return struct.pack("=2I", kind, len(data)) + data + bytes(-len(data) % 8)

    flags = element(6, struct.pack("=2I", 17, 0))
    words = b"".join(element(1, own) for own in (b"names", b"MCOS", b"string"))
    reference = saved(savemat, {"r": np.ones((6, 1), np.uint32)})[128:]
    found = read(mat7(rssi=RSSI) + element(14, flags + words + reference))
    assert re.search("'names'.*MATLAB object.*cannot be read", warned(found))


def _declared(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def _zipped(content, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        archive.writestr("A.npy", content)
    return file.getvalue()


def _cycle(root):
    root["again"] = root


def _scaled(root):
    root["rssi"].attrs["scale_factor"] = 0.1


POSITIONS = {"quantity": "positions"}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (npy(np.array([{}, {}])), {}, "Python objects"),
        (npy(np.ones((2, 3))), {}, "no square matrix"),
        (npy(np.ones((5, 4))), {}, "(?s)no square matrix.*--columns"),
        (npy(RSSI), POSITIONS, "no list of two or three"),
        (npy(np.c_[1:5, XY]), POSITIONS, "--columns name=1 x=2 y=3"),
        (npz(rssi=RSSI[:, :3]), {}, "no list of links"),
        (npy(np.ones((5, 4, 4))), {}, "stack.*linear powers"),
        (npy(XY @ [1, 1j]), {}, "--quantity positions"),
        (npy(XY * 1j), POSITIONS, "complex numbers"),
        (npz(latlon_rad=XY / 100), {}, "says angles"),
        (npy(RSSI > -80), {}, "4x4 logical"),
        (npy(RSSI) + npy(RSSI), {}, "holds several"),
        (npy(RSSI), {"sheet": "rssi"}, "Leave sheet"),
        (npy(H), {"quantity": "gain_dB"}, "never in dB"),
        (npy(H), {"quantity": "path_loss"}, "not path losses"),
        (npy(H), {"quantity": "rssi"}, "rssi_mw"),
        (npz(gaindB=H), {}, "name says dB"),
        (npy(RSSI + 0j), {"quantity": "snr"}, "no imaginary part"),
        (mat7(a=np.eye(2), b=np.eye(3)), {}, "2 square matrices"),
        (mat7(pos=XY, D=RSSI), {}, "--sheet pos"),
        (mat7(A=RSSI), {"sheet": "B"}, "(?s)under 'B'.*--sheet A"),
        (mat7(A=RSSI, names=NAMES[:3]), {}, "one name for each"),
        (mat7(A=RSSI, names=[*"abca"]), {}, "repeated name"),
        (mat7(x=XY[:, 0], y=XY[:, 1], z=XY[:, 1])[:-9], {}, "cut short"),
        (hdf5(_scaled, rssi=RSSI), {}, "saved decoded"),
        (b"Octave-1-L\0\4\0\0\0rssi", {}, "no format that is read"),
        (_declared((10**6, 10**6)), {}, "cells, the limit"),
        (_zipped(_declared((10**9, 2))), {}, "cells, the limit"),
        (_zipped(_declared((4, 4))), {}, "cut short"),
        (_zipped(npy(RSSI), zipfile.ZIP_BZIP2), {}, "unusual way"),
        (mat7(A=sparse.csc_array((10**4, 10**4))), {}, "cells, the limit"),
        (hdf5(lambda root: root.create_dataset("A", (10**9, 3), "f8")), {}, "cells, the limit"),
        (hdf5(_cycle), {}, "nested too deeply"),
        (b"# name: a\n# type: scalar struct\n# length: 1\n" * 999, {}, "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(content, options, message):
    with pytest.raises(InputError) as error:
        read(content, **options)
    assert re.search(message, Caller.SOLVE_COMMAND.explain(error.value))
    assert str(error.value).startswith("it ")


@pytest.mark.parametrize("save", [npz, mat7])
def test_a_large_variable_counts_only_if_it_is_used(save):
    content = save(rssi=RSSI, large=np.zeros((4000, 4000), np.int8))
    assert read(content).quantity == "rssi"
    with pytest.raises(InputError, match="cells, the limit"):
        read(content, sheet="large")


@pytest.mark.parametrize("save", [npz, mat7, hdf5])
def test_a_long_list_of_positions_is_handed_over_whole(save):
    assert len(read(save(pos=np.arange(10_000.0).reshape(-1, 2))).rows) == 5000


def test_hdf5_reads_no_other_file(tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "raw"
    other.write_bytes(hdf5(rssi=RSSI))
    raw.write_bytes(RSSI.tobytes())

    def point_elsewhere(root):
        root["linked"] = h5py.ExternalLink(str(other), "/rssi")
        root["soft"] = h5py.SoftLink("/linked")
        root.create_dataset("stored", (4, 4), "f8", external=[(str(raw), 0, 128)])
        layout = h5py.VirtualLayout((4, 4), "f8")
        layout[:] = h5py.VirtualSource(str(other), "rssi", (4, 4))
        root.create_virtual_dataset("virtual", layout)

    with pytest.raises(InputError, match="no network") as error:
        read(hdf5(point_elsewhere))
    assert str(error.value).count("never") == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_no_text_is_taken_for_version_4(encoding):
    rng = random.Random(1)
    texts = ["".join(rng.choices("\n\t\0 2(3,xy", k=40)) for _ in range(300)]
    texts += ["MATLAB export\nx,y\n0,0\n", "# name: survey\nx,y\n0,0\n"]
    assert not any(arrays.recognises(Source(own.encode(encoding))) for own in texts)


def test_a_tall_matrix_in_octaves_text_is_left_to_the_reader_of_text():
    assert not arrays.recognises(Source(octave(pos=np.c_[1:5, XY])))


def test_reading_text_imports_no_library():
    code = (
        "import sys; from relaysweep.readers import formats, source;"
        "formats.read(source.Source(b'x,y\\n0,0\\n1,1\\n'));"
        "print({'h5py', 'scipy.io', 'scipy.sparse'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_other_process_gives_the_same_or_a_message(monkeypatch):
    content = mat73(rssi=RSSI, pos=XY, names=NAMES)
    here = read(content, sheet="pos")
    monkeypatch.setattr(isolated, "run", ISOLATED)
    assert read(content, sheet="pos") == here
    found = read(content)
    np.testing.assert_array_equal(found.values, RSSI)
    assert (found.names, found.quantity) == (NAMES, "rssi")
    with pytest.raises(InputError) as refusal:
        read(content, sheet="missing")
    assert {"sheet": "pos"} in [reading.options for reading in refusal.value.readings]
    crashing = bytearray(saved(savemat, {"A": RSSI}))
    crashing[176:180] = (0xFFFF).to_bytes(4, "little")  # the type of the matrix's numbers
    with pytest.raises(InputError, match="damaged"):
        read(bytes(crashing))
    monkeypatch.setattr(isolated, "SECONDS", 0.001)
    with pytest.raises(InputError, match="not read within"):
        read(content)


def _damaged(content, rng):
    if rng.random() < 0.25:
        return content[: rng.randrange(len(content))]
    changed = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        changed[rng.randrange(len(changed))] = rng.choice([0, 1, 255, rng.randrange(256)])
    return bytes(changed)


def _outcome(content):
    try:
        found = read(content)
    except InputError as error:
        return "refused" if "." in str(error) else "unclear"
    if isinstance(found, Matrix):
        return "read" if found.values.shape == (len(found.names or found.values),) * 2 else "odd"
    return "read" if len({len(row.cells) for row in found.rows}) == 1 else "odd"


@pytest.mark.parametrize(
    "content",
    [npy(H), npz(rssi=RSSI, names=NAMES), mat4(pos=XY), octave(net={"H": H, "names": NAMES})],
    ids=["npy", "npz", "version 4", "octave"],
)
def test_a_damaged_file_gives_a_result_or_a_message(content):
    rng = random.Random(2)
    files = [_damaged(content, rng) for _ in range(200)]
    outcomes = {_outcome(own) for own in files if arrays.recognises(Source(own))}
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("save", [mat7, mat73])
def test_so_does_one_that_may_crash_its_library(save, monkeypatch):
    rng, content = random.Random(3), save(net={"rssi": RSSI, "names": NAMES})
    cuts = [content[: rng.randrange(20, len(content))] for _ in range(40)]
    assert {_outcome(own) for own in cuts} == {"refused"}
    monkeypatch.setattr(isolated, "run", ISOLATED)
    assert _outcome(_damaged(content, rng)) in ("read", "refused")


@pytest.mark.parametrize("name", ["v4.mat", "v73.mat", "struct.mat"])
def test_the_samples_of_links(name):
    found = read((Path(__file__).parent / "arrays" / name).read_bytes())
    assert (found.quantity, found.values[0, 1:].tolist()) == ("rssi", [-70, -85, -95])
