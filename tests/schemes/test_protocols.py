"""The textbook protocols, what functions may ask for, and `target_rate`."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import relaysweep as rs
from relaysweep.network.channel import Channel
from relaysweep.network.knowledge import Knowledge
from relaysweep.network.scene import Scene
from relaysweep.schemes import protocols
from relaysweep.schemes.table import PROTOCOLS

TARGET = 1.2


def by_hand(label, snr, known, mean):
    """One network's rate, and the relays that send."""
    relays, d = range(1, len(snr) - 1), snr[0, -1]

    def amplified(links, k):
        return links[0, k] * links[k, -1] / (links[0, k] + links[k, -1] + 1)

    if not relays:
        return math.log2(1 + d), []
    if label == "amplify_all":
        total = d + sum(amplified(snr, k) for k in relays)
        return math.log2(1 + total) / (len(relays) + 1), list(relays)
    if label == "selection_df":
        decoded = [k for k in relays if math.log2(1 + snr[0, k]) / 2 >= TARGET]
        if not decoded:
            return math.log2(1 + 2 * d) / 2, []
        k = max(decoded, key=lambda k: known[k, -1])
        return math.log2(1 + d + snr[k, -1]) / 2, [k]
    received = {
        "fixed_df": lambda g, k: min(g[0, k], g[0, -1] + g[k, -1]),
        "partial_selection": lambda g, k: g[0, -1] + amplified(g, k),
        "fixed_gain": lambda g, k: g[0, -1] + g[0, k] * g[k, -1] / (g[k, -1] + mean[0, k] + 1),
    }[label]
    merit = (lambda g, k: g[0, k]) if label == "partial_selection" else received
    k = max(relays, key=lambda k: merit(known, k))
    return math.log2(1 + received(snr, k)) / 2, [k]


@pytest.mark.parametrize("csi", ["perfect", "outdated", "mean"])
def test_each_protocol_equals_its_definition(run, csi):
    sweep = {"geometry": "random", "n_relays": [0, 1, 4], "snr_db": 0, "realizations": 60}
    cube = run(
        **sweep,
        allocation=list(PROTOCOLS),
        numbering="source_relay",
        target_rate=TARGET,
        csi=csi,
        keep_schedule=True,
    ).load()
    for n_relays in sweep["n_relays"]:
        draw = Scene(2010, "random", n_relays, Channel(), None, Knowledge(csi, 0.9)).draw(0)
        for label in PROTOCOLS:
            cell = cube.sel(n_relays=n_relays, allocation=label).squeeze()
            for r in range(60):
                rate, relays = by_hand(label, draw.gain[r], draw.known_gain[r], draw.mean_gain[r])
                shares = np.isin(range(n_relays + 1), [0, *relays]) / (len(relays) + 1)
                assert cell.rate.values[r] == pytest.approx(rate, rel=1e-6)
                assert cell.n_active.values[r] == len(relays)
                np.testing.assert_allclose(cell.time_share.values[r, : n_relays + 1], shares, 1e-6)


def test_a_copy_is_an_own_scheme_with_the_same_rates(run):
    copies = [{"_target_": getattr(protocols, label), "name": f"my_{label}"} for label in PROTOCOLS]
    cube = run(allocation=[*PROTOCOLS, *copies], target_rate=1, csi="perfect").squeeze()
    np.testing.assert_array_equal(cube.rate[:5], cube.rate[5:])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("csi", ["perfect", "outdated"])
def test_the_tail_and_explain_agree_with_plain_realizations(run, csi):
    sweep = {"allocation": list(PROTOCOLS), "target_rate": 1.5, "csi": csi, "realizations": 9000}
    plain, tail = run(**sweep), run(**sweep, estimator="tail", outage=0.3, out="tail.zarr")
    fields = ["probability", "lower", "upper"]
    xr.testing.assert_equal(*(rs.outage_probability(cube)[fields] for cube in (plain, tail)))
    for label in PROTOCOLS:
        cell = plain.sel(allocation=label)
        found = rs.explain(cell, 7)
        assert found.rate == pytest.approx(cell.rate.values.ravel()[7], rel=1e-6)
        assert sum(found.time_share.values()) == pytest.approx(1)
        assert ("target_rate=1.5" in repr(found)) == (label == "selection_df")


