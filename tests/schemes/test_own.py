"""A user's own scheme."""

import json
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import oracle
import relaysweep as rs
import scheme_oracle
from processes import RELAYSWEEP, chunk_files, contents, started, wait_for

ENDS = ["rate", "lower", "upper"]
MINE = """import numpy as np


def first(snr, share=0.5):
    return share * np.log2(1 + snr[:, 0, 1])
"""


@pytest.fixture(autouse=True)
def _modules(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[2] / "workflows/rateless.py", tmp_path)
    Path("mine.py").write_text(MINE)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in ("mine", "rateless"):
        sys.modules.pop(name, None)


def plain(snr):
    return np.log1p(snr[:, 0, -1]) / np.log(2)


def slow_rateless(capacity):
    lack, sender, time = dict.fromkeys(range(1, len(capacity)), 1.0), 0, 0.0
    while len(capacity) - 1 in lack:
        waits = {k: own / capacity[sender, k] for k, own in lack.items() if capacity[sender, k]}
        if not waits:
            return 0.0
        first = min(waits, key=waits.get)
        lack = {
            k: own - waits[first] * capacity[sender, k] for k, own in lack.items() if k != first
        }
        sender, time = first, time + waits[first]
    return 1 / time


@pytest.mark.parametrize("kind", ["dense", "sparse", "line"])
def test_the_worked_example(kind):
    from rateless import rateless

    capacity = oracle.networks(0, 200, 5, kind)
    found = rs.solve(capacity, rateless)
    np.testing.assert_allclose(found.rate, [slow_rateless(own) for own in capacity], rtol=1e-9)
    assert (found.rate <= rs.solve(capacity, numbering="optimal").rate * (1 + 1e-9)).all()


def test_a_function_beside_built_in_labels_sees_the_same_channels(run, cli):
    cube = run(allocation=["direct", plain], snr_db=[0, 10], realizations=5000)
    assert cube.allocation.values.tolist() == ["direct", "plain"]
    gain = rs.outage_gain(cube, "allocation", "plain", "direct", 0.01)
    assert (gain.gain == 0).all()
    result = rs.outage_rate(cube.sel(allocation="plain"), 0.01)
    assert result.mean_active.isnull().all()
    assert not result.partial.any()
    assert cli("status", "s.zarr", "--verify").code == 0


def test_it_gets_the_nodes_in_the_order_of_the_numbering(run):
    def strongest(snr):
        return snr[:, 0, 1:-1].max(axis=1)

    def leading(snr):
        return snr[:, 0, 1], snr[:, 0, 1:-1] > 0

    sweep = {"allocation": [strongest, leading], "numbering": ["source_relay", "random"]}
    cube = run(**sweep, n_relays=3).squeeze()
    same = (cube.rate[:, 0] == cube.rate[:, 1]).mean("realization")
    np.testing.assert_allclose(same, [1, 1 / 3], atol=0.08)
    assert (cube.n_active.sel(allocation="leading") == 3).all()


def test_options_labels_and_folders(cli):
    words = "run", "n_relays=1", "snr_db=10", "realizations=2000", "allocation._target_=mine.first"
    assert (
        cli(*words, "-m", "allocation=optimal", "allocation.share=0.25,1", "out=folder").code == 0
    )
    cube = rs.open_results("folder").squeeze()
    assert cube.rate.dims == ("allocation.first.share", "allocation", "realization")
    np.testing.assert_allclose(4 * cube.rate[0, 1], cube.rate[1, 1])
    both = [cube.isel({"allocation.first.share": k}, drop=True) for k in (0, 1)]
    joined = xr.concat(both, "realization", data_vars="all")
    with pytest.warns(UserWarning, match="mixture"):
        rs.outage_rate(joined.sel(allocation="first"), 0.1)
    assert cli(*words, "out=s.zarr").code == 0
    assert "allocation.first.share=0.25" in cli(*words, "allocation.share=0.25", "out=s.zarr").err
    assert cli(*words, "allocation.share=0.25", "allocation.name=less", "out=s.zarr").code == 0
    assert cli(*words[:-1], "out=s.zarr").code == 0
    assert rs.open_results("s.zarr").allocation.values.tolist() == ["first", "less", "optimal"]


def test_an_edit_is_refused_and_reading_imports_nothing(run, cli):
    sweep = {"allocation": ["optimal", {"_target_": "mine.first"}]}
    run(**sweep)
    own = "explain", "s.zarr", "--sel", "allocation=first"
    assert "--trust" in cli(*own).err
    assert "by your own scheme" in cli(*own, "--trust", "-o", "a.svg").out
    assert json.loads(cli(*own, "--trust", "--format", "json").out)["n_active"] is None
    assert cli("status", "s.zarr", "--verify", "--trust").code == 0
    del sys.modules["mine"]
    Path("mine.py").write_text(MINE.replace("1 + snr", "2.0 + snr"))
    assert cli("explain", "s.zarr", "--sel", "allocation=optimal").code == 0
    verified = cli("status", "s.zarr", "--verify")
    assert "add --trust" in verified.out + verified.err
    assert "mine" not in sys.modules
    with pytest.raises(ValueError, match=r"code of mine\.first has changed"):
        run(**sweep, realizations=900)


def test_damage_waits_for_the_function(run, cli, capsys):
    run(allocation=plain)
    before = contents("s.zarr")
    Path("s.zarr/rate/c/0/0/0/0/0/0").write_bytes(b"torn")
    assert cli("status", "s.zarr", "--verify").code == 1
    shutil.copytree("s.zarr", "other.zarr")
    run(out="other.zarr")
    assert "damage remains" in capsys.readouterr().err
    run(allocation=plain)
    assert contents("s.zarr") == before


