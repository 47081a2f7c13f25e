"""Files of frames give the frames that their author meant, or a message."""

import gzip
import io
import os
import re
import shlex
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import relaysweep as rs
from array_files import hdf5, mat7, mat73, npy, npz
from format_samples import xlsx
from relaysweep.network.site import settings_of, trace_of
from relaysweep.readers.formats import isolated
from traces import frames_of, gauss_markov

pytestmark = pytest.mark.filterwarnings(
    "error::relaysweep.support.errors.InputWarning",
    "ignore::relaysweep.support.errors.ResultWarning",
)
CASES = Path(__file__).with_name("frames")
PUBLIC = Path(os.environ.get("RELAYSWEEP_PUBLIC_DATA", Path(__file__).parents[3] / "shared/data"))
NAMES = ["a", "b", "c", "d", "e"]
RSSI = (gauss_markov(1, 12, 5, 0.5) - 95).round(1)
RSSI[:, range(5), range(5)] = RSSI[3, 0, 4] = RSSI[7, 2, 1] = np.nan
ISOLATED = isolated.run


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    monkeypatch.setattr(isolated, "run", lambda read, source: read(source))


def read(content, **options):
    Path("net").write_bytes(content.encode() if isinstance(content, str) else content)
    return rs.read_network("net", **{"frames": True, "noise_dbm": -95} | options)


def assert_holds(network, rssi=RSSI):
    np.testing.assert_allclose(frames_of(network), rssi + 95, atol=1e-9)


def rows(rssi=RSSI, label=lambda frame: frame + 1):
    places = np.argwhere(~np.isnan(rssi))
    return [[label(int(k)), NAMES[i], NAMES[j], float(rssi[k, i, j])] for k, i, j in places]


def text(table, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in table)


def log(table=None, header="round,tx,rx,rssi"):
    return f"{header}\n{text(table or rows())}"


def stacked(separator=",", nothing="nan", between="\n", top=(), side=(), rssi=RSSI):
    def matrix(k, values):
        cells = [[nothing if np.isnan(value) else value for value in row] for row in values]
        named = [[name, *row] for name, row in zip(side, cells, strict=True)] if side else cells
        return between.format(k) + text([top] * bool(top) + named, separator)

    return "".join(matrix(k, values) for k, values in enumerate(rssi))


def offered(error):
    """The columns of each reading in a refusal."""
    return [eval(found) for found in re.findall(r"columns=(\{.*\})", str(error.value))]


@pytest.mark.parametrize(
    "words",
    [
        "frames_long.csv network.source=wrist network.destination=phone",
        "frames.mat network.source=0 network.destination=3",
    ],
)
def test_the_small_cases(cli, words, monkeypatch):
    monkeypatch.setattr(isolated, "run", ISOLATED)
    file, *ends = shlex.split(words)
    usual = "network.frames=true network.noise_dbm=-95 numbering=optimal snr_db=0 out=s.zarr"
    done = cli("run", f"network.path={CASES / file}", *ends, *usual.split())
    assert "4 nodes in 40 frames, with no link in 35 of the 480 places" in done.err
    cube = rs.open_results("s.zarr")
    assert cube.sizes["realization"] == 40
    assert rs.outage_rate(cube, 0.1).rate.item() == pytest.approx(5.363055, abs=1e-6)
    assert rs.mean_rate(cube).rate.item() == pytest.approx(6.070570, abs=1e-6)


@pytest.mark.parametrize(
    ("source", "expected"),
    [(6, [4.707020, 6.502907, 8.979916]), (8, [10.926981, 11.295130, 11.939966])],
)
def test_the_body_area_trace(client, source, expected):
    if not (file := PUBLIC / "cwroute_walking_rssi.csv").exists():
        pytest.skip(f"{file.name} is not in RELAYSWEEP_PUBLIC_DATA")
    network = rs.read_network(file, source, 0, quantity="rssi", noise_dbm=-95, frames=True)
    assert "605 frames" in network.summary
    assert "-999 taken as no link 3,442 times" in network.summary
    cube = rs.run(network=network, numbering="optimal", snr_db=0, out="s.zarr", client=client)
    found = [*rs.outage_rate(cube, [0.05, 0.1]).rate.values.ravel(), rs.mean_rate(cube).rate.item()]
    assert found == pytest.approx(expected, abs=2e-6)