def test_one_network(cli):
    network = rs.Network.from_positions([[0, 0], [0.7, 0.1], [0.3, 0], [1, 0]])
    snr = 2 ** network.capacity(5) - 1
    for label in PROTOCOLS:
        rate, relays = by_hand(label, snr, snr, snr)
        best = rs.solve_network(
            network, 5, allocation=label, target_rate=TARGET, numbering="source_relay"
        )
        assert best.rate == pytest.approx(rate)
        assert sorted(best.time_share) == [str(k) for k in (0, *relays)]
        if label != "fixed_gain":
            solved = rs.solve(network.capacity(5), label, target_rate=TARGET)
            assert solved.rate == pytest.approx(rate)
    Path("n.csv").write_text("name,x,y\na,0,0\nb,1,0\nc,2,0\n")
    flags = "--source=a", "--destination=c", "--allocation=selection_df", "--format=json"
    assert json.loads(cli("solve", "n.csv", *flags, "--target-rate=9").out)["meets_target"] is False
    with pytest.raises(ValueError, match="needs `mean`"):
        rs.solve(network.capacity(5), "fixed_gain")
    with pytest.raises(ValueError, match="needs `target_rate`"):
        rs.solve_network(network, allocation="selection_df")


def one_link(snr, mean, positions, snr_db):
    """The first relay's mean SNR, as told and as it follows from its place."""
    distance = np.linalg.norm(positions[:, 1] - positions[:, 0], axis=1)
    if not np.allclose(snr, mean):
        return np.zeros(len(snr))
    return mean[:, 0, 1] / (10 ** (snr_db / 10) * distance**-2.5)


@pytest.mark.parametrize("numbering", ["given", "source_relay", "random"])
@pytest.mark.parametrize("geometry", ["line", "random", "parallel"])
def test_what_is_asked_for_is_in_the_order_of_the_snrs(run, geometry, numbering):
    sweep = {"geometry": geometry, "numbering": numbering, "n_relays": 3, "snr_db": [-3.3, 17]}
    np.testing.assert_allclose(run(**sweep, allocation=one_link, channel="none").rate, 1, 1e-6)


def test_snr_db_keeps_its_meaning_under_a_link_budget(run):
    radio = {"loss_at_1m_db": 40, "noise_dbm": -90, "distance_m": 100}
    sweep = {"radio": radio, "snr_db": None, "tx_power_dbm": 7, "channel": "none"}
    np.testing.assert_allclose(run(**sweep, allocation=one_link).rate, 1, 1e-6)
    assert (run(**sweep, allocation=[told], out="t.zarr").rate == 7 - 40 - 50 + 90).all()


def told(snr, snr_db):
    return np.full(len(snr), abs(snr_db))


def first(snr, uniform):
    return uniform(1)[:, 0]


def second(snr, uniform):
    return uniform(3)[:, 1]


def second_call(snr, uniform):
    uniform(1)[:] = 0
    return uniform(1)[:, 0]


def test_uniform_numbers_belong_to_the_realization(run):
    sweep = {"allocation": [first, second, second_call], "snr_db": [0, 10]}
    run(**sweep, realizations=700, chunk_size=300)
    rates = run(**sweep, realizations=9000).rate.squeeze().values
    np.testing.assert_array_equal(
        rates, run(**sweep, realizations=9000, out="t.zarr").rate.squeeze()
    )
    assert (rates[:, 0] == rates[:, 1]).all()
    assert (rates[1] == rates[2]).all()
    assert len(np.unique(rates[0, 0])) > 8900
    assert abs(np.corrcoef(rates[0, 0], rates[1, 0])[0, 1]) < 0.04
    assert abs(np.sort(rates[0, 0]) - np.linspace(0, 1, 9000)).max() < 0.02


def interfered(snr, uniform):
    return np.log2(1 + snr[:, 0, -1] / -np.log1p(-uniform(1)[:, 0]))


