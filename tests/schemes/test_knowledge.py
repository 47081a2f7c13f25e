"""Schemes that choose on outdated or mean channels."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import relaysweep as rs
import scheme_oracle
from relaysweep.network.channel import Channel
from relaysweep.network.knowledge import Knowledge
from relaysweep.network.scene import Scene
from relaysweep.schemes import table

SCHEMES = [label for label in table.SCHEMES if label not in table.PROTOCOLS]
OUTDATED = {"kind": "outdated", "correlation": 0.8}
ENDS = ["rate", "lower", "upper"]


def slow_rate(scheme, known, true, numbering):
    """Plan with `rs.solve` on what is known, and play the plan through."""
    if scheme in ("direct", "repetition", "cut_set"):
        return getattr(scheme_oracle, scheme)(true)
    if scheme in ("best_relay", "amplify"):
        rate = getattr(scheme_oracle, scheme)
        first, second = known[0, 1:-1], known[1:-1, -1]
        merit = first * second / (first + second + 1)
        if scheme == "best_relay":
            merit = np.minimum(first, known[0, -1] + second)
        nodes = [0, 1 + merit.argmax(), -1]
        return rate(true[np.ix_(nodes, nodes)])
    plan = rs.solve(np.log2(1 + known), scheme, numbering)
    senders = [0, *plan.order[plan.order >= 0]]
    return scheme_oracle.delivered(
        np.log2(1 + true), senders, plan.time_share, scheme != "multihop"
    )


@pytest.mark.parametrize("csi", [OUTDATED, {"kind": "mean"}])
@pytest.mark.parametrize(
    ("geometry", "numbering"),
    [("line", "average_descending"), ("random", "source_relay"), ("random", "optimal")],
)
def test_against_plans_played_through(run, csi, geometry, numbering):
    channel = {"shadowing_db": 3.0, "link_failure": 0.1}
    sweep = {"geometry": geometry, "numbering": numbering, "channel": channel, "n_relays": 5}
    cube = run(**sweep, csi=csi, allocation=list(SCHEMES), realizations=40).squeeze()
    scene = Scene(2010, geometry, 5, Channel(**channel))
    true = 10 * scene.draw(0).gain[:40]
    draw = Scene(2010, geometry, 5, Channel(**channel), None, Knowledge(**csi)).draw(0)
    known = draw.known_gain if csi is OUTDATED else draw.mean_gain
    known = 10 * np.broadcast_to(known, draw.gain.shape)[:40]
    numbering = numbering.replace("average_descending", "given")
    for scheme in SCHEMES:
        slow = [slow_rate(scheme, *pair, numbering) for pair in zip(known, true, strict=True)]
        np.testing.assert_allclose(cube.rate.sel(allocation=scheme), slow, 1e-6, 1e-9, True, scheme)


def test_outdated_gains_have_the_right_law():
    channel = Channel(link_failure=0.3)
    draw = Scene(1, "line", 6, channel, None, Knowledge("outdated", 0.8)).draw(0)
    true, known = draw.fade.ravel(), draw.known_fade.ravel()
    assert ((true == 0) == (known == 0)).all()
    true, known = true[true > 0], known[true > 0]
    assert (known.mean(), (known < 0.1).mean()) == pytest.approx((1, 1 - np.exp(-0.1)), rel=0.03)
    assert np.corrcoef(true, known)[0, 1] == pytest.approx(0.8**2, abs=0.01)


@pytest.mark.parametrize(
    ("csi", "outage_rate", "mean"),
    [
        ({"correlation": 0.99}, 2.343, 4.147),
        ({"correlation": 0.9}, 1.477, 3.764),
        ({"correlation": 0}, 0.270, 3.062),
        ("mean", 1.702, 3.377),
    ],
)
def test_the_line_of_four(run, csi, outage_rate, mean):
    cube = run(n_relays=4, csi=csi, realizations=500_000)
    assert rs.outage_rate(cube).rate.item() == pytest.approx(outage_rate, abs=0.035)
    assert float(cube.rate.mean()) == pytest.approx(mean, abs=0.01)


def test_a_correlation_of_one_is_perfect_knowledge(run):
    sweep = {"allocation": list(SCHEMES), "numbering": "relay_relay", "n_relays": 3}
    one, perfect = run(**sweep, csi={"correlation": 1}, out="one.zarr"), run(**sweep)
    xr.testing.assert_equal(one[["rate", "n_active"]], perfect[["rate", "n_active"]])
    nearly = run(**sweep, csi={"correlation": 1 - 1e-14}, out="nearly.zarr")
    xr.testing.assert_allclose(nearly.rate, perfect.rate, rtol=1e-4)


def test_the_fixed_plan_is_the_one_that_solve_prints(run, cli):
    path = Path(__file__).parents[2] / "workflows/networks/harbour_links.csv"
    ends = {"source": "gate", "destination": "lighthouse", "noise_dbm": -100}
    flags = [word for key, own in ends.items() for word in (f"--{key.replace('_', '-')}", own)]
    printed = json.loads(cli("solve", path, *flags, "--format", "json").out)
    sweep = {"network": ends | {"path": path}, "n_relays": 5, "numbering": "optimal", "snr_db": 0}
    cube = run(**sweep, csi="mean", keep_schedule=True)
    told = json.loads(cli("explain", "s.zarr", "--index", 7, "--format", "json").out)
    assert told["planned_rate"] == pytest.approx(printed["rate"])
    plans = [{own["node"]: own["time_share"] for own in one["schedule"]} for one in (told, printed)]
    assert plans[0] == pytest.approx(plans[1])
    assert (cube.time_share == cube.time_share.isel(realization=0)).all()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["optimal", "multihop", "best_relay"])
def test_explain_names_the_relays_that_failed(run, cli, scheme):
    run(n_relays=4, csi=OUTDATED, allocation=scheme, snr_db=0)
    capacity = np.log2(1 + Scene(2010, "line", 4, Channel()).draw(0).gain)
    some = False
    for index in range(6):
        told = json.loads(cli("explain", "s.zarr", "--index", index, "--format", "json").out)
        shares = {int(own["node"][6:] or 0): own["time_share"] for own in told["schedule"]}
        plan = capacity[index], list(shares), shares, told["planned_rate"], scheme == "optimal"
        silent = [k for k in list(shares)[1:] if k not in scheme_oracle.decodes(*plan)]
        assert told["failed"] == [f"relay {k}" for k in silent]
        some |= bool(silent)
    assert some
    assert "failed to decode at the planned rate" in cli("explain", "s.zarr", "-o", "a.svg").out


@pytest.mark.slow
def test_it_is_a_dimension_of_a_multirun_and_gains_are_paired(cli):
    words = "run", "-m", "n_relays=3", "snr_db=10", "realizations=20000", "out=folder"
    assert cli(*words).code == 0
    assert cli("query", "folder", "--sel", "csi=perfect").code == 0
    assert cli(*words, "csi=mean,outdated").code == 0
    assert rs.open_results("folder").rate.dims[:2] == ("csi", "geometry")
    assert cli(*words, "csi.correlation=0.9999,1").code == 0
    cube = rs.open_results("folder")
    assert sorted(cube.csi.values) == ["mean", "outdated", "perfect"]
    np.testing.assert_array_equal(cube["csi.correlation"], [0.9, 0.9999, 1, np.nan])
    gain = rs.outage_gain(cube, "csi", "perfect", "outdated", 0.05).sel({"csi.correlation": 0.9999})
    alone = rs.outage_rate(cube.sel(csi="perfect"), 0.05).isel({"csi.correlation": -1})
    assert 0 < gain.lower < gain.upper < gain.lower + 0.6 * (alone.upper - alone.lower)


def test_a_folder_tells_knowledge_apart_also_across_channels(run):
    run(out="folder", channel="rician")
    assert rs.open_results("folder").attrs.get("csi") is None
    run(out="folder", csi="mean")
    asked = rs.open_results("folder").requested.squeeze(drop=True)
    assert asked.sel(channel="rician", csi=["perfect", "mean"]).values.tolist() == [500, 0]


def test_older_stores_and_folders_mean_perfect_knowledge(run):
    shutil.unpack_archive(Path(__file__).parents[1] / "store/format_2_tail.zip", "old")
    sweep = {"n_relays": 3, "solver": {"max_nodes": 100}, "out": "old/tail.zarr"}
    assert run(**sweep, csi="perfect", allocation="amplify").rate.count() == 500
    run(out="folder")
    (store,) = Path("folder").iterdir()
    assert store.name == "seed2010_rayleigh_exponent2.5_02c13a06.zarr"  # as before `csi`
    with pytest.raises(ValueError, match="computed with csi=perfect, and this run has csi=mean"):
        run(csi="mean", out=store)


@pytest.mark.parametrize("csi", [OUTDATED, "mean"])
def test_the_tail_solves_all_and_gives_the_same_answers(run, csi):
    sweep = {"csi": csi, "n_relays": [3, 18], "allocation": ["optimal", "best_relay"]}
    sweep |= {"numbering": "random", "outage": 0.05, "realizations": 1200, "snr_db": [0, 10]}
    cubes = [run(**sweep, estimator=own, out=f"{own}.zarr") for own in ("tail", "monte_carlo")]
    xr.testing.assert_equal(*(rs.outage_rate(cube, 0.05, 0.999)[ENDS] for cube in cubes))


@pytest.mark.slow
@pytest.mark.parametrize(
    "sweep",
    [
        {"csi": OUTDATED, "allocation": ["optimal", "amplify", "multihop"]},
        {"csi": OUTDATED, "channel": {"shadowing_db": 6, "link_failure": 0.02}},
        {"csi": OUTDATED, "geometry": "random", "numbering": "random"},
        {"csi": "mean", "channel": "rician", "allocation": ["optimal", "cut_set"]},
    ],
)
def test_splitting_agrees_with_plain_realizations(run, sweep):
    sweep = sweep | {"n_relays": 3, "outage": 2e-4, "splitting": {"replicas": 24}}
    run(**sweep, estimator="splitting")
    cube = run(**sweep, realizations=2_000_000)
    ours, plain = (
        rs.outage_rate(cube, 2e-4, 0.99, estimator=own) for own in ("splitting", "monte_carlo")
    )
    assert ((ours.lower < plain.upper) & (plain.lower < ours.upper)).all()
    assert (ours.upper < 1.4 * ours.lower).all()


@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        ({"csi": "outdated", "channel": "rician"}, "defined for Rayleigh.*csi=mean"),
        ({"csi": "outdated", "channel._target_": "plugins.weibull"}, "defined for Rayleigh"),
        ({"csi": "mean", "solver": {"max_nodes": 9}}, "Leave out solver.max_nodes"),
        ({"csi": {"kind": "mean", "correlation": 0.5}}, "Add csi=outdated"),
        ({"csi": {"correlation": 90}}, "from 0 to 1"),
        ({"csi": "stale"}, "outdated"),
    ],
)
def test_refusals(run, sweep, said):
    with pytest.raises(ValueError, match=said):
        run(**sweep)
    assert not Path("s.zarr").exists()
