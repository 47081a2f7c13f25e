"""Sweeps of frames, against slow solves of each frame."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import oracle
import relaysweep as rs
import scheme_oracle
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.site import trace_of, with_trace
from relaysweep.network.trace import frames_at_once
from relaysweep.schemes.table import SCHEMES
from relaysweep.store.frames import StoredFrames
from relaysweep.support.errors import RunError
from stores import swap
from traces import frames_of, gains, gauss_markov

pytestmark = pytest.mark.filterwarnings("ignore::relaysweep.support.errors.ResultWarning")
SHORT = gauss_markov(2, 30, 5, 0.7)
SHORT[np.random.default_rng(0).random(SHORT.shape) < 0.15] = np.nan
LONG = gauss_markov(3, 9000, 4, 0.9)  # three chunks


@pytest.fixture
def sweep(client):
    def sweep(*words, frames=SHORT, **given):
        usual = {"network": rs.Network.from_frames(frames), "snr_db": 0, "out": "s.zarr"}
        return rs.run(*words, client=client, **usual | given)

    return sweep


def optimum(gain):
    return oracle.best(np.log2(1 + gain), "optimal", any_order=True)[0]


def test_realization_r_is_frame_r(sweep):
    slow = {"optimal": optimum, "equal": lambda g: oracle.best(np.log2(1 + g), "equal", True)[0]}
    slow["multihop"] = lambda g: scheme_oracle.multihop(g, any_order=True)
    for name in ("direct", "best_relay", "repetition", "amplify", "cut_set"):
        slow[name] = getattr(scheme_oracle, name)
    cube = sweep(allocation=list(slow), numbering="optimal", snr_db=-3).squeeze()
    for name, solve in slow.items():
        expected = [solve(gain) for gain in gains(SHORT - 3)]
        np.testing.assert_allclose(cube.rate.sel(allocation=name), expected, 1e-6, 1e-7)


def test_ends_relays_and_classes_of_links(sweep):
    network = rs.Network.from_frames(
        SHORT, names=[*"abcde"], source="d", destination="b", relays="a"
    )
    links = {"sd": "off", "sr": {"gain_db": 3}}
    chosen = gains(SHORT[:, [3, 0, 1]][:, :, [3, 0, 1]]) * [[0, 10**0.3, 0], [0, 0, 1], [0, 0, 0]]
    rates = sweep(network=network, links=links).rate.squeeze()
    np.testing.assert_allclose(rates, [optimum(gain) for gain in chosen], 1e-6)


def test_an_average_numbering_goes_by_the_mean_powers(sweep):
    frames = SHORT[:, [0, 3, 1, 2, 4]][:, :, [0, 3, 1, 2, 4]]
    frames[0] = SHORT[0]  # which alone would give another order
    in_line = frames[:, [0, 2, 3, 1, 4]][:, :, [0, 2, 3, 1, 4]]
    expected = [oracle.best(np.log2(1 + gain), "optimal")[0] for gain in gains(in_line)]
    np.testing.assert_allclose(sweep(frames=frames).rate.squeeze(), expected, 1e-6)


@pytest.mark.parametrize("knowledge", ["csi=mean", "csi.delay=0", "csi.delay=4"])
def test_plans_on_the_mean_or_on_an_earlier_frame(sweep, knowledge):
    true = gains(SHORT)
    known = {
        "csi=mean": [true.mean(axis=0)] * 30,
        "csi.delay=0": true,
        "csi.delay=4": [*true[4:8], *true[:-4]],
    }[knowledge]
    plans = [rs.solve(np.log2(1 + gain), numbering="optimal") for gain in known]
    expected = [
        scheme_oracle.delivered(
            np.log2(1 + gain), [0, *plan.order[plan.order > 0]], plan.time_share
        )
        for gain, plan in zip(true, plans, strict=True)
    ]
    rates = sweep(knowledge, numbering="optimal").rate.squeeze()
    np.testing.assert_allclose(rates, expected, 1e-6, 1e-9)


def sees(snr, known, mean):
    return 1 + 1e-3 * np.stack([snr, known, mean])[:, :, 0, 1].T @ [1, 2, 4]


def test_what_an_own_scheme_is_given(sweep):
    link = gains(LONG)[:, 0, 1]
    earlier = np.concatenate([link[4100:8200], link[:-4100]])  # from another chunk
    cube = sweep("csi.delay=4100", frames=LONG, allocation=sees, numbering="given")
    expected = 1 + 1e-3 * (link + 2 * earlier + 4 * link.mean())
    np.testing.assert_allclose(cube.rate.squeeze(), expected, 1e-6)


def test_fading_is_laid_over_each_frame_in_turn(sweep, capsys):
    frames = np.zeros((3, 2, 2)) + np.array([-10, 0, 20])[:, None, None]
    rates = sweep(frames=frames, channel="rayleigh", realizations=30_001).rate.values.ravel()
    fades = (2 ** rates[:-1].reshape(-1, 3) - 1) / [0.1, 1, 100]
    np.testing.assert_allclose([fades.mean(axis=0), fades.std(axis=0)], 1, 0.05)
    assert "the first 1 frame will count once more" in capsys.readouterr().err


def test_outdated_fading_knows_the_frame(sweep):
    faded = {"channel": "rayleigh", "numbering": "optimal", "out": "folder"}
    perfect, close = sweep(**faded), sweep("csi.correlation=0.99999999", **faded)
    np.testing.assert_allclose(close.rate.squeeze(), perfect.rate.squeeze(), 2e-3)


def test_defaults_give_way_to_a_yaml_file(sweep):
    Path("plain.yaml").write_text("numbering: given\n")
    Path("faded.yaml").write_text("channel: rayleigh\nrealizations: 60000\n")
    for name, expected in (("plain", ("none", 30)), ("faded", ("rayleigh", 60000))):
        cube = sweep(experiment=f"{name}.yaml", out=name)
        assert (cube.attrs["channel"], cube.sizes["realization"]) == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("realizations=31", "more than the network's 30 frames"),
        ("realizations=60000 numbering=random", "more than the network's 30 frames"),
        ("estimator=splitting", "estimator=splitting steers random draws"),
        ("estimator=importance target_rate=1", "estimator=importance steers random draws"),
        ("precision=0.1", "the frames are all there is"),
        ("geometry=file,line", "geometry=line cannot share a run"),
        ("csi.delay=16", "over half of the 30 frames"),
        ("csi.delay=-1", "csi.delay"),
        ("csi.delay=1 solver.max_nodes=100", "bounds nothing"),
        ("csi=outdated", "use csi.delay"),
        ("channel.max_range=1", "needs positions"),
    ],
)
def test_refusals(sweep, words, message):
    with pytest.raises(ValueError, match=message):
        sweep(*words.split())
    assert not Path("s.zarr").exists()


def test_what_needs_frames_or_one_matrix(run):
    with pytest.raises(ValueError, match="counts frames, and there are none"):
        run("csi.delay=1")
    network = rs.Network.from_frames(SHORT)
    for call in (network.capacity, lambda: rs.solve_network(network)):
        with pytest.raises(ValueError, match="has frames"):
            call()
    with pytest.raises(ValueError, match="moveaxis"):
        rs.Network.from_frames(SHORT.T)
    with pytest.raises(ValueError, match="999 dB in frame 2"):
        rs.Network.from_frames(np.where(np.arange(30)[:, None, None] == 2, 999, SHORT))


@pytest.mark.parametrize("copies", [1, 5])  # in memory, and in a file
def test_a_network_keeps_its_own_copy(copies):
    frames = np.tile(LONG, (copies, 1, 1))
    network, expected = rs.Network.from_frames(frames), frames + np.diag([np.nan] * 4)
    frames[:] = 0
    for own in (network, pickle.loads(pickle.dumps(network))):
        np.testing.assert_array_equal(frames_of(own), expected)


def test_a_few_frames_after_the_last_whole_block_are_kept(sweep):
    """They are too few to fill the buffer of the copy's file."""
    frames = gauss_markov(5, 2 * frames_at_once(4) + 1, 4, 0)
    last = sweep(frames=frames, numbering="optimal").rate.values.ravel()[-1]
    assert last == pytest.approx(optimum(gains(frames[-1])), rel=1e-6)