def test_the_tail_and_imperfect_knowledge(run):
    def planned(snr, known):
        return np.where(known[:, 0, -1] <= snr[:, 0, -1], np.log2(1 + known[:, 0, -1]), 0)

    sweep = {"allocation": [{"_target_": "rateless.rateless"}, planned], "outage": 0.05}
    sweep |= {"realizations": 3000, "n_relays": 3}
    cubes = [run(**sweep, csi="mean", estimator=own, out=own) for own in ("tail", "monte_carlo")]
    xr.testing.assert_equal(*(rs.outage_rate(cube, 0.05)[ENDS] for cube in cubes))
    perfect, mean = run(**sweep).rate.squeeze(), cubes[1].rate.squeeze()
    xr.testing.assert_equal(perfect[0], mean[0])
    assert float((mean[1] > 0).mean()) == pytest.approx(np.exp(-1), abs=0.03)
    assert (perfect[1] > 0).all()


@pytest.mark.slow
def test_splitting(run):
    def selection(snr):
        helped = np.minimum(snr[:, 0, 1:-1], snr[:, 0, -1:] + snr[:, 1:-1, -1]).max(axis=1)
        return np.log2(1 + np.maximum(snr[:, 0, -1], helped)) / 2

    cube = run(allocation=selection, n_relays=3, estimator="splitting", outage=1e-8)
    result = rs.outage_rate(cube, 1e-8, 0.999)
    low, high = (
        scheme_oracle.rayleigh_outage("best_relay", 3, 10, result[k].item()) for k in ENDS[1:]
    )
    assert 7e-9 < low < 1e-8 < high < 1.4e-8
    assert result.mean_active.isnull().all()


@pytest.mark.slow
def test_worker_processes_a_kill_and_a_notebooks_function(run):
    words = "allocation._target_=rateless.rateless", "n_relays=6", "snr_db=10", "chunk_size=50000"
    with started(*RELAYSWEEP, "run", *words, "realizations=3e6", "out=s.zarr") as process:
        wait_for(lambda: len(chunk_files("s.zarr")) > 3)
        process.kill()
    sweep = {"n_relays": 6, "snr_db": 10, "realizations": 3e6}
    resumed = run(*words[:1], **sweep).rate.isel(realization=slice(300_000))
    cell = {"__name__": "__main__"}
    exec(Path("rateless.py").read_text().partition("if __name__")[0], cell)
    fresh = rs.run(**sweep | {"realizations": 300_000}, allocation=cell["rateless"], out="n.zarr")
    xr.testing.assert_equal(resumed, fresh.rate)


def raises(snr):
    return snr[:, 0, 99]


@pytest.mark.parametrize(
    ("function", "more", "said"),
    [
        (lambda snr: snr[:, 0], {}, r"rates of shape \(5, 4\) for SNRs of shape \(5, 4, 4\)"),
        (lambda snr: 1.0, {}, "one rate for each realization"),
        (lambda snr: None, {}, "no real numbers, but NoneType"),
        (lambda snr: plain(snr) * np.nan, {}, "the rate nan"),
        (lambda snr: -plain(snr), {}, "finite rates from 0"),
        (lambda snr: plain(snr) + 0j, {}, "no real numbers"),
        (lambda snr: (plain(snr), np.full(len(snr), 3)), {}, "not from 0 to 2"),
        (
            lambda snr: np.random.default_rng().random(len(snr)),
            {},
            "only from an argument `uniform`",
        ),
        (lambda snr: plain(snr) / plain(snr).mean(), {}, "treat each realization alone"),
        (raises, {}, r"raises raised IndexError.*line \d+, in raises"),
        (partial(plain, typo=1), {}, "unexpected keyword argument 'typo'"),
        (plain, {"csi": "mean"}, "would see the true channels.*`known`"),
        (plain, {"keep_schedule": True}, "no time shares"),
    ],
)
def test_faults_are_told_before_anything_starts(monkeypatch, function, more, said):
    monkeypatch.delattr("relaysweep.clusters.pool._start")
    own = {"_target_": function, "name": "mine"}
    with pytest.raises(ValueError, match=said):
        rs.run(allocation=["optimal", own], n_relays=2, out="s.zarr", **more)
    assert not Path("s.zarr").exists()


@pytest.mark.parametrize("allocation", [lambda snr: 0, {"_target_": plain, "name": "Direct"}])
def test_it_needs_a_label_of_its_own(run, allocation):
    with pytest.raises(ValueError, match=r"Give a new word as allocation\.name"):
        run(allocation=allocation)


def test_options_are_never_dropped_or_hidden(run, cli):
    def scaled(snr, known=None, share=0.5):
        return share * plain(snr)

    half = run(allocation=scaled, out="folder")
    whole = run("allocation.share=1", allocation=scaled, csi="mean", out="folder")
    np.testing.assert_allclose(2 * half.rate, whole.rate)
    assert rs.open_results("folder").sizes["allocation.scaled.share"] == 2
    printed = cli("run", "experiment=schemes", "allocation._target_=mine.first", "--cfg").out
    assert ("cut_set" in printed, "mine.first" in printed) == (True, True)


def test_what_has_no_name_cannot_be_explained(run):
    for number, function in enumerate([partial(plain), lambda snr: plain(snr)]):
        cube = run(allocation={"_target_": function, "name": "mine"}, out=f"{number}.zarr")
        with pytest.raises(ValueError, match="cannot be loaded by its name"):
            rs.explain(cube, trust=True)
