"""Files as people save them give the clean file's network, or a message."""

import gzip
import io
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.sparse import csc_array

import relaysweep as rs
from relaysweep.support.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*(no link has a reverse|nothing in the file says)")

NAMES = ("007", "NA", "Türm", "0a:1b:2c")
PLACES = [[0, -1.5], [12.25, 4], [20, -7.5], [35, 1]]
POSITIONS = "name,x,y\n007,0,-1.5\nNA,12.25,4\nTürm,20,-7.5\n0a:1b:2c,35,1\n"
EDGES = "from,to,rssi\n007,NA,-70.5\nNA,Türm,-80\nTürm,NA,-81\nTürm,0a:1b:2c,-75.25\n"
MATRIX = "rssi,007,NA,Türm,0a:1b:2c\n007,,-70.5,,\nNA,,,-80,\nTürm,,-81,,-75.25\n0a:1b:2c,,,,\n"
RSSI = np.full((4, 4), -np.inf)
RSSI[0, 1], RSSI[1, 2], RSSI[2, 1], RSSI[2, 3] = -70.5, -80, -81, -75.25
LEVELS = np.where(np.isinf(RSSI), np.nan, RSSI)


def read(content, *ends, **options):
    Path("net").write_bytes(content.encode() if isinstance(content, str) else content)
    return rs.read_network("net", *ends, **options)


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


SAVED = {
    "clean": str,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "padded": lambda text: text.replace(",", " , "),
    "quoted": each_line(
        lambda line: ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
    ),
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.encode("cp1252"),
    "decomposed": lambda text: text.replace("ü", "u\u0308"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "comments": lambda text: '# a "survey, x, y\n\n' + text.replace("\n", "\n\n% note\n", 2),
    "title": lambda text: "Site survey, March 2024\n,,\n" + text + ",,\n",
    "excel": lambda text: "sep=;\n" + text.replace(",", ";"),
    "trailing separator": each_line(lambda line: line + ","),
    "unicode minus": lambda text: text.replace("-", "\u2212"),
}
TABLES = {
    "spaces": lambda text: "Our nodes in x and y, 2024\n" + text.replace(",", "   "),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "columns reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "extra columns": lambda text: "".join(
        f'{k or ""},{line},"a, b\nc"\n' for k, line in enumerate(text.splitlines())
    ),
    "commented header": lambda text: "# " + text,
    "from the second column": each_line(lambda line: "," + line),
    "remarks": lambda text: text.replace("5\n", "5  # on the roof\n"),
    "units": lambda text: text.replace("name,x,y", "Node ID,X [m],y_m").replace(
        "from,to,rssi", "TX,rxNode,Mean RSSI (dBm)"
    ),
    "row of units": lambda text: text.replace("y\n", "y\n,m,m\n").replace(
        "rssi\n", "rssi\n,,dBm\n"
    ),
    "no header": lambda text: "Survey\n" + text.partition("\n")[2],
}


@pytest.mark.parametrize("way", [*SAVED, *TABLES])
def test_positions_and_edge_lists(way):
    save = (SAVED | TABLES)[way]
    positions, links = read(save(POSITIONS)), read(save(EDGES), quantity="rssi", noise_dbm=-100)
    assert positions.names == links.names == NAMES
    assert positions.positions.tolist() == PLACES
    np.testing.assert_array_equal(links.link_snr_db, RSSI + 100)


@pytest.mark.parametrize("way", SAVED)
def test_labelled_matrices(way):
    network = read(SAVED[way](MATRIX), noise_dbm=-100)
    assert network.names == NAMES
    np.testing.assert_array_equal(network.link_snr_db, RSSI + 100)


def _saved(save, *arguments, **options):
    out = io.BytesIO()
    save(out, *arguments, **options)
    return out.getvalue()


