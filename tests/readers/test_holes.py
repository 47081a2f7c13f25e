"""Real lists of positions and logs of packets, with their holes."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import relaysweep as rs
from relaysweep.settings.compose import Composer
from relaysweep.settings.validate import validate
from relaysweep.support.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::relaysweep.support.errors.InputWarning")

SITES = "name,lat,lon,alt\ns,51.50,7.40,10\nr,51.51,7.41,50\nd,51.52,7.43,20\n"
FAULTS = [
    "q,,,",
    "q,NA,7.4,3",
    "q,?,7.4,3",
    "q,0,0,0",
    "q,951,7,3",
    "q,51,5,7,4,3",
    "q,-9999,-9999,",
]


def read(text, *ends, **options):
    Path("net").write_text(text)
    return rs.read_network("net", *ends, **options)


@pytest.mark.parametrize("row", FAULTS)
def test_a_relay_without_a_position_is_left_out(row):
    clean = read(SITES).positions.tolist()
    with pytest.warns(InputWarning, match="1 relay left out.*'q' .line 5"):
        assert read(SITES + row, "s", "d").positions.tolist() == clean
    assert read(SITES + row, "s", "d", relays=["r"]).positions.tolist() == clean
    with pytest.raises(InputError, match="line 5"):
        read(SITES + row, "q", "d")


@pytest.mark.parametrize("height", ["", "NA", "-9999", "roof"])
def test_a_missing_height_counts_only_in_a_node_that_is_used(height):
    text = f"{SITES}q,51.505,7.42,{height}\n"
    with pytest.warns(InputWarning, match="without altitudes.*'q'"):
        flat = read(text, "s", "d")
    assert flat.names == ("s", "r", "q", "d")
    assert abs(flat.positions[:, 2]).max() < 1  # the earth's curvature
    assert read(text, "s", "d", relays=["r"]).positions.tolist() == read(SITES).positions.tolist()


def test_of_nodes_at_one_position_an_end_or_the_first_is_kept():
    text = "name,x,y\np,9,0\ns,0,0\nq,4,1\nr,4,1\nd,9,0\n"
    with pytest.warns(InputWarning, match=r"2 relays.*'p' \(at 'd'\), 'r' \(at 'q'\)"):
        assert read(text, "s", "d").names == ("s", "q", "d")
    assert read(text, "s", "d", relays=["r"]).names == ("s", "r", "d")


def test_relays_without_a_name_of_their_own_are_kept():
    with pytest.warns(InputWarning, match="empty or repeated"):
        network = read("name,x,y\ns,0,0\nm,2,1\nm,4,1\n,6,1\nd,9,0\n")
    assert network.names == ("s", "m (line 3)", "m (line 4)", "(line 5)", "d")


def test_rows_of_sums_are_no_relays():
    with pytest.warns(InputWarning, match="3 relays left out"):
        network = read("name,x,y\ns,0,0\nd,8,2\nTotal,8,3\nMean,4,1\nFrom the survey\n", "s", "d")
    assert network.names == ("s", "d")


def test_a_stray_row_never_shifts_the_numbers_of_nodes():
    with pytest.raises(InputError, match="line 3"):
        read("x,y\n0,0\nsecond,floor\n4,1\n9,0\n", 0, 3, relays=[])


@pytest.mark.parametrize(
    "text",
    [
        "from,to,snr\ns,d,3\nd,s,4\ns,q,-999\nq,d,weak\n",
        "snr,s,d,q\ns,,3,-999\nd,4,,weak\nq,,2,\n",
    ],
)
def test_faults_in_links_that_are_not_used_do_not_matter(text):
    assert read(text, "s", "d", relays=[]).link_snr_db[0, 1] == 3
    with pytest.raises(InputError, match="weak"):
        read(text, "s", "d", relays=["q"])


@pytest.mark.parametrize(
    ("headings", "some", "none"),
    [
        ("pdr", "0.9", "0.0"),
        ("PRR (%)", "90", "0"),
        ("delivery_ratio", "90%", "0%"),
        ("loss", "10", "100"),
        ("packet_loss", "0.1", "1.0"),
        ("PER", "0.1", "1"),
        ("sent,received", "50,45", "50,0"),
        ("tx_count,rxCount", "50,45", "50,0"),
        ("packets_sent,packets_lost", "50,5", "50,50"),
        ("pdr_11,pdr_12", "0,0.5", "0,0"),
        ("success", "True", "False"),
    ],
)
def test_a_row_that_delivered_nothing_is_no_link(headings, some, none):
    rows = f"a,b,-70,{some}\nb,a,-70,{some}\nb,c,-72,{some}\na,c,-60,{none}\nb,c,-999,{none}\n"
    network = read(f"src,dst,rssi,{headings}\n{rows}", noise_dbm=-100)
    assert network.link_snr_db[np.triu_indices(3, 1)].tolist() == [30, -np.inf, 28]
    assert "2 with no packet delivered" in network.summary


def test_mirroring_does_not_bring_back_a_link_that_delivered_nothing():
    log = "src,dst,snr,pdr\na,b,9,1\nb,c,9,1\nc,a,5,1\n"
    unlisted, failed = (read(log + row, mirror=True) for row in ("", "a,c,5,0\n"))
    assert (unlisted.link_snr_db[0, 2], failed.link_snr_db[0, 2]) == (5, -np.inf)
    assert unlisted._identity != failed._identity


def test_a_path_loss_of_100_db_is_a_link():
    text = "src,dst,rssi,loss\na,b,-100,100\nb,a,-70,70\n"
    assert read(text, quantity="rssi", noise_dbm=-110).link_snr_db[0, 1] == 10
    assert read("src,dst,loss\na,b,100\nb,a,70\n", noise_dbm=-110).link_snr_db[0, 1] == 10


def test_a_doubtful_sign_of_no_delivery_is_heeded_with_a_warning():
    with pytest.warns(InputWarning, match="'count'.*nothing arrived"):
        network = read("src,dst,snr,count\na,b,3,9\nb,a,3,9\nb,c,4,9\na,c,5,0\n")
    assert network.link_snr_db[0, 2] == -np.inf
    numbered = read("src,dst,snr,count\na,b,3,0\na,b,5,1\nb,a,4,0\n")
    assert numbered.link_snr_db[0, 1] == 4


def test_a_share_of_packets_is_no_level():
    with pytest.raises(InputError, match="no column of numbers"):
        read("src,dst,packet_loss\na,b,3\nb,a,9\n", quantity="path_loss", noise_dbm=-100)


@pytest.mark.parametrize(
    ("heading", "level", "none"),
    [
        ("rssi", -70, 0),
        ("rssi", -70, -128),
        ("rssi", -70, 127),
        ("gain", -70, -200.0),
        ("path_loss", 70, 250),
        ("path_loss", 70, 300),
        ("snr", 30, -99),
    ],
)
@pytest.mark.parametrize("average", ["db", "power"])
def test_a_placeholder_is_not_averaged_in(heading, level, none, average):
    log = f"src,dst,{heading}\na,b,{level}\nb,a,{level}\na,b,{none}\n"
    with pytest.warns(InputWarning, match="placeholder.*1 row skipped, from line 4"):
        assert read(log, noise_dbm=-100, average=average).link_snr_db[0, 1] == 30


@pytest.mark.parametrize(
    ("row", "doubt", "mean"),
    [("a,b,-110", "-110 and -70 dB are averaged", 10), ("b,c,-128", "may stand for none", 30)],
)
def test_what_may_be_a_placeholder_is_kept_with_a_warning(row, doubt, mean):
    with pytest.warns(InputWarning, match=doubt):
        network = read(f"src,dst,rssi\na,b,-70\nb,a,-71\n{row}\n", "a", "b", noise_dbm=-100)
    assert network.link_snr_db[0, -1] == mean


@pytest.mark.parametrize(
    ("heading", "levels", "mean"),
    [("snr", (4, 0), 2), ("rssi", (-120, -128), -24), ("path_loss", (196, 204), -100)],
)
def test_a_level_among_its_like_is_no_placeholder(heading, levels, mean):
    rows = "".join(f"a,b,{level}\nb,a,{level}\n" for level in levels)
    assert read(f"src,dst,{heading}\n{rows}", noise_dbm=-100).link_snr_db[0, 1] == mean


def _trace(heading, sign):
    levels = -80 + 10 * np.log10(np.random.default_rng(0).exponential(size=400))
    rows = "".join(f"a,b,{sign * level}\n" for level in levels)
    return f"from,to,{heading}\n{rows}b,a,{sign * -75.3}\n", levels


@pytest.mark.parametrize(("heading", "sign"), [("rssi", 1), ("path_loss", -1)])
def test_the_two_averages(heading, sign):
    text, levels = _trace(heading, sign)
    in_db, by_power = (read(text, noise_dbm=-100, average=way) for way in ("db", "power"))
    assert in_db.link_snr_db[0, 1] == pytest.approx(100 + levels.mean())
    mean_power = np.mean(10 ** (levels / 10))
    assert by_power.link_snr_db[0, 1] == pytest.approx(100 + 10 * np.log10(mean_power))
    assert by_power.link_snr_db[1, 0] == in_db.link_snr_db[1, 0]
    assert by_power._identity["network.average"] == "power"


def test_only_a_sweep_that_fades_a_mean_in_db_warns(cli):
    text, _ = _trace("rssi", 1)

    def check(network, **settings):
        validate(Composer().tree({"network": network, **settings}))

    in_db = read(text, noise_dbm=-100)
    with pytest.warns(InputWarning, match=r"2\.\d dB below.*average='power'"):
        check(in_db)
    check(in_db, channel="none")
    check(read(text, noise_dbm=-100, average="power"))
    words = "network.path=net network.source=a network.destination=b network.noise_dbm=-100"
    with warnings.catch_warnings(action="always"):
        assert "network.average=power" in cli("run", "--cfg", *words.split()).err
