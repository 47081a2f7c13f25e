"""The classic schemes and the cut-set bound."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import oracle
import relaysweep as rs
import scheme_oracle
from relaysweep.network.channel import Channel
from relaysweep.network.scene import Scene
from relaysweep.schemes import table

SCHEMES = [label for label in table.SCHEMES if label not in table.PROTOCOLS]
CLASSIC = ["direct", "multihop", "best_relay", "repetition", "amplify", "cut_set"]
TWO_RELAYS = np.array([[0, 15, 3, 1], [15, 0, 7, 2], [3, 7, 0, 31], [1, 2, 31, 0]])
RATES = {"direct": 1, "multihop": 1.428571, "best_relay": 1, "repetition": 0.666667}
RATES |= {"amplify": 1.109723, "optimal": 1.946152, "cut_set": 2.082258}
# A line of 4 at 10 dB: the outage rate at 1e-3 and the mean rate, from NumPy and HiGHS.
LINE = {"cut_set": (2.998, 4.560), "optimal": (2.799, 4.329), "multihop": (2.174, 3.573)}
LINE |= {"equal": (2.066, 3.707), "amplify": (1.450, 2.664), "best_relay": (1.445, 2.764)}
LINE |= {"repetition": (0.607, 1.134), "direct": (0.014, 2.906)}


def snrs(capacity):
    return np.expm1(capacity * np.log(2)) * (1 - np.eye(capacity.shape[-1]))


@pytest.mark.parametrize("scheme", RATES)
def test_one_network(scheme):
    assert rs.solve(np.log2(1 + TWO_RELAYS), scheme).rate == pytest.approx(RATES[scheme], abs=1e-6)


@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("scheme", CLASSIC)
def test_against_the_definitions(scheme, kind):
    for n_relays in (0, 1, 2, 4, 8):
        capacity = oracle.networks(n_relays, 11, n_relays, kind)
        found = rs.solve(capacity, scheme)
        slow = [getattr(scheme_oracle, scheme)(own) for own in snrs(capacity)]
        np.testing.assert_allclose(found.rate, slow, rtol=1e-9, atol=1e-12)
        assert ((found.order >= 0).sum(axis=1) == found.n_active).all()
        assert ((found.time_share[:, 1:] > 0).sum(axis=1) == found.n_active).all()
        assert (found.time_share.sum(axis=1) <= 1 + 1e-9).all()


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_multihop_follows_the_numbering(kind):
    capacity = oracle.networks(5, 20, 5, kind)
    found = rs.solve(capacity, "multihop", "optimal")
    slow = [scheme_oracle.multihop(own, any_order=True) for own in snrs(capacity)]
    np.testing.assert_allclose(found.rate, slow, rtol=1e-12)
    for links, rate, order, shares in zip(
        capacity, slow, found.order, found.time_share, strict=True
    ):
        carried = scheme_oracle.delivered(links, [0, *order[order >= 0]], shares, False)
        assert carried == pytest.approx(rate, abs=1e-9)


@pytest.mark.parametrize("kind", [*oracle.KINDS, "wide"])
def test_the_bounds_time_shares_carry_it_across_every_cut(kind):
    capacity = oracle.networks(3, 200, 6, kind).clip(max=400)
    found = rs.solve(capacity, "cut_set")
    for g, rate, shares in zip(snrs(capacity), found.rate, found.time_share, strict=True):
        # A slot can be too short to show beside the others, so each gets a trifle.
        assert (scheme_oracle.cut_table(g) @ (shares + 1e-12)).min() >= rate * (1 - 1e-7)
        assert shares.sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", [*oracle.KINDS, "wide"])
def test_the_inequalities(kind):
    capacity = oracle.networks(1, 3000, 5, kind).clip(max=400)
    rate = {scheme: rs.solve(capacity, scheme).rate for scheme in SCHEMES}
    rate["any order"] = rs.solve(capacity, numbering="optimal").rate
    for chain in (
        ["direct", "multihop", "optimal", "any order", "cut_set"],
        ["best_relay", "equal", "optimal"],
        ["repetition", "any order"],
        ["amplify", "cut_set"],
    ):
        rates = np.array([rate[scheme] for scheme in chain])
        assert (rates[:-1] <= rates[1:] * (1 + 1e-10)).all(), chain


@pytest.mark.slow
def test_the_bound_for_16_relays():
    capacity = oracle.networks(2, 1, 16, "line")
    slow = scheme_oracle.cut_set(snrs(capacity[0]))
    assert rs.solve(capacity, "cut_set").rate == pytest.approx(slow, rel=1e-8)


def test_refusals(run):
    with pytest.raises(ValueError, match="limit is 18 relays"):
        rs.solve(np.ones((21, 21)), "cut_set")
    with pytest.raises(ValueError, match="limit is 18 relays"):
        run(n_relays=[4, 19], allocation=["optimal", "cut_set"])
    with pytest.raises(ValueError, match=r"Give log2\(1 \+ snr\)"):
        rs.solve(np.full((3, 3), 2000), "amplify")
    assert (
        rs.solve(1 + 2000 * np.eye(3), "cut_set").rate == rs.solve(np.ones((3, 3)), "cut_set").rate
    )


def test_a_sweep_is_solve_on_the_same_channels(run):
    cube = run(n_relays=3, allocation=CLASSIC, snr_db=[-20, 10], keep_schedule=True).squeeze()
    gain = Scene(2010, "line", 3, Channel()).draw(0).gain[:500]
    for scheme in CLASSIC:
        for snr_db in (-20, 10):
            own = cube.sel(allocation=scheme, snr_db=snr_db)
            found = rs.solve(np.log2(1 + 10 ** (snr_db / 10) * gain), scheme)
            np.testing.assert_allclose(own.rate, found.rate, rtol=1e-6)
            np.testing.assert_array_equal(own.n_active, found.n_active)
            np.testing.assert_allclose(own.time_share, found.time_share, atol=1e-6)


def test_the_line_of_four(run):
    cube = run(n_relays=4, allocation=list(LINE), realizations=300_000).squeeze()
    outage, mean = np.transpose(list(LINE.values()))
    np.testing.assert_allclose(rs.outage_rate(cube).rate, outage, atol=0.035)
    np.testing.assert_allclose(cube.rate.mean("realization"), mean, atol=0.01)


@pytest.mark.parametrize(
    ("estimator", "outage"),
    [("monte_carlo", 0.01), pytest.param("splitting", 1e-8, marks=pytest.mark.slow)],
)
def test_closed_forms_under_rayleigh_fading(run, estimator, outage):
    schemes = ["direct", "best_relay", "repetition"]
    sweep = {"n_relays": [1, 3], "realizations": 100_000, "splitting": {"replicas": 8}}
    cube = run(**sweep, allocation=schemes, estimator=estimator, outage=outage)
    result = rs.outage_rate(cube, outage, 0.999).squeeze()
    for scheme in schemes:
        for n_relays in (1, 3):
            own = result.sel(allocation=scheme, n_relays=n_relays)
            ends = (float(own.lower), float(own.upper))
            low, high = (scheme_oracle.rayleigh_outage(scheme, n_relays, 10, end) for end in ends)
            assert 0.7 * outage < low < outage < high < 1.4 * outage


@pytest.mark.slow
def test_multihop_takes_70_percent_longer_as_draper_et_al_report():
    places = np.random.default_rng(0).random((600, 50, 2))
    places[:, 0], places[:, -1] = 0.2, 0.8
    squared = ((places[:, :, None] - places[:, None]) ** 2).sum(axis=-1) + np.eye(50)
    capacity = np.log2(1 + 1 / squared)
    slow, fast = (1 / rs.solve(capacity, own, "optimal").rate for own in ("multihop", "optimal"))
    assert slow.mean() / fast.mean() == pytest.approx(1.697, abs=0.01)


@pytest.mark.parametrize(
    "sweep",
    [
        {"geometry": "random", "numbering": "source_relay", "channel": {"link_failure": 0.2}},
        {"numbering": "optimal", "solver": {"max_nodes": 5}, "channel": "rician"},
    ],
)
def test_the_tail_gives_the_same_answers(run, sweep):
    sweep = sweep | {"n_relays": 5, "allocation": CLASSIC, "snr_db": [0, 20], "outage": 0.02}
    sweep |= {"realizations": 5000}
    cubes = [run(**sweep, estimator=own, out=f"{own}.zarr") for own in ("tail", "monte_carlo")]
    tail, full = (rs.outage_rate(cube, 0.02, 0.999) for cube in cubes)
    xr.testing.assert_equal(tail[["rate", "lower", "upper"]], full[["rate", "lower", "upper"]])
    assert (abs(tail.mean_active - full.mean_active) <= 5 * tail.mean_active_error + 0.03).all()


def test_tables_and_plots_mark_the_bound(run, cli):
    cube = run(allocation=["optimal", "cut_set"], snr_db=[0, 10], realizations=5000)
    assert cli("query", "s.zarr").out.count("cut_set (bound)") == 2
    assert "cut_set (bound)" in cli("query", "s.zarr", "--sel", "allocation=cut_set").out
    assert (
        "cut_set (bound) over" in cli("query", "s.zarr", "--gain", "allocation=cut_set,optimal").out
    )
    rows = json.loads(cli("query", "s.zarr", "--format", "json").out)
    assert {(row["allocation"], row["is_bound"]) for row in rows} == {
        ("optimal", False),
        ("cut_set", True),
    }
    assert "cut-set bound" in [text.get_text() for text in rs.plot(cube).legends[0].get_texts()]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", CLASSIC)
def test_explain_on_a_users_network(run, cli, scheme):
    network = rs.Network.from_links(10 * np.log10(TWO_RELAYS + np.eye(4)), names=list("sabd"))
    run(network=network, allocation=scheme, snr_db=0, channel="none", realizations=3)
    told = json.loads(cli("explain", "s.zarr", "--format", "json", "-o", "a.svg").out)
    assert told["rate"] == pytest.approx(RATES[scheme], abs=1e-6)
    assert (told["proven_optimal"], "is_bound" in told) == (False, scheme == "cut_set")
    assert "optimal" not in cli("explain", "s.zarr").out


def test_solve_shows_them_beside_its_answer(cli):
    rows = [f"n{i},n{j},{TWO_RELAYS[i, j]}" for i in range(4) for j in range(4) if i != j]
    Path("links.csv").write_text("\n".join(["from,to,snr", *rows]))
    words = (
        "solve",
        "links.csv",
        "--source",
        "n0",
        "--destination",
        "n3",
        "--quantity",
        "snr_linear",
    )
    told = json.loads(cli(*words, "--format", "json").out)
    names = {scheme: f"{scheme}_rate" for scheme in CLASSIC} | {"cut_set": "cut_set_bound"}
    for scheme, name in names.items():
        assert told[name] == pytest.approx(RATES[scheme], abs=1e-6)
    assert "cut-set bound        2.082258" in cli(*words).out
    assert "rate 1.109723" in cli(*words, "--allocation", "amplify").out
