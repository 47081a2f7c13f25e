"""What a referee looks at: legends, panels, words, and points that rest on little."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import relaysweep as rs
from relaysweep.figures import plot as module
from relaysweep.figures.formula import Formula

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SCHEMES = ["optimal", "equal", "multihop", "best_relay", "cut_set"]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def assert_nothing_collides(figure):
    figure.draw_without_rendering()
    texts = [text for ax in figure.axes for text in (ax.title, ax.xaxis.label, ax.yaxis.label)]
    shown = [text for text in (*texts, *figure.texts) if text.get_text()]
    boxes = [each.get_window_extent() for each in (*shown, *figure.legends)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())


@pytest.fixture
def line(study):
    return rs.open_results(study).sel(geometry="line")


@pytest.fixture
def drawn(monkeypatch):
    """The figures that the command makes."""
    figures, draw = [], module.draw
    monkeypatch.setattr(module, "draw", lambda *given: figures.append(draw(*given)) or figures[-1])
    return figures


@pytest.mark.parametrize("style", ["screen", "column"])
def test_one_dimension_gives_the_colour_and_the_other_the_dash(run, style):
    cube = run(allocation=SCHEMES, n_relays=[1, 2, 4], snr_db=[0, 10])
    figure = rs.plot(cube, lines=["allocation", "n_relays"], outage=0.1, style=style)
    lines = np.array(figure.axes[0].lines).reshape(5, 3)
    colours = np.vectorize(lambda each: each.get_color())(lines)
    markers = np.vectorize(lambda each: each.get_marker())(lines)
    assert (colours == colours[:, :1]).all()
    assert (markers == markers[0]).all()
    assert (len(set(colours[:, 0])), len(set(markers[0]))) == (5, 3)
    assert legend(figure)[4:] == ["cut-set bound", "N = 1", "N = 2", "N = 4", "95% interval"]
    assert_nothing_collides(figure)


def test_two_dimensions_of_panels_make_rows_and_columns_in_words(cli, drawn):
    grid = "channel.path_loss_exponent=2,3", "links.rd.shadowing_db=0,4,8"
    cli("run", "-m", *grid, "n_relays=1:14", "snr_db=0,10", "realizations=50", "out=study")
    cli("plot", "study", "--outage=0.5", "--lines", "n_relays")
    cli("plot", "study", "--mean", "-x", "channel.path_loss_exponent", "--sel", "n_relays=2")
    panels, along = drawn
    assert panels.axes[0].get_subplotspec().get_geometry()[:2] == (2, 3)
    title = panels.axes[5].get_title().replace("\n", " ")
    assert title == "path-loss exponent 3, relay-destination shadowing 8 dB"
    assert len({each.get_color() for each in panels.axes[0].lines}) == 14
    assert along.axes[0].get_xlabel() == "Path-loss exponent"
    assert_nothing_collides(panels)


def test_a_tall_legend_is_not_cut(run):
    figure = rs.plot(run(n_relays=[1, 2], snr_db="0:30"), x="n_relays", lines="snr_db", outage=0.1)
    assert_nothing_collides(figure)


def test_an_option_that_two_functions_share_is_named_once_as_typed(cli, drawn):
    Path("mine.py").write_text(
        "def at(n, count, rng, x): return [[x, 0.0]]\n"
        "def above(n, count, rng, x): return [[x, 0.3]]\n"
    )
    grid = "geometry._target_=mine.at,mine.above", "geometry.x=0.2,0.5"
    cli("run", "-m", *grid, "n_relays=1", "snr_db=10", "realizations=200", "out=s", "cluster=local")
    assert cli("plot", "s", "--mean", "-x", "geometry.x").code == 0
    (ax,) = drawn[0].axes
    assert (ax.get_xlabel(), sorted(legend(drawn[0])[:2])) == ("geometry.x", ["above", "at"])
    means = rs.mean_rate(rs.open_results("s")).rate
    for label, each in zip(legend(drawn[0]), ax.lines, strict=False):
        for x, y in each.get_xydata():
            assert y == means.sel({"geometry": label, f"geometry.{label}.x": x}).max()


@pytest.mark.parametrize(
    ("files", "noise", "names"),
    [
        (["a.csv", "b.csv"], "-90", ["a.csv", "b.csv"]),
        (["a.csv", "b.csv"], "-90,-80", ["a.csv", "b.csv"]),
        (["x/a.csv", "y/a.csv"], "-90", ["a.csv (1)", "a.csv (2)"]),
    ],
)
def test_network_files_are_labelled_by_their_names(cli, drawn, files, noise, names):
    for k, file in enumerate(map(Path, files)):
        file.parent.mkdir(exist_ok=True)
        file.write_text(f"from,to,rssi_dbm\ns,r,-7{k}\nr,d,-70\ns,d,-85\n")
    network = f"network.path={','.join(files)}", "network.source=s", "network.destination=d"
    cli("run", "-m", *network, f"network.noise_dbm={noise}", "realizations=100", "out=s")
    assert cli("plot", "s", "--mean", "--lines", "network.path").code == 0
    assert sorted(legend(drawn[0])[:2]) == names


def test_every_question_is_drawn_from_the_command(study, cli, drawn):
    for flags, ylabel in {
        "--mean": "Mean rate (bit/channel use)",
        "--throughput": "Throughput (bit/channel use)",
        "--throughput -x rate": "Throughput (bit/channel use)",
        "--rate 2 --outage 0.1": "SNR needed (dB)",
        "--rate 2,3 --outage 0.1 -x rate": "SNR needed (dB)",
        "--rate 2 --outage 0.1,0.01 -x outage": "SNR needed (dB)",
        "--gain allocation=optimal,equal --mean": "Gain in mean rate (bit/channel use)",
    }.items():
        done = cli("plot", study, "--sel", "geometry=line", *flags.split(), "-o", "p.tex")
        assert done.code == 0, done.err
        assert drawn[-1].axes[0].get_ylabel().replace("\n", " ") == ylabel
        assert np.isfinite(drawn[-1].axes[0].lines[0].get_ydata()).any()


def test_words_and_limits_of_ones_own(study, cli, drawn):
    flags = "--xlabel", r"$\bar\gamma$", "--ylabel", "5$ or \\bad{$", "--title", "Ours"
    done = cli(
        "plot",
        study,
        *flags,
        "--xlim",
        "-5",
        "15",
        "--ylim",
        "0,none",
        "--style=column",
        "--sel",
        "geometry=line",
    )
    (ax,) = drawn[0].axes
    assert (done.code, ax.get_xlim(), ax.get_ylim()[0]) == (0, (-5, 15), 0)
    assert (ax.get_xlabel(), drawn[0].get_suptitle()) == (r"$\bar\gamma$", "Ours")
    assert "logarithmic" in cli("plot", study, "--rate=2", "--ylim", 0, 1).err
    assert "no pair" in cli("plot", study, "--xlim", 1).err


def test_a_result_is_drawn_as_its_cube_is_and_never_in_stale_units(line):
    def values(figure):
        return np.array([each.get_ydata() for each in figure.axes[0].lines])

    result = rs.outage_rate(line, 3e-4)
    ours, theirs = rs.plot(line, outage=3e-4), rs.plot(result)
    np.testing.assert_array_equal(values(ours), values(theirs))
    assert legend(ours) == legend(theirs)
    assert theirs.axes[0].get_ylabel() == "Outage rate (bit/channel use)"
    for scaled in (result[["rate", "lower", "upper"]] * 20, result.rate * 20):
        figure = rs.plot(scaled.sel(n_relays=1))
        np.testing.assert_allclose(values(figure)[0], 20 * values(ours)[0])
        assert "bit" not in figure.axes[0].get_ylabel()
    with pytest.raises(ValueError, match="Change all three alike"):
        rs.plot(result.assign(rate=result.rate * 20))
    with pytest.raises(ValueError, match="already a result"):
        rs.plot(result, outage=0.1)


def test_points_of_few_outages_are_marked_and_remarks_leave_a_column(run, capsys):
    cube = run(n_relays=0, snr_db="10:10:60", realizations=4000)
    outages = (cube.rate < 1).sum("realization").values.ravel()
    few = (outages > 0) & (outages < 10)
    figure = rs.plot(cube, rate=1, style="column")
    solid, _, hollow = figure.axes[0].lines
    assert few.any()
    assert (np.isfinite(solid.get_ydata()) == (outages >= 10)).all()
    np.testing.assert_allclose(hollow.get_ydata(), outages[few] / 4000)
    assert figure.axes[0].get_ylim()[0] > outages[few].min() / 4000 / 2
    assert legend(figure) == ["95% interval", "fewer than 10 outages"]
    assert "left out: too few realizations" in capsys.readouterr().err


def test_formulas_have_special_functions_and_sums():
    x = np.array([1.0, 2.0, 4.0])
    for text, values in {
        "K1(x) + besseli(2, x) - J0(x)": special.k1(x) + special.iv(2, x) - special.j0(x),
        "E1(x) + expint(x) + Ei(x)": 2 * special.exp1(x) + special.expi(x),
        "sum(k, 1, x, sum(j, 0, k, binom(k, j)))": [2, 6, 30],
    }.items():
        np.testing.assert_allclose(Formula(text)({"x": x}), values)
    for text in ("sum(k, 0, 1e300, k)", "sum(1, 2)"):
        with pytest.raises(ValueError, match="sum"):
            Formula(text)({})