LAST = RSSI.transpose(1, 2, 0)
COLUMNS = dict(
    zip(["round", "tx", "rx", "rssi"], map(np.array, zip(*rows(), strict=True)), strict=True)
)
FORMS = {
    "log": log(),
    "log by link": log(sorted(rows(), key=lambda row: (row[1:3], -row[0]))),
    "log with semicolons": log().replace(",", ";").replace(".", ","),
    "log of seconds": log(rows(label=lambda k: round(9.7 + k / 10, 1)), "Time (s),from,to,RSSI"),
    "log of nanoseconds": log(rows(label=lambda k: 17 * 10**17 + k), "timestamp,src,dst,rssi"),
    "log of dates": log(rows(label=lambda k: f"2024-03-{k + 1:02}T08:00")[::-1], "date,tx,rx,rssi"),
    "log of names": log(rows(label=lambda k: f"r{k}")),
    "log with positions": log([[*row, 1, 2] for row in rows()], "frame,tx,rx,rssi,x,y"),
    "log with placeholders": log(rows(np.nan_to_num(RSSI, nan=-999))),
    "gzipped log": gzip.compress(log().encode()),
    "log in a sheet": xlsx({"log": [["round", "tx", "rx", "rssi"], *rows()]}),
    "log as vectors": npz(**COLUMNS),
    "log as JSON": pd.DataFrame(COLUMNS).to_json(orient="records"),
    "matrices": stacked(),
    "matrices with -999": stacked(nothing=-999),
    "matrices with empty cells": stacked(nothing=""),
    "matrices without a gap": stacked(between=""),
    "matrices with spaces": stacked(" "),
    "matrices with comments": stacked(" ", between="# frame {}\n"),
    "matrices with titles": stacked(between="frame {}\n"),
    "matrices with spaced titles": stacked(" ", between="frame {}\n"),
    "matrices from a sheet": stacked(";", between="frame {};;;;\n"),
    "matrices between empty rows": stacked(between=",,,,\n"),
    "matrices with names": stacked(top=["", *NAMES], side=NAMES),
    "matrices with names on top": stacked(top=NAMES),
    "matrices with names at the side": stacked(side=NAMES),
    "matrices with one header": text([["node", *NAMES]]) + stacked(side=NAMES, between=""),
    "matrices from pandas": "".join(pd.DataFrame(values).to_csv() for values in RSSI),
    "matrices as one table of pandas": pd.DataFrame(RSSI.reshape(-1, 5)).to_csv(),
    "matrices with a margin": "".join(f",{line}\n" for line in stacked().splitlines()).replace(
        ",\n", ",,,,,\n"
    ),
    "matrices whose rows receive": stacked(
        top=["rx\\tx", *NAMES], side=NAMES, rssi=RSSI.transpose(0, 2, 1)
    ),
    "npy": npy(RSSI),
    "npy, frames last": npy(np.ascontiguousarray(LAST)),
    "npy in Fortran's order": npy(np.asfortranarray(RSSI)),
    "npy with idle axes": npy(RSSI[:, None, :, None, :].astype(">f8")),
    "gzipped npy": gzip.compress(npy(RSSI)),
    "npz": npz(rssi=RSSI, pos=np.ones((12, 5, 3)), names=NAMES),
    "mat": mat7(rssi=LAST, fs=1.0),
    "mat 7.3": mat73(rssi=LAST),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_frames(form, monkeypatch):
    for module in ("formats.arrays.stack", "frames.logs", "matrices"):  # so that blocks are joined
        monkeypatch.setattr(f"relaysweep.readers.{module}.frames_at_once", lambda _: 5)
    ends = {"source": "a", "destination": "e"} if form.startswith("log") else {}
    network = read(FORMS[form], quantity="rssi", **ends)
    order = [NAMES.index(name) if name in NAMES else int(name) for name in network.names]
    assert_holds(network, RSSI[:, order][:, :, order])


def test_the_digest_is_of_the_values_alone():
    def digest(content, **options):
        return settings_of(read(content, **{"quantity": "rssi"} | options))["network.digest"]

    same = [digest(FORMS[form]) for form in ("log", "npz", "matrices with names")]
    assert {*same, digest(log(), noise_dbm=-90, source="b")} == {same[0]}
    assert digest(log(rows(RSSI[::-1]))) != same[0]


def as_sheet(content):
    return xlsx(
        {"frames": [[cell or None for cell in line.split(",")] for line in content.split()]}
    )


@pytest.mark.parametrize("save", [str, as_sheet])
@pytest.mark.parametrize(
    "layout",
    [{}, {"between": ""}, {"top": NAMES}, {"side": NAMES}, {"top": ["", *NAMES], "side": NAMES}],
    ids=str,
)
@pytest.mark.parametrize("hole", ["frame", "sender", "triangle"])
def test_empty_cells_that_belong_to_the_matrices(hole, layout, save):
    rssi = RSSI.copy()
    rssi[
        {"frame": [2, 5, 6], "sender": np.s_[:, 2], "triangle": np.s_[:, *np.tril_indices(5)]}[hole]
    ] = np.nan
    content = stacked(nothing="", rssi=rssi, **layout)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*check the directions")
        if save is as_sheet and hole == "triangle" and "side" not in layout:
            with pytest.raises(ValueError, match="with NaN for no link"):  # its last row is lost
                read(save(content), quantity="rssi")
        else:
            assert_holds(read(save(content), quantity="rssi"), rssi)


def test_matrices_with_any_holes_are_read_rightly_or_refused():
    warnings.simplefilter("ignore")
    warnings.filterwarnings("error", ".*check the empty rows")
    rng, refused = np.random.default_rng(0), 0
    for _ in range(600):
        nodes, count = rng.integers(2, 6), rng.integers(2, 9)
        rssi, names = RSSI[:count, :nodes, :nodes].copy(), NAMES[:nodes]
        for shape in ((count, 1, 1), (nodes, 1), (nodes,), (count, nodes, 1), rssi.shape):
            rssi[np.broadcast_to(rng.random(shape) < 0.1, rssi.shape)] = np.nan
        rssi[rng.integers(count), 0, -1] = -70
        layout = [{}, {"top": names}, {"side": names}, {"top": ["", *names], "side": names}]
        layout = layout[rng.integers(4)]
        padding = "," * (nodes - 1 + ("side" in layout))
        between = rng.choice(["", "\n", f"{padding}\n", "frame {}\n", f"frame {{}}{padding}\n"])
        content = stacked(nothing=rng.choice(["", "nan"]), between=between, rssi=rssi, **layout)
        try:
            network = read(content, quantity="rssi")
        except (ValueError, UserWarning):
            refused += 1
        else:
            np.testing.assert_allclose(frames_of(network), rssi + 95, err_msg=content)
    assert refused < 0.2 * 600


def test_hdf5_is_read_in_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr(isolated, "run", ISOLATED)
    long = np.tile(RSSI, (4000, 1, 1))
    with pytest.warns(UserWarning, match="check the direction(.|\n)*'from': 3, 'to': 2"):
        assert_holds(read(hdf5(rssi=long)), long)
    long[-1, 0, 1] = 55
    with pytest.raises(ValueError, match="in frame 47999, the entry from '0' to '1' has 55"):
        read(hdf5(rssi=long), columns="from=2 to=3")


def test_complex_coefficients_with_receivers_first():
    h = np.nan_to_num(10 ** (RSSI / 20)) * np.exp(1j * np.arange(25).reshape(5, 5))
    traced = h.transpose(2, 1, 0)[:, None, :, None, :, None]
    assert_holds(read(npy(traced), columns="from=3 to=1"))
    assert_holds(read(mat73(H=h.transpose(1, 2, 0))))
    with pytest.raises(ValueError, match="never in dB"):
        read(npy(h), quantity="gain_db")


def test_it_asks_which_axis_holds_the_frames():
    cube = npy(RSSI[:5].transpose(1, 2, 0))
    with pytest.raises(ValueError, match="ambiguous which axis holds the frames") as error:
        read(cube, quantity="rssi")
    (right,) = (columns for columns in offered(error) if columns["frame"] == "3")
    assert len(offered(error)) == 3
    for columns in (right, "frame=3"):
        assert_holds(read(cube, quantity="rssi", columns=columns), RSSI[:5])


@pytest.mark.parametrize("columns", [None, "frame=1", "from=2 to=3"])
def test_further_axes_are_never_guessed(columns):
    carriers = npy(RSSI.reshape(4, 3, 5, 5).transpose(0, 2, 3, 1))
    with pytest.raises(ValueError, match="more axes") as error:
        read(carriers, quantity="rssi", columns=columns)
    for answer in (offered(error)[0], {"frame": [1, 4]}, "frame=1,4"):
        assert_holds(read(carriers, quantity="rssi", columns=answer))


def test_several_columns_tell_the_frames_apart():
    runs = log(
        [[(row[0] - 1) // 6, (row[0] - 1) % 6, *row[1:]] for row in rows()], "run,round,tx,rx,rssi"
    )
    assert_holds(read(runs, columns="frame=run+round"))
    with pytest.warns(UserWarning, match="several rows in one frame, as on line 2"):
        assert_holds(
            read(runs), np.ma.masked_invalid(RSSI.reshape(2, 6, 5, 5)).mean(0).filled(np.nan)
        )
    with pytest.raises(ValueError, match="'date' and 'time'") as error:
        read(runs.replace("run,round", "date,time"))
    assert_holds(read(runs.replace("run,round", "date,time"), columns=offered(error)[-1]))


def test_rows_of_one_frame_are_averaged_as_asked():
    twice = "t,from,to,snr\n0,s,d,10\n0,s,d,20\n1,s,d,3\n"
    for average, mean in (("db", 15), ("power", 10 * np.log10(55))):
        with pytest.warns(UserWarning, match="several rows"):
            assert frames_of(read(twice, average=average))[:, 0, 1] == pytest.approx([mean, 3])


def test_a_round_in_which_nothing_was_heard():
    heard = [row for row in rows() if row[0] != 4]
    with pytest.warns(UserWarning, match="'round' leaves out 1, first after 3"):
        assert trace_of(read(log(heard))).count == 11
    assert np.isnan(frames_of(read(log(sorted([*heard, [4, "a", "b", ""]]))))[3]).all()


@pytest.mark.parametrize(
    "label", ["2024-03-01T08:00:{:02}".format, lambda k: 1_700_000_000_000 + 1000 * k + k * k % 3]
)
def test_a_gap_in_the_times(label):
    heard = [row for row in rows(label=label) if row[0] not in (label(3), label(4))]
    with pytest.warns(UserWarning, match=f"leaves out 2, first after {label(2)}"):
        read(log(heard))


def test_a_clock_that_passes_midnight():
    with pytest.warns(UserWarning, match="jumps back|leaves out") as said:
        read(log(rows(label=lambda k: f"{(20 + k) % 24:02}:00:00")))
    assert "jumps back" in str(said[0].message)


def test_an_order_that_cannot_be_known():
    by_link = sorted(rows(label=lambda k: f"{k + 1}/3/2024"), key=lambda row: row[1:3])
    with pytest.warns(UserWarning, match="check the order"):
        read(log(by_link))


@pytest.mark.parametrize(
    ("quantity", "value", "warns"),
    [("rssi", value, True) for value in (0, -1, 99, 127, 255, -200)]
    + [("rssi", value, False) for value in (-999, -999.9, 9999, -32768, 1e30, -350.5)]
    + [("path_loss", 0, True), ("path_loss", 250, True), ("snr", 127, True), ("snr", -999, False)]
    + [("rssi_linear", 0, False), ("rssi_linear", -999, False)],
)
def test_a_placeholder_is_no_link(quantity, value, warns):
    values = {"rssi": RSSI, "path_loss": -RSSI, "snr": RSSI + 95, "rssi_linear": 10 ** (RSSI / 10)}
    with warnings.catch_warnings(record=True, action="always") as said:
        assert_holds(read(npy(np.nan_to_num(values[quantity], nan=value)), quantity=quantity))
    assert [f"placeholder of {value} taken as no link 2 times" in str(w.message) for w in said] == [
        True
    ] * warns


def test_a_level_among_its_like_is_no_placeholder():
    weak = (RSSI - 45).round()
    assert {-127, -128} & {*weak.ravel()}
    assert_holds(read(npy(weak), quantity="rssi"), weak)
    odd = np.nan_to_num(RSSI.clip(-100), nan=-128)
    odd[0, 0, 4] = -100
    with pytest.warns(UserWarning, match="check the value -128: it is read as a level"):
        assert frames_of(read(npy(odd), quantity="rssi"))[3, 0, 4] == -33


def test_zeros_among_snrs():
    whole = (np.tile(RSSI, (20, 1, 1)) + 85).round()
    assert_holds(read(npy(whole), quantity="snr"), whole - 95)
    with pytest.warns(UserWarning, match="check the value 0"):
        read(npy(gauss_markov(1, 200, 3, 0) * (np.arange(3) != 1)), quantity="snr")


def test_mirror_does_not_bring_back_a_link_that_failed():
    table = "round,tx,rx,rssi,pdr\n1,s,d,-60,1\n2,d,s,-70,1\n3,d,s,-80,1\n3,s,d,,0\n"
    found = frames_of(read(table, mirror=True))
    np.testing.assert_array_equal(found[:, [0, 1], [1, 0]], [[35, 35], [25, 25], [np.nan, 15]])


@pytest.mark.parametrize("form", ["log", "stack"])
def test_mirror_does_not_bring_back_a_placeholder(form):
    stack = np.array([[[0, -999], [-75, 0]], [[0, -85], [-84, 0]]])
    table = log([[k, i, j, stack[k, i, j]] for k in (0, 1) for i, j in ((0, 1), (1, 0))])
    given = {} if form == "log" else {"columns": "frame=1"}
    with pytest.warns(UserWarning, match="at most half"):
        found = read(table if form == "log" else npy(stack), mirror=True, quantity="rssi", **given)
    np.testing.assert_array_equal(frames_of(found)[:, 0, 1], [np.nan, 10])


def test_mirror_fills_a_triangle_of_placeholders():
    upper = np.where(np.tri(5, dtype=bool), -999, RSSI)
    expected = np.where(np.tri(5, dtype=bool), RSSI.transpose(0, 2, 1), RSSI)
    assert_holds(read(npy(upper), mirror=True, quantity="rssi"), expected)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("save", [npy, hdf5])
@pytest.mark.parametrize("case", ["one link dead", "all dead", "a weak level"])
def test_placeholders_are_judged_by_the_whole_trace(case, save, order, monkeypatch):
    """Its first 6,000 frames are more than one block."""
    monkeypatch.setattr(isolated, "run", ISOLATED)
    meant = np.random.default_rng(1).uniform(-80, -60, (7000, 10, 10)).round(1)
    meant[:, range(10), range(10)] = np.nan
    given = meant.copy()
    if case == "a weak level":
        given[:6000, 0, 9], given[-1, 1, 2] = -128, -120.5
        meant = given
    else:
        dead, value = (np.s_[:6000], -1) if case == "all dead" else (np.s_[:6000, 0, 9], -999)
        given[dead], meant[dead] = value, np.nan
    content = npy(given[::order]) if save is npy else hdf5(rssi=given[::order])
    with warnings.catch_warnings(action="ignore"):
        network = read(content, quantity="rssi", mirror=case == "one link dead")
    assert_holds(network, meant[::order])


def test_the_time_and_the_delay_among_further_axes(run):
    carriers = npy(RSSI.reshape(3, 4, 5, 5))
    with pytest.warns(UserWarning, match="axis 1 is taken as the time"):
        read(carriers, quantity="rssi", columns="frame=1+2")
    network = read(carriers, quantity="rssi", columns="frame=2+1")
    given = {"network": network, "n_relays": 3, "realizations": None, "out": "all"}
    run("csi.delay=3", **given)
    with pytest.warns(UserWarning, match="give a multiple of 3"):
        run("csi.delay=1", **given)


def test_one_sender_at_a_time():
    turns = [[5 * row[0] + NAMES.index(row[1]), *row[1:]] for row in rows()]
    with pytest.warns(UserWarning, match="60 of 60 hold at most half of the 20 links"):
        read(log(turns))


def _without_line(content, line):
    lines = content.splitlines(keepends=True)
    return "".join(lines[: line - 1] + lines[line:])


REFUSED = {
    "one matrix, and no frames": stacked(rssi=RSSI[:1]),
    "one matrix, and no": npy(RSSI[0]),
    "the matrix from line 8 breaks off after 4 of 5 rows": _without_line(stacked(), 9),
    "the last matrix breaks off after 4": _without_line(stacked(between=""), 9),
    "line 11 has 'c' in the place of 'b'": _without_line(stacked(top=["", *NAMES], side=NAMES), 11),
    "no column is headed as the frame(.|\n)*'frame': 'COLUMN'": log(header="k,tx,rx,rssi"),
    "no names(.|\n)*'frame': 'COLUMN'": text([[k, k % 3, k % 2, -60 - k] for k in range(8)]),
    "line 2 has '' for its frame": log([["", "a", "b", -60], *rows()]),
    "line 2 has 'ca. 3' for its frame": log([["ca. 3", "a", "b", -60], *rows()]),
    "line 2 has 'NA' for its frame": log([["NA", "a", "b", -60], *rows(label="r{}".format)]),
    "line 2 has '8.00' for": log([["8.00", "a", "b", -60], *rows(label="08:{:02}".format)]),
    "line 2 has 61, which no link has": log([[1, "a", "e", 61], *rows()]),
    "ambiguous whether its empty cells": stacked(between="") + ",,,,\n" * 5,
    "may be a frame with no link": stacked(
        between=",,,,\n", nothing="", rssi=np.insert(RSSI, 2, np.nan, axis=0)
    ),
    "no names(.|\n)*for frames": "".join(
        text([[k, i, j, -60 - i - j] for i, j in ((0, 1), (1, 0), (0, 2), (1, 2))]) + "\n"
        for k in range(5)
    ),
    "nothing shows that its rows are matrices": text(-np.arange(64).reshape(16, 4)),
    "no two axes of one length": npy(RSSI[:, :3]),
    "it goes on after its array": npy(RSSI) + npy(RSSI),
    "damaged": npy(RSSI)[:-8],
    "unreachable": npy(np.where(np.arange(5) == 4, np.nan, RSSI)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message], quantity="rssi")


def test_the_limit_is_told_from_the_shape():
    with h5py.File(file := io.BytesIO(), "w") as root:
        root.create_dataset("rssi", (10**7 + 1, 10, 10), "f4", chunks=True)
    with pytest.raises(ValueError, match=r"over the limit.*10,000,000 such frames"):
        read(file.getvalue())


@pytest.mark.parametrize("form", ["npy", "matrices"])
def test_without_the_setting_a_stack_is_refused_and_names_it(form):
    with pytest.raises(ValueError, match=r"network\.frames=true"):
        read(FORMS[form], quantity="rssi", frames=False)


def test_a_sweep_with_fading_over_a_log_mentions_its_frames(cli):
    Path("log.csv").write_text(log())
    words = "run network.path=log.csv network.source=a network.destination=e network.noise_dbm=-95"
    words = [*words.split(), "realizations=10", "network.average=power"]
    assert re.search(r"averaged over 'round'.*network\.frames=true", cli(*words).err)
    assert "frames" not in cli(*words, "channel=none").err