BARE = ",-70.5,,\n,,-80,\n,-81,,-75.25\n,,,\n"
OTHER_FORMS = {
    "bare": (BARE, "rssi"),
    "names on top": ("a,b,c,d\n" + BARE, "rssi"),
    "numbers on top": ("0,1,2,3\n" + BARE, "rssi"),
    "names at the side": (
        "".join(f"{name},{line}\n" for name, line in zip("abcd", BARE.splitlines(), strict=True)),
        "rssi",
    ),
    "columns in another order": (",d,c,b,a\na,,,-70.5,\nb,,-80,,\nc,-75.25,,-81,\nd,,,,\n", "rssi"),
    "receivers as rows": ("rx\\tx,a,b,c,d\na,,,,\nb,-70.5,,-81,\nc,,-80,,\nd,,,-75.25,\n", "rssi"),
    "a pivot table": (",1,2,3\n0,-70.5,,\n1,,-80,\n2,-81,,-75.25\n", "rssi"),
    "nodes named like columns": (
        "gain,source,x,y,dst\nsource,,-70.5,,\nx,,,-80,\ny,,-81,,-75.25\ndst,,,,\n",
        None,
    ),
    "and in a bare edge list": ("tx,rx,-70.5\nrx,c,-80\nc,rx,-81\nc,d,-75.25\n", "rssi"),
    "a comment that names the columns": (
        "# columns: rx, tx, gain\n1 0 -70.5\n2 1 -80\n1 2 -81\n3 2 -75.25\n",
        None,
    ),
    "savetxt edges": (
        _saved(
            np.savetxt,
            [[i, j, RSSI[i, j]] for i, j in np.argwhere(RSSI > -99)],
            header="src dst rssi",
        ),
        None,
    ),
    "savetxt": (_saved(np.savetxt, LEVELS), "rssi"),
    "npy": (_saved(np.save, np.asfortranarray(-RSSI)), "path_loss"),
    "linear npy": (_saved(np.save, 10 ** (RSSI / 10)), "gain_linear"),
    "mat": (
        _saved(
            savemat,
            {"gain_dB": LEVELS, "other": np.eye(2), "names": np.array([*"abcd"], object)},
            do_compression=True,
        ),
        None,
    ),
    "sparse mat": (_saved(savemat, {"A": csc_array(np.nan_to_num(LEVELS))}), "rssi"),
    "tossim": (
        "gain\t2\t3\t-75.25\ngain\t0\t1\t-70.5\ngain\t1\t2\t-80\ngain\t2\t1\t-81\nnoise\t0\t-105\t4\n",
        None,
    ),
    "k7": (
        '{"channels": [11, 12]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
        "t,0,1,11,-70,1,9\nt,0,1,12,-71,1,9\nt,1,2,11,-80,1,9\n"
        "t,2,1,11,-81,1,9\nt,2,3,11,-75.25,1,9\nt,0,3,11,,0,9\n",
        None,
    ),
    "two quantities": (
        "src,dst,snr,path loss (dB)\n0,1,1,70.5\n1,2,1,80\n2,1,1,81\n2,3,1,75.25\n",
        "path-loss",
    ),
    "unnamed quantity": ("src,dst,level\n0,1,-70.5\n1,2,-80\n2,1,-81\n2,3,-75.25\n", "Gain"),
}


@pytest.mark.parametrize("form", OTHER_FORMS)
def test_other_forms_of_links(form):
    content, quantity = OTHER_FORMS[form]
    np.testing.assert_allclose(
        read(content, quantity=quantity, noise_dbm=-100).link_snr_db, RSSI + 100
    )


@pytest.mark.parametrize("diagonal", ["0", "nan", "-"])
@pytest.mark.parametrize(("quantity", "sign"), [("path_loss", ""), ("gain", "-")])
def test_a_symmetric_matrix_has_no_labels(diagonal, quantity, sign):
    text = "d,-60,-80\n-60,d,-70\n-80,-70,d\n".replace("-", sign).replace("d", diagonal)
    network = read(text, quantity=quantity, noise_dbm=-100)
    assert network.link_snr_db[np.triu_indices(3, 1)].tolist() == [40, 20, 30]


def test_a_comment_that_is_prose_heads_nothing():
    assert read("# x y coordinates\n1 0 0\n2 40 10\n3 70 5\n4 99 0\n").positions[1].tolist() == [
        40,
        10,
    ]


@pytest.mark.parametrize(
    ("row", "doubt"), [("007,Türm,0", "zeros"), ("007,Türm,12", "sign"), ("#1,NA,-60", "comments")]
)
def test_what_looks_odd_gets_a_warning(row, doubt):
    with pytest.warns(UserWarning, match=f"check the {doubt}"):
        read(EDGES + row, noise_dbm=-100)


