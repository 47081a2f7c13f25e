"""Users' networks, channels and functions in sweeps."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import plugins
import relaysweep as rs
from relaysweep.network.channel import Channel
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.scene import Scene

HARBOUR = Path(__file__).parents[2] / "workflows/networks/harbour_links.csv"
FILE = [
    "geometry=file",
    "network.path=h.csv",
    "network.source=gate",
    "network.destination=lighthouse",
    "network.noise_dbm=-100",
    "snr_db=0",
    "realizations=300",
]


def test_a_store_keeps_its_network_and_refuses_an_edited_file(cli):
    shutil.copy(HARBOUR, "h.csv")
    assert cli("run", *FILE, "out=s.zarr").code == 0
    Path("h.csv").write_text(HARBOUR.read_text().replace(",", ";"), "utf-16")
    assert "Nothing to compute" in cli("run", *FILE, "out=s.zarr").err
    Path("h.csv").write_text(HARBOUR.read_text().replace("-79", "-78"))
    edited = cli("run", *FILE, "out=s.zarr")
    assert (edited.code, "network.digest" in edited.err) == (2, True)
    Path("h.csv").unlink()
    told = json.loads(cli("explain", "s.zarr", "--format", "json", "-o", "e.png").out)
    assert (told["schedule"][0]["node"], told["destination"], told["n_relays"]) == (
        "gate",
        "lighthouse",
        5,
    )
    kept = xr.open_zarr("s.zarr", group="network", consolidated=False)
    assert (kept["name"].values[1], float(kept.link_snr_db[0, 1])) == ("crane", 21)
    Path("s.zarr/network/link_snr_db/c/0/0").unlink()
    assert cli("explain", "s.zarr").code == cli("status", "s.zarr", "--verify").code == 1


def test_a_multirun_over_destinations(cli):
    shutil.copy(HARBOUR, "h.csv")
    assert (
        cli(
            "run",
            "-m",
            *FILE,
            "network.destination=mast,lighthouse",
            "network.relays=[crane,kiosk]",
            "out=grid",
        ).code
        == 0
    )
    cube = rs.open_results("grid").squeeze()
    assert cube.rate.dims == ("network.destination", "realization")
    assert cube.n_relays == 2


def test_without_fading_a_sweep_is_solve(run):
    network = rs.read_network(HARBOUR, "gate", "lighthouse", noise_dbm=-100)
    cube = run(
        network=network, n_relays=5, channel="none", numbering="optimal", snr_db=-3, realizations=3
    )
    np.testing.assert_allclose(
        cube.rate, rs.solve(network.capacity(-3), numbering="optimal").rate, rtol=1e-7
    )


def test_a_network_from_arrays_is_the_grid_however_it_is_turned(run):
    grid = Scene(0, "grid", 9, Channel()).draw(0)
    order, turn = [0, 5, 3, 9, 1, 7, 2, 8, 4, 6, 10], np.array([[0.6, 0.8], [-0.8, 0.6]])
    network = rs.Network.from_positions(250 * grid.positions[0, order] @ turn + 1e4)
    own = Scene(0, "file", 9, Channel(), network).draw(0)
    for name in ("average_descending", "average_linear"):
        assert np.array(order)[NUMBERINGS[name](own)].tolist() == NUMBERINGS[name](grid).tolist()
    cube = run(
        geometry=["grid", "file"], network=network, n_relays=[4, 9], channel="none", realizations=1
    )
    assert cube.requested.values.ravel().tolist() == [1, 1, 0, 1]
    np.testing.assert_allclose(*cube.rate.sel(n_relays=9), rtol=1e-6)


def test_links_are_numbered_by_their_shortest_path():
    links = np.full((5, 5), np.nan)
    links[0, 1], links[0, 3], links[3, 2], links[2, 1], links[1, 4] = 0, 20, 20, 20, 10
    draw = Scene(0, "file", 3, Channel(), rs.Network.from_links(links)).draw(0)
    assert NUMBERINGS["average_descending"](draw).tolist() == [[0, 3, 2, 1, 4]]


@pytest.mark.parametrize(
    ("words", "law", "failure"),
    [
        ("channel=rician channel.k=4", stats.ncx2(2, 8, scale=0.1), 0),
        ("channel=nakagami channel.m=3 channel.link_failure=0.1", stats.gamma(3, scale=1 / 3), 0.1),
        ("channel=none channel.shadowing_db=4.342944819", stats.lognorm(1, scale=np.exp(-0.5)), 0),
        ("channel.max_range=0.9", stats.expon(), 1),
        (
            "+channel._target_=plugins.weibull +channel.power=2",
            stats.weibull_min(2, scale=2 / np.sqrt(np.pi)),
            0,
        ),
    ],
)
def test_the_direct_link_against_its_closed_form(run, words, law, failure):
    result = rs.outage_probability(
        run(*words.split(), n_relays=0, realizations=40_000), [2, 3.5], 0.999
    ).squeeze()
    exact = failure + (1 - failure) * law.cdf((2**result.rate.values - 1) / 10)
    assert ((result.lower <= exact) & (exact <= result.upper)).all()


def test_a_users_geometry_is_recorded_and_never_run_by_opening(run, cli, monkeypatch):
    cube = run(
        geometry=["line", {"_target_": plugins.arc, "height": 0.0}],
        n_relays=1,
        channel="none",
        realizations=2,
    )
    np.testing.assert_allclose(*cube.rate.sel(geometry=["line", "arc"]), rtol=1e-6)
    assert cube.attrs["geometry.arc._target_"] == "plugins.arc"
    with pytest.raises(ValueError, match=r"geometry\.arc\.height=0\.0"):
        run("geometry._target_=plugins.arc", "geometry.height=1", channel="none")
    assert cli("explain", "s.zarr", "--sel", "geometry=arc", "--trust").code == 0
    monkeypatch.delitem(sys.modules, "plugins")
    for command in ("query", "status", "plot"):
        assert cli(command, "s.zarr").code == 0
    assert "--trust" in cli("explain", "s.zarr", "--sel", "geometry=arc").err
    assert "plugins" not in sys.modules


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("channel._target_=plugins.wrong_shape", "shape"),
        ("geometry._target_=plugins.wrong_shape", "shape"),
        ("channel._target_=nowhere.fade", "cannot load"),
        ("channel._target_=plugins.unseeded", "`rng` alone"),
    ],
)
def test_bad_functions(word, message):
    with pytest.raises(ValueError, match=message):
        rs.run(word)
    assert not list(Path().iterdir())


def _one_for_a_call(n_relays, count, rng):
    return rng.random((n_relays, 2))


SHARED_DRAWS = [
    {"geometry": _one_for_a_call},
    {"geometry": _one_for_a_call, "n_relays": 150, "allocation": "direct"},
    {"geometry": lambda n, count, rng: np.tile(rng.random((n, 2)), (count, 1, 1))},
    {"geometry": lambda n, count, rng: rng.random((n, 2)) + rng.normal(0, 0.3, (count, n, 2))},
    {"channel": lambda rng, shape: rng.exponential(size=shape) * rng.lognormal(size=shape[1])},
]


@pytest.mark.parametrize("settings", SHARED_DRAWS)
def test_a_draw_that_many_realizations_share_is_refused(run, settings):
    (key, function), *others = settings.items()
    own = {"_target_": function} | ({"name": "own"} if key == "geometry" else {})
    with pytest.raises(ValueError, match=r"in each realization.*(count|shape).*default_rng\(7\)"):
        run(**{key: own, **dict(others)})
    assert not Path("s.zarr").exists()


@pytest.mark.parametrize(
    "place",
    [
        lambda n, count, rng: rng.random((count, n, 2)),
        lambda n, count, rng: np.random.default_rng(7).random((n, 2)),
        lambda n, count, rng: np.linspace(0.2, 0.7, 2 * n).reshape(n, 2) + rng.normal(0, 0, (n, 2)),
        lambda n, count, rng: rng.standard_cauchy((count, n, 2)),
    ],
)
def test_a_layout_for_each_realization_or_one_for_all(run, place):
    assert run(geometry={"_target_": place, "name": "own"}).rate.count() == 500
