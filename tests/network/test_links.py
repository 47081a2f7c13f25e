"""Classes of links, geometries of relays that are alike, and link budgets."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import relaysweep as rs
from relaysweep.settings.compose import Composer
from relaysweep.settings.validate import validate

MIXED = [
    *("links.sd.gain_db=-8", "links.sd.shadowing_db=4", "links.sr.fading=rician", "links.sr.k=2"),
    *("links.rr.fading=none", "links.rr.link_failure=0.3", "links.rr.path_loss_exponent=2"),
    *("links.rd.fading=nakagami", "links.rd.m=0.7", "links.rd.gain_db=2"),
]
RADIO = ["radio.carrier_ghz=2.4", "radio.bandwidth_hz=1e6", "radio.noise_figure_db=6"]
# Of 2 relays: a link of each class.
ENDS = {"sd": (0, 3), "sr": (0, 2), "rr": (1, 2), "rd": (1, 3)}


def settings_of(*words, **given):
    composer = Composer()
    (job,) = composer.jobs(words, multirun=False)
    return validate(composer.tree(job | given))


def draw_of(*words, block=0, **given):
    settings = settings_of("n_relays=2", *words, **given)
    return settings.model.scene(settings.cells[0]).draw(block)


def test_each_class_has_its_own_law():
    gain = np.concatenate([draw_of(*MIXED, block=block).gain for block in range(3)])
    np.testing.assert_array_equal(gain, gain.swapaxes(1, 2))
    sd, sr, rr, rd = (gain[:, i, j] for i, j in ENDS.values())
    assert stats.kstest(sr / 1.5**2.5 * 6, stats.ncx2(2, 4).cdf).pvalue > 1e-3
    assert stats.kstest(rd / 1.5**2.5 / 10**0.2 * 0.7, stats.gamma(0.7).cdf).pvalue > 1e-3
    assert np.unique(rr) == pytest.approx([0, 9])
    assert (rr == 0).mean() == pytest.approx(0.3, abs=0.015)
    assert sd.mean() == pytest.approx(10**-0.8, rel=0.06)
    assert np.var(10 * np.log10(sd)) == pytest.approx(5.57**2 + 4**2, rel=0.06)
    assert abs(np.corrcoef([sd, sr, rr, rd]) - np.eye(4)).max() < 0.04


@pytest.mark.parametrize("geometry", ["line", "random", "iid", "parallel"])
@pytest.mark.parametrize("name", ENDS)
def test_a_change_to_one_class_leaves_the_draws_of_the_others(geometry, name):
    base = f"geometry={geometry}", "channel.shadowing_db=2", "channel.link_failure=0.1"
    others = [word for word in MIXED if f".{name}." not in word]
    before = draw_of(*base, *others).gain
    changes = "=off", ".fading=nakagami", ".shadowing_db=0", ".link_failure=0", ".gain_db=1"
    for change in changes:
        after = draw_of(*base, *others, f"links.{name}{change}").gain
        for other, (i, j) in ENDS.items():
            assert (after[:, i, j] == before[:, i, j]).all() == (other != name)


def test_mean_gains():
    def means(*words, **given):
        return [draw_of(*words, **given).mean_gain[0, i, j] for i, j in ENDS.values()]

    assert means("geometry=iid", "links.sd=off", "links.rd.gain_db=10") == pytest.approx(
        [0, 1, 1, 10]
    )
    assert means("geometry=parallel") == pytest.approx([1, 2**2.5, 10**2.5, 2**2.5])
    placed = "geometry.position=0.2", "geometry.offset=0.6", "geometry.spacing=0.5"
    assert means(*placed, "channel.path_loss_exponent=2") == pytest.approx([1, 2.5, 4, 1])
    measured = rs.Network.from_links(10 * np.log10(np.arange(1, 17).reshape(4, 4)))
    mean = draw_of("links.sd=off", "links.rr.gain_db=10", network=measured).mean_gain[0]
    assert mean == pytest.approx(
        np.array([[0, 2, 3, 0], [5, 0, 70, 8], [9, 100, 0, 12], [0, 14, 15, 0]])
    )


def test_the_ways_to_write_them_agree():
    Path("a.yaml").write_text(
        "geometry: parallel\ngeometry.position: 0.3\nlinks:\n  sd: off\n  sr: {gain_db: 3}\n"
    )
    Path("b.yaml").write_text(
        "geometry: {name: parallel, position: 0.3}\nlinks.sd: false\nlinks.sr.gain_db: 3\n"
    )
    words = "links.sr.gain_db=3", "links.sr=on", "links.sd=off", "links.sd.gain_db=5"
    python = {"links": {"sd": False, "sr": {"gain_db": 3}}, "geometry": {"position": 0.3}}
    first, *others = (
        each.result_changing()
        for each in (
            settings_of("a.yaml"),
            settings_of("b.yaml", "geometry=parallel"),
            settings_of(*words, "geometry.position=0.3", "geometry=parallel"),
            settings_of(**python),
        )
    )
    assert all(each == first for each in others)
    assert (first["links.sd"], first["geometry.parallel.position"]) == ("off", 0.3)
    assert (
        settings_of(
            "a.yaml", "geometry=line", "links.sd=on", "links.sr.gain_db=0"
        ).result_changing()
        == settings_of().result_changing()
    )


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("links.sd=off links.sr=off links.rr=off links.rd=off", "nothing reaches"),
        ("links.sd=off links.rd=off", "nothing reaches"),
        ("links=off", "group of settings"),
        ("links.ds=off", "class of links"),
        ("links.sd=rician", "links.sd"),
        ("links.sr.gain=3", "gain_db"),
        ("links.sr.k=3", "Add links.sr.fading=rician"),
        ("links.sr.link_failure=2", "out of range"),
        ("links.sr.fading=rician csi=outdated", "not for links.sr.fading=rician"),
        ("geometry=line geometry.position=0.3", "belongs to geometry=parallel"),
        ("geometry=parallel geometry.postion=0.3", "position, offset and spacing"),
        ("geometry=parallel geometry.position=1", "path loss is undefined"),
        ("geometry=parallel geometry.position=0.1:0.1:0.9", "-m geometry.position"),
        ("tx_power_dbm=0 snr_db=0:5:30", "both given"),
        ("tx_power_dbm=0", "radio.carrier_ghz or radio.loss_at_1m_db"),
        ("radio.noise_dbm=-90", "Give tx_power_dbm"),
        ("tx_power_dbm=0 radio.carrier_ghz=2 radio.loss_at_1m_db=40", "one way"),
        ("tx_power_dbm=0 radio.carrier_ghz=2", "needs the noise"),
        ("tx_power_dbm=0 radio.carrier_ghz=2.4e9", "out of range"),
        ("tx_power_dbm=0 radio.carrier_ghz=2 radio.noise_dbm=-90", "radio.distance_m"),
        (
            "tx_power_dbm=0 radio.carrier_ghz=2 radio.noise_dbm=-94 radio.bandwidth_hz=1e7",
            "of 10 gives",
        ),
        ("geometry=iid channel.max_range=0.6", "leaves none"),
        ("target_rate=0", "out of range"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(cli, words, said):
    done = cli("run", *words.split())
    assert (done.code, said in done.err, len(done.err.splitlines())) == (2, True, 1), done.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("geometry", ["line", "random", "parallel"])
def test_the_tail_has_the_bits_of_plain_realizations(run, geometry):
    schemes = ["optimal", "equal", "multihop", "best_relay", "cut_set", "fixed_gain"]
    sweep = {"geometry": geometry, "n_relays": 3, "allocation": schemes, "realizations": 10_000}
    sweep |= {"numbering": ["average_descending", "optimal"], "outage": 0.01}
    for k, words in enumerate([MIXED, [*MIXED[2:], "links.sd=off"]]):
        plain, tail = (
            rs.outage_rate(run(*words, **sweep, estimator=name, out=f"{name}{k}.zarr"), 0.01)
            for name in ("monte_carlo", "tail")
        )
        xr.testing.assert_equal(*(each[["rate", "lower", "upper"]] for each in (plain, tail)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        MIXED,
        [*MIXED[2:], "links.sd=off", "geometry=parallel", "allocation=fixed_df"],
        [*MIXED[2:], "links.sd=off", "geometry=random", *RADIO, "radio.distance_m=300"],
        [
            "links.sd=off",
            "links.rd.shadowing_db=5",
            "links.sr.link_failure=0.001",
            "csi=outdated",
            "allocation=partial_selection",
            "channel.link_failure=0",
        ],
        ["channel=none", "links.rd.fading=rayleigh", "links.sd.link_failure=1", "geometry=iid"],
    ],
)
def test_splitting_agrees_with_plain_realizations(run, words):
    sweep = {"snr_db": None, "tx_power_dbm": 5} if RADIO[0] in words else {}
    run(*words, **sweep, realizations=2_000_000)
    cube = run(*words, **sweep, estimator="splitting", outage=1e-3, splitting={"replicas": 12})
    plain, split = (
        rs.outage_rate(cube, [1e-2, 2e-3], 0.999, estimator=name)
        for name in ("monte_carlo", "splitting")
    )
    assert ((split.lower < plain.upper) & (plain.lower < split.upper)).all()
    assert (split.upper < 1.3 * split.lower).all()


def test_a_multirun_has_the_dimensions_that_were_typed(cli):
    sweep = "n_relays=2", "snr_db=10", "realizations=3000", "outage=0.1", "geometry=parallel"
    grid = "geometry.position=0.3:0.2:0.5", "links.sd=on,off", "links.rd.gain_db=0,3"
    assert cli("run", "-m", *sweep, *grid, "out=study").code == 0
    cube = rs.open_results("study")
    assert cube["geometry.position"].values.tolist() == [0.3, 0.5]
    assert sorted(cube["links.sd"].values) == ["off", "on"]
    assert cube["links.rd.gain_db"].values.tolist() == [0, 3]
    assert (cube.rate.sel({"links.sd": "on"}) >= cube.rate.sel({"links.sd": "off"})).all()
    assert (rs.outage_gain(cube, "links.rd.gain_db", 3, 0, 0.1).lower > 0).all()
    one = "geometry.position=0.3", "links.sd=off", "links.rd.gain_db=3", "geometry.offset=0"
    assert "matches the stored rate" in cli("explain", "study", "--sel", *one, "-o", "a.png").out


def test_a_link_budget_is_a_shift_of_the_snr(run, cli):
    snr = 0 - 20 * np.log10(4 * np.pi * 2.4e9 / 299_792_458) - 25 * np.log10(300) + 174 - 60 - 6
    sweep = {
        "realizations": 5000,
        "geometry": ["line", "random"],
        "allocation": ["optimal", "fixed_gain"],
    }
    plain = run(**sweep, snr_db=[snr, snr + 5, snr + 10], out="plain.zarr")
    cube = run(*RADIO, "radio.distance_m=300", **sweep, snr_db=None, tx_power_dbm="0:5:10")
    np.testing.assert_allclose(cube.rate, plain.rate, rtol=1e-5)
    assert "snr_db" not in cube.coords
    assert xr.open_zarr("s.zarr", consolidated=False).tx_power_dbm.attrs["units"] == "dBm"
    cell = cube.sel(geometry="line", allocation="optimal")
    with pytest.warns(UserWarning, match="sweep above 10 dBm"):
        rs.required_snr(cell, 20, 0.1)
    assert rs.plot(cell, outage=0.1).axes[0].get_xlabel() == "Transmit power (dBm)"
    assert "tx_power_dbm=5" in repr(rs.explain(cell.sel(tx_power_dbm=5)))
    row = json.loads(cli("query", "s.zarr", "--sel", "tx_power_dbm=5", "--format=json").out)[0]
    assert [row[f"{name}_bps"] for name in ("rate", "lower")] == [
        1e6 * row["rate"],
        1e6 * row["lower"],
    ]
    for command in ("query", "status"):
        assert "snr_db" not in cli(command, "s.zarr").out
    assert "one cube cannot hold both" in cli("query", ".").err
    with pytest.raises(ValueError, match="radio"):
        run(**sweep)


def test_solve_takes_classes_and_a_budget(cli, run):
    Path("site.csv").write_text("name,x (km),y (km)\na,0,0\nb,0.1,0.02\nc,0.2,-0.01\nd,0.3,0\n")
    where = "solve", "site.csv", "--source=a", "--destination=d", "--format=json"
    radio = [word.removeprefix("radio.") for word in RADIO]
    done = cli(*where, "--tx-power-dbm=4", "--radio", *radio, "--links", "sd=off", "rd.gain_db=-2")
    assert "over 300 m" in done.err
    solved = json.loads(done.out)
    network = rs.read_network("site.csv", source="a", destination="d")
    words = *RADIO, "links.sd=off", "links.rd.gain_db=-2", "channel=none", "numbering=optimal"
    cube = run(*words, network=network, snr_db=None, tx_power_dbm=4, realizations=1)
    assert solved["rate"] == pytest.approx(cube.rate.values.item())
    assert (solved["direct_rate"], solved["rate_bps"]) == (0, 1e6 * solved["rate"])
    assert rs.explain(cube).rate == pytest.approx(solved["rate"])
    assert "as it stands" in cli(*where, "--links", "sr.shadowing_db=3").err
    assert "Leave out one" in cli(*where, "--snr-db=3", "--radio", *radio).err


def test_a_class_that_inherits_is_labelled_with_what_it_inherits(cli):
    grid = "links.sr.fading=null,none,rayleigh,rician", "links.sd.shadowing_db=null,4"
    assert cli("run", "-m", *grid, "n_relays=1", "snr_db=10", "realizations=50", "out=s").code == 0
    cube = rs.open_results("s")
    assert sorted(cube["links.sr.fading"].values) == ["none", "rayleigh", "rician"]
    assert cube["links.sd.shadowing_db"].values.tolist() == [0, 4]
    assert cli("query", "s", "--sel", "links.rd.fading=rayleigh", "links.rr=on").code == 0
    assert cli("query", "s", "--sel", "links.rd.fading=none").code == 2


def test_only_rates_in_their_own_units_get_bit_rates(run):
    cube = run(*RADIO, "radio.distance_m=300", snr_db=None, tx_power_dbm=[0, 5])
    columns = list(rs.table(rs.throughput(cube, 1)))
    assert columns[:3] + columns[-3:] == [
        f"{name}{unit}" for unit in ("", "_bps") for name in ("throughput", "lower", "upper")
    ]
    result = rs.mean_rate(cube)
    assert "rate_bps" in rs.table(result.sel(tx_power_dbm=5))
    result["rate"] *= 20
    for scaled in (result, rs.outage_rate(cube.assign(rate=cube.rate * 1e6), 0.1)):
        assert "rate_bps" not in rs.table(scaled)