def test_powers_mirroring_and_what_is_said():
    gains = read(
        EDGES.replace("rssi", "gain") + "NA,NA,-1\n007,Türm,\n",
        noise_dbm=-100,
        tx_power_dbm=5,
        mirror=True,
    )
    np.testing.assert_array_equal(gains.link_snr_db, np.where(np.isinf(RSSI), RSSI.T, RSSI) + 105)
    for words in (
        "4 nodes",
        "6 directed links",
        "quantity gain",
        "2 rows skipped",
        "2 links mirrored",
    ):
        assert words in gains.summary
    measured = read(EDGES, noise_dbm=-100, tx_power_dbm=5)
    assert (measured.link_snr_db[0, 1], "ignored" in measured.summary) == (29.5, True)
    assert read("a,b,3\nb,c,6\n", quantity="snr").capacity(7)[0, 1] == pytest.approx(np.log2(11))
    with pytest.warns(UserWarning, match="'NA' and 'na'"):
        read(EDGES + "na,007,-90\n", "007", "Türm", noise_dbm=-100)


def test_positions_are_scaled_to_the_direct_link():
    network = read(
        "id,x (km),y (m),z (m)\nr,0.003,4,0\nd,0.003,4,12\ns,0,0,0\nfar,1,0,0\n",
        "s",
        "d",
        relays=["r"],
    )
    assert network.names == ("s", "r", "d")
    expected = np.log2(1 + 10 * np.array([(5 / 13) ** -3, 1, (12 / 13) ** -3]))
    np.testing.assert_allclose(
        network.capacity(10, path_loss_exponent=3)[np.triu_indices(3, 1)], expected
    )


def test_latitude_and_longitude_across_the_date_line():
    network = read("Longitude,site,Latitude\n179.995,a,60\n179.995,b,60.01\n-179.995,c,60\n")
    # At 60 degrees, a degree of latitude is 111.412 km, and one of longitude 55.800 km.
    np.testing.assert_allclose(network.positions[1:, :2], [[0, 1114.12], [558.0, 0]], atol=0.1)