def test_splitting_steers_uniform_numbers(run):
    sweep = {"allocation": interfered, "n_relays": 0, "estimator": "splitting", "outage": 1e-5}
    result = rs.outage_probability(run(**sweep, splitting={"replicas": 8}), 1e-3, 0.999).squeeze()
    ratio = (2**1e-3 - 1) / 10
    assert ratio / 2 < result.lower < ratio / (1 + ratio) < result.upper


def test_what_cannot_be_given_is_refused_before_anything_is_written(run, tmp_path):
    with pytest.raises(ValueError, match="needs `positions`"):
        run(allocation=one_link, geometry="iid")
    with pytest.raises(ValueError, match="needs `target_rate`"):
        run(allocation="selection_df")
    assert not list(tmp_path.iterdir())


def fixed_df(mean, target_rate, snr_db=4.0):
    """A function that has our names for its own purposes."""
    return np.full(len(mean), target_rate + snr_db)


def parallel(n_relays, count, rng, position=0.2):
    return np.stack([np.full(n_relays, position), np.arange(n_relays)], axis=1)


def test_users_functions_with_our_names_keep_their_meaning(run, cli):
    theirs = {"_target_": fixed_df, "target_rate": 3}
    geometry = {"_target_": parallel, "position": 0.3}
    cube = run(allocation=theirs, geometry=geometry, target_rate=1)
    assert (rs.outage_rate(cube, 0.1).rate == 7).all()
    assert cube.attrs["geometry.parallel.position"] == 0.3
    run(allocation="optimal", geometry="line")
    for ours in ({"allocation": "fixed_df"}, {"geometry": "parallel"}):
        with pytest.raises(ValueError, match="was computed with"):
            run(**ours)
    with pytest.raises(ValueError, match="cannot label"):
        run(allocation=[theirs, "fixed_df"], out="t.zarr")
    run(allocation="fixed_df", out="t.zarr")
    with pytest.raises(ValueError, match="the built-in allocation=fixed_df"):
        run(allocation=theirs, out="t.zarr")


def only_direct(rng, shape, pairs):
    return np.broadcast_to(np.where((pairs == [0, pairs.max()]).all(axis=1), 1.0, 0.0), shape)


def test_a_fading_law_may_ask_for_its_pairs(run):
    cube = run(channel={"_target_": only_direct}, n_relays=[1, 3], allocation="cut_set")
    np.testing.assert_allclose(cube.rate, np.log2(11), 1e-6)


def at_target(snr, target_rate):
    return np.minimum(np.log2(1 + snr[:, 0, -1]), target_rate)


@pytest.mark.parametrize("scheme", ["selection_df", at_target])
def test_a_scheme_with_a_target_answers_for_that_alone(run, scheme):
    sweep = {"allocation": [scheme, "optimal"], "snr_db": [0, 5], "realizations": 4000}
    cube = run(**sweep, target_rate=1.5).squeeze()
    label = cube.allocation.values[0]
    assert rs.outage_probability(cube).probability.notnull().all()
    cube.to_netcdf("saved.nc")
    questions = [
        lambda cube: rs.outage_rate(cube, 0.1).rename(rate="value"),
        lambda cube: rs.outage_probability(cube, 1.4).rename(probability="value"),
        lambda cube: rs.required_snr(cube, 1, 0.1).rename(snr_db="value"),
    ]
    with warnings.catch_warnings(action="ignore"):
        for kept in (cube, xr.open_dataset("saved.nc"), cube.rate):
            for question in questions[: 2 if kept is not cube else 3]:
                result = question(kept)
                refused = result.sel(allocation=label)
                assert refused[["value", "lower", "upper"]].to_dataarray().isnull().all()
                assert refused.note.str.contains("target").all()
                assert result.sel(allocation="optimal").upper.notnull().all()
        assert rs.outage_gain(cube, "allocation", "optimal", label, 0.1).gain.isnull().all()
        doubled = rs.outage_probability(cube.assign(rate=2 * cube.rate), 1.5)
        bare = rs.mean_rate(xr.where(cube.rate < 2, 1.0, 0.0, keep_attrs=False))
        assert bare.note.str.contains("target").any() == (label == "selection_df")
        assert doubled.probability.sel(allocation=label).isnull().all()
    with pytest.raises(ValueError, match=r"target_rate=1\.5, and this run has target_rate=2"):
        run(**sweep, target_rate=2)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("outage", [0.1, 0.01])
