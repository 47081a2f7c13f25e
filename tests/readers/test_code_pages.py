"""Text that is not UTF-8 gives the same numbers, and its names or the way to get them."""

from pathlib import Path

import pytest

import relaysweep as rs
from relaysweep.support.errors import InputError, InputWarning

SAMPLES = Path(__file__).parent / "code_pages"


def table(names):
    return "name,x,y\n" + "".join(f"{name},{9 * k},{k % 2}\n" for k, name in enumerate(names))


@pytest.fixture
def polish(tmp_path):
    file = tmp_path / "site.csv"
    file.write_bytes(table(["Łódź", "Płock", "Toruń"]).encode("cp1250"))
    return file


@pytest.mark.parametrize("code_page", ["cp949", "gbk", "shift_jis", "cp1251"])
def test_a_code_page_is_found_and_named(code_page):
    file = SAMPLES / f"{code_page}.csv"
    names = [line.split(",")[-1] for line in file.read_text(code_page).splitlines()[1:]]
    with pytest.warns(InputWarning, match="(?s)not UTF-8.*encoding="):
        network = rs.read_network(file, names[0], names[3], columns="name=note")
    assert list(network.names) == names
    rate = rs.solve(network.capacity(snr_db=10), numbering="optimal").rate
    assert rate == pytest.approx(4.394332, abs=1e-6)


@pytest.mark.parametrize(
    "names",
    ["Größe Süd", "Conceição Ações", "Å Ö", "Pää Töölö", "Þórð Æði", "l\u2019île 5°N", "ÆØÅ b"],
)
def test_western_names_are_kept(names, tmp_path, recwarn):
    file = tmp_path / "site.csv"
    file.write_bytes(table(names.split()).encode("cp1252"))
    network = rs.read_network(file)
    assert (list(network.names), list(recwarn)) == (names.split(), [])
    assert "Windows-1252" in network.summary


def test_a_stray_byte_in_utf_8_spoils_no_name_and_splits_no_node(tmp_path):
    file = tmp_path / "links.csv"
    file.write_bytes(
        "from,to,snr\n東京,Köln,3\n".encode() + "Köln,b,5\nb,Köln,5\n".encode("cp1252")
    )
    with pytest.warns(InputWarning, match="a mix of UTF-8 and Windows-1252"):
        assert rs.read_network(file).names == ("東京", "Köln", "b")


def test_a_name_that_is_not_found_leads_to_the_option(polish, cli):
    command = ["solve", polish, "--source", "Łódź", "--destination", "Toruń", "--snr-db", "10"]
    refused = cli(*command)
    assert (refused.code, refused.err.split()[-2:]) == (2, ["--encoding", "cp1250"])
    done = cli(*command, "--encoding", "cp1250")
    assert (done.code, "Łódź to Toruń" in done.out, "UTF-8" in done.err) == (0, True, False)


def test_the_option_reaches_a_sweep(polish):
    network = {"path": polish, "source": "Łódź", "destination": "nowhere", "encoding": "cp1250"}
    with pytest.raises(InputError, match="Płock"):
        rs.run(network=network)


@pytest.mark.parametrize(
    ("encoding", "message"), [("utf-8", "line 2 is not"), ("polish", "unknown encoding 'polish'")]
)
def test_a_wrong_encoding_is_refused(polish, encoding, message):
    with pytest.raises(InputError, match=message):
        rs.read_network(polish, encoding=encoding)


def test_a_zero_byte_is_pointed_out(tmp_path):
    file = tmp_path / "site.csv"
    file.write_text(table(["gate", "mi\0ll", "pier"]))
    with pytest.raises(InputError, match="zero byte on line 3"):
        rs.read_network(file)