def test_a_store_takes_no_chunk_that_lacks_frames(client):
    network = rs.Network.from_frames(LONG)
    whole = trace_of(network)
    short = with_trace(network, replace(whole, chunk=lambda number: whole.chunk(number)[:1]))
    with pytest.raises(RunError, match="incomplete"):
        rs.run(network=short, snr_db=0, out="s.zarr", client=client)


@pytest.mark.parametrize(
    "settings",
    [
        {"numbering": list(NUMBERINGS), "allocation": ["optimal", "equal"]},
        {"allocation": [name for name in SCHEMES if name != "cut_set"], "target_rate": 2},
        {"csi": "mean"},
        {"csi": {"delay": 3}, "numbering": "source_relay"},
        {"channel": "rician", "realizations": 27_000, "chunk_size": 5000},
        {"solver": {"max_nodes": 2}, "realizations": 5000},
        {"frames": gauss_markov(4, 3000, 4, 0.999)},
        {"frames": LONG.round(-1)},
    ],
    ids=["numberings", "schemes", "mean", "delay", "faded", "budget", "slow", "ties"],
)
def test_the_tail_gives_the_answers_of_a_full_sweep(sweep, settings):
    settings = {"frames": LONG, "outage": 0.02, "snr_db": [-10, 0]} | settings
    full, tail = (sweep(**settings, estimator=name, out=name) for name in ("monte_carlo", "tail"))
    names = ["lower", "upper", "effective_frames"]
    questions = [
        lambda cube: rs.outage_rate(cube, [0.001, 0.02])[["rate", *names]],
        lambda cube: rs.outage_gain(cube, "snr_db", 0, -10, 0.02)[["gain", *names]],
    ]
    for ask in questions:
        xr.testing.assert_allclose(ask(tail), ask(full))
    first = dict.fromkeys(full.requested.dims, 0)
    level = float(rs.outage_rate(full.isel(first), 0.01).rate)
    ours, theirs = (rs.outage_probability(own.isel(first), level) for own in (tail, full))
    xr.testing.assert_allclose(ours[["probability", *names]], theirs[["probability", *names]])