def test_the_snr_needed_at_the_target(run, outage):
    sweep = {"geometry": "iid", "n_relays": 2, "allocation": "selection_df", "snr_db": "0:2:30"}
    cube = run("links.sd=off", **sweep, target_rate=1, realizations=40_000)
    result = rs.required_snr(cube, outage=outage, confidence=0.999).squeeze()
    truth = 10 * np.log10(-6 / np.log1p(-np.sqrt(outage)))
    assert truth - 2.5 < result.lower < truth < result.upper < truth + 2.5


def test_the_target_is_the_default_of_the_commands_and_changes_no_other_value(cli):
    command = "run", "n_relays=1", "snr_db=[0,10]", "realizations=2000", "out=s.zarr"
    cli(*command)
    assert cli("query", "s.zarr").out.startswith("Outage rate")
    for rate in (1, 2):
        done = cli(*command, f"target_rate={rate}")
        assert "Nothing to compute" in done.err
        assert done.out == cli("query", "s.zarr").out == cli("query", "s.zarr", "--rate", rate).out
    assert cli("query", "s.zarr", "--outage", 0.1).out.startswith("Outage rate")
    assert "outage_probability.pdf" in cli("plot", "s.zarr").err
    figure = rs.plot(rs.open_results("s.zarr"))
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_yscale()) == ("SNR (dB)", "log")


def test_a_multirun_over_the_target_answers_each_at_its_own(cli):
    sweep = "n_relays=1", "snr_db=10", "realizations=2000", "allocation=[selection_df,direct]"
    done = cli("run", "-m", *sweep, "target_rate=1,2", "out=study")
    assert done.out == cli("query", "study").out
    rows = json.loads(cli("query", "study", "--format=json").out)
    assert [(row["target_rate"], row["rate"]) for row in rows] == [(1, 1), (1, 1), (2, 2), (2, 2)]
    assert rows[3]["probability"] == pytest.approx(1 - np.exp(-0.3), abs=0.04)
    assert cli("plot", "study", "-x", "target_rate").code == 0
    assert cli("status", "study", "--verify").code == 0
    with pytest.raises(ValueError, match="lost its label"):
        rs.outage_probability(rs.open_results("study").sel(target_rate=1, drop=True))


def on_or_off(snr, target_rate):
    return target_rate * (np.log2(1 + snr[:, 0, -1]) >= target_rate)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_snr_needed_for_each_target_of_a_multirun(run):
    for rate in (0.7, 2):  # the first is rounded down when it is stored
        run(allocation=[on_or_off, "direct"], target_rate=rate, snr_db="0:2:20", out="study")
    cube = rs.open_results("study")
    result = rs.required_snr(cube, outage=0.3).squeeze()
    truth = 10 * np.log10((2**result.target_rate - 1) / -np.log(0.7))
    assert ((result.lower < truth) & (truth < result.upper) & (result.upper < truth + 4)).all()
    figure = rs.plot(cube, "required_snr", outage=0.3, x="target_rate")
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), result.snr_db[:, 0])


@pytest.mark.parametrize("estimator", ["monte_carlo", "tail"])
def test_precision_judges_the_probability(run, estimator):
    sweep = {"n_relays": 0, "snr_db": [0, 15, 20], "realizations": 2000, "outage": 0.05}
    cube = run(**sweep, target_rate=1, precision=0.1, estimator=estimator)
    with warnings.catch_warnings(action="ignore"):
        result = rs.outage_probability(cube).squeeze()
    widths = ((result.upper - result.lower) / 2 / result.probability).values
    assert ((widths[1:] > 0.07) & (widths[1:] <= 0.1)).all()
    assert result.realizations[0] == 2000
    assert ("beyond the tail" in result.note[0].item()) == (estimator == "tail")