LINKS = {"noise_dbm": -100}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (POSITIONS + "twin,0,-1.5\n", {}, "'007' and 'twin', are at one position"),
        (POSITIONS + "NA,1,1\n", {}, "'NA' is repeated, on lines 3 and 6"),
        (POSITIONS, {"source": "7"}, "unknown source '7'.*'007'"),
        (POSITIONS, {"source": "NA", "destination": "NA"}, "both source and destination"),
        (POSITIONS + "a,1,5,2,5\n", {}, "line 6 has 5 cells"),
        (POSITIONS + "a,,2\n", {}, "line 6 lacks"),
        (POSITIONS + "a,1 m,2\n", {}, "line 6 has '1 m'"),
        (POSITIONS + '"a,1,2\n', {}, "line 6 has a stray"),
        (POSITIONS + "Total,67.25,-4\n", {}, "line 6.*summary"),
        (POSITIONS, LINKS, "do not apply"),
        ("name;x;y\na;1,5;0\nb;1.500;2\n", {}, "line 2.*line 3.*ambiguous"),
        ("name\tx\ty\na\t1,500\t0\nb\t2\t2\n", {}, "line 2 is ambiguous"),
        ("name,x,X,y\na,1,1,1\nb,2,2,2\n", {}, "both look like x"),
        ("Ort,Rechts,Hoch\na,1,1\nb,2,2\n", {}, "header on line 1 is not understood"),
        ("a,1\nb,2,2\nc,3,3\n", {}, "line 1 has 2 cells"),
        ("a 45.19 5.72\nb 45.191 5.721\n", {}, "ambiguous.*latitude"),
        ("0.5 1 2\n1.5 2 3\n", {}, "ambiguous"),
        ("0 1 -70\n1 2 -80\n", {}, "ambiguous.*quantity"),
        ("name,lat,lon\na,95,1\nb,1,1\n", {}, "line 2 is no latitude"),
        ("0 0 2\n40 10 3\n70 5 2\n100 0 10\n", {}, "ambiguous"),
        ("name,x (km),y (km),height\na,0,0,30\nb,1,0,25\n", {}, "one has none"),
        (",60,80\n60,,70\n80,70,\n", {"quantity": "snr"}, "names or link values"),
        (EDGES + "007,NA,-999\n", LINKS, "line 6 has -999"),
        (EDGES.replace("-", ""), LINKS, "line 2.*sign"),
        ("SNR (linear)\n" + EDGES.replace("rssi", "snr").replace("-", ""), {}, "says linear"),
        ("from,to,rssi_uW\na,b,3\n", LINKS, "unit"),
        ("gian 0 1 -70\ngain 1 2 -80\ngain 2 1 -81\n", LINKS, "line 1 is neither"),
        (EDGES, {}, "noise_dbm"),
        (EDGES, {**LINKS, "quantity": "gain"}, "header says rssi"),
        (EDGES, {**LINKS, "source": "Türm", "destination": "007"}, "'007' is unreachable.*mirror"),
        (EDGES.replace("rssi", "value"), LINKS, "quantity"),
        ("src,dst,rssi,snr\n0,1,-70,3\n", LINKS, "ambiguous which to use"),
        ("src,dst,gain\n0,1,0.002\n", LINKS, "gain_linear"),
        (BARE, LINKS, "quantity"),
        (MATRIX.replace("NA,,,-80", "NA,0,,-80"), LINKS, "line 3 is ambiguous"),
        (MATRIX.replace("NA,,,-80,", "NA,,-80"), LINKS, "line 3 has 2 entries"),
        ("0 1 5\n1 0 6\n2 1 0\n", {"quantity": "snr"}, "matrix or an edge list"),
        (_saved(np.save, np.array([{}, {}])), LINKS, "Python objects"),
        (_saved(np.save, np.ones((2, 3))), LINKS, "square"),
        (_saved(savemat, {"a": np.eye(2), "b": np.eye(3)}), LINKS, "2 square matrices"),
        (gzip.compress(EDGES.encode())[:-9], LINKS, "cut short"),
        (b"PK\x03\x04", {}, "xlsx"),
        ("", {}, "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_read_is_named(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_mat_file_that_crashes_scipy():
    content = bytearray(_saved(savemat, {"A": LEVELS}))
    content[176:180] = (0xFFFF).to_bytes(4, "little")  # the type of the matrix's numbers
    with pytest.raises(InputError, match="damaged"):
        read(bytes(content), quantity="snr")


def test_size_limits():
    with pytest.raises(InputError, match="64 MB once unpacked"):
        read(gzip.compress(bytes(10**6)) * 10_000)
    with pytest.raises(InputError, match="3,000 nodes"):
        read("name,x,y\n" + "".join(f"{k},{k},0\n" for k in range(3001)))
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with pytest.raises(InputError, match="3,000 nodes"):
        read(_saved(np.lib.format.write_array_header_1_0, header))


def _network_or_message(content, options):
    try:
        network = read(content, **options)
    except InputError as error:
        return "." in str(error) and str(error).startswith("net: ")
    return np.isfinite(rs.solve(network.capacity()[:8, :8]).rate) and len(
        set(network.names)
    ) == len(network.names)


OPTIONS = [
    {},
    LINKS,
    {"quantity": "rssi", **LINKS},
    {"quantity": "snr"},
    {"quantity": "positions"},
    {"columns": "x=2 y=3"},
    {"columns": "from=1 to=2 value=3", "quantity": "snr", "average": "power"},
    {"relays": []},
]
PIECES = [
    *',,,;\t  \n\n\n"#-.01279',
    "x",
    "y",
    "lat",
    "lon",
    "from",
    "to",
    "snr",
    "gain",
    "noise",
    "pdr",
    "loss",
    "nan",
    "inf",
    "1e999",
    "(m)",
    "a",
]


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore::relaysweep.support.errors.InputWarning", "error::RuntimeWarning"
)
@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    st.sampled_from(OPTIONS),
)
def test_any_bytes_give_a_network_or_a_message(content, options):
    assert _network_or_message(content, options)


@pytest.mark.filterwarnings(
    "ignore::relaysweep.support.errors.InputWarning", "error::RuntimeWarning"
)
@pytest.mark.slow
def test_so_do_damaged_files():
    rng = random.Random(0)
    files = [
        POSITIONS,
        EDGES,
        MATRIX,
        *(content for content, _ in OTHER_FORMS.values()),
        *(save(POSITIONS) for save in TABLES.values()),
    ]
    for _ in range(3000):
        content = rng.choice(files)
        if content[:6] == b"MATLAB" and rng.random() > 0.04:  # each takes a process
            continue
        content = bytearray(content.encode() if isinstance(content, str) else content)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice([0, 1, 1, 1, 9])] = rng.choice(
                [rng.choice(PIECES).encode(), rng.randbytes(1), b""]
            )
        assert _network_or_message(bytes(content), rng.choice(OPTIONS)), content