def test_a_store_grows_to_all_frames(sweep):
    sweep(frames=LONG, realizations=5000, chunk_size=1000, keep_schedule=True)
    xr.testing.assert_equal(sweep(frames=LONG).rate, sweep(frames=LONG, out="whole.zarr").rate)
    with pytest.raises(ValueError, match="nodes or values differ"):
        sweep(frames=LONG[::-1])


def test_the_store_needs_the_file_no_longer(cli):
    lines = [f"{k + 7},{i},{j},{SHORT[k, i, j]}" for k, i, j in np.argwhere(np.isfinite(SHORT))]
    Path("log.csv").write_text("\n".join(["round,from,to,snr", *lines]))
    words = "network.path=log.csv network.source=0 network.destination=4 network.frames=true"
    assert cli("run", *words.split(), "snr_db=0", "csi.delay=2", "out=s.zarr").code == 0
    Path("log.csv").unlink()
    shutil.make_archive("s", "zip", "s.zarr")
    assert cli("status", "s.zarr", "--verify").code == 0
    shown = cli("explain", "s.zip", "--index", 5).out
    assert "realization 5, frame 5 ('12' in the file), planned on frame 3" in shown
    told = json.loads(cli("explain", "s.zarr", "--index", 1, "--format", "json").out)
    assert [told[key] for key in ("frame", "frame_label", "known_frame")] == [1, "8", 3]
    stored = xr.open_zarr("s.zarr", group="network", consolidated=False).frame_snr_db
    np.testing.assert_allclose(gains(stored.values), gains(SHORT))


@pytest.mark.parametrize(
    "damage",
    [
        lambda folder: (folder / "c/1/0/0").unlink(),
        lambda folder: (folder / "c/1/0/0").write_bytes((folder / "c/1/0/0").read_bytes()[:-9]),
        lambda folder: swap(folder / "c/0/0/0", folder / "c/1/0/0"),
        lambda folder: shutil.copy("other.zarr/network/frame_snr_db/c/1/0/0", folder / "c/1/0/0"),
        lambda folder: (folder / "zarr.json").unlink(),
    ],
    ids=["lost", "cut", "swapped", "of another store", "metadata"],
)
def test_damaged_frames_are_found_and_restored(sweep, cli, damage):
    sweep(frames=LONG + 1, out="other.zarr")
    sweep(frames=LONG)
    damage(Path("s.zarr/network/frame_snr_db"))
    StoredFrames.chunk.cache_clear()
    assert "damaged" in cli("explain", "s.zarr", "--index", 5000).err
    assert cli("status", "s.zarr", "--verify").code == 1
    sweep(frames=LONG)
    assert cli("status", "s.zarr", "--verify").code == 0
    assert cli("explain", "s.zarr", "--index", 5000).code == 0


@pytest.mark.parametrize("estimator", ["monte_carlo", "tail"])
def test_no_task_carries_the_frames(sweep, estimator, monkeypatch):
    monkeypatch.delattr("relaysweep.network.trace._Spool.__reduce__")  # so it cannot be pickled
    cube = sweep(frames=LONG, estimator=estimator, allocation=["optimal", sees])
    assert (rs.outage_rate(cube, 1e-3).realizations == 9000).all()


def test_a_task_reads_only_its_own_frames(sweep, monkeypatch):
    sweep(frames=LONG, realizations=4096)
    read, original = set(), StoredFrames._intact
    monkeypatch.setattr(StoredFrames, "damaged", lambda _: [])  # the run checks them all
    monkeypatch.setattr(StoredFrames, "_intact", lambda *own: read.add(own[1]) or original(*own))
    StoredFrames.chunk.cache_clear()
    sweep(frames=LONG, realizations=8192)
    assert read == {1}


def test_a_multirun_over_files_and_delays(cli):
    np.save("long.npy", LONG)
    np.save("short.npy", LONG[:2000])
    words = "network.source=0 network.destination=3 network.quantity=snr network.frames=true"
    swept = "network.path=long.npy,short.npy", "csi.delay=0,5", "snr_db=0"
    done = cli("run", "-m", *words.split(), *swept, "out=all")
    assert done.err.count("note: read") == 2
    result = rs.mean_rate(rs.open_results("all")).squeeze()
    assert result.realizations.sel({"csi.delay": 5}).to_series().to_dict() == {
        "long.npy": 9000,
        "short.npy": 2000,
    }
    assert (result.rate.diff("csi.delay") < 0).all()
    assert cli("plot", "all", "--mean", "--output", "delay.png").code == 0
