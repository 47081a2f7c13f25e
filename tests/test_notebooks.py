"""What a notebook's user has: schedules with names, `explain`, tables, pictures and a bar."""

import itertools
import json
import os
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
import xarray as xr
from matplotlib.path import Path as Segment
from nbclient import NotebookClient

import relaysweep as rs

HARBOUR = Path(__file__).parents[1] / "workflows/networks/harbour_links.csv"


@pytest.mark.parametrize("file", [HARBOUR, HARBOUR.with_name("harbour_positions.csv")])
def test_solve_network_is_the_command(cli, file):
    noise = {"noise_dbm": -100} if file == HARBOUR else {}
    best = rs.solve_network(rs.read_network(file, "gate", "lighthouse", **noise))
    words = ["solve", file, "--source", "gate", "--destination", "lighthouse"]
    words += ["--noise-dbm", -100] if noise else []
    told = json.loads(cli(*words, "--format", "json").out)
    slots = [(slot["node"], slot["time_share"]) for slot in told["schedule"]]
    assert (best.rate, list(best.time_share.items())) == (told["rate"], slots)
    assert cli(*words).out.startswith(repr(best))


def test_names_stay_text_and_a_budget_warns():
    places = np.random.default_rng(0).random((30, 2))
    network = rs.Network.from_positions(places, names=["<b>s</b>", *range(29)])
    with pytest.warns(UserWarning, match="not proven optimal.*Raise max_nodes"):
        page = rs.solve_network(network, -10, max_nodes=1)._repr_html_()
    assert (page.count("&lt;b&gt;s"), "<b>" in page) == (2, False)
    own = rs.solve_network(network, 0, allocation=lambda snr: snr[:, 0, -1])
    assert (own.rate, own.time_share) == (pytest.approx(1), {})


def test_explain_takes_a_selection(run):
    cubes = [run(seed=seed, snr_db=[0, 10], csi="mean", out="folder") for seed in (1, 2)]
    one = rs.open_results("folder").sel(seed=2, snr_db=10)
    assert rs.explain(one.load(), 7).rate == pytest.approx(cubes[1].rate.values[..., 1, 7].item())
    for part in (17, slice(20, 30)):
        some = one.isel(realization=part)
        assert rs.explain(some).rate == pytest.approx(float(some.rate.min()))
    worst = rs.explain(cubes[0].sel(snr_db=0))
    assert worst.rate == pytest.approx(float(cubes[0].rate.min()))
    assert worst.rate < worst.planned_rate
    assert set(worst.failed) <= set(worst.time_share)
    joined = xr.concat(cubes, "run", data_vars="all").isel(run=1).sel(snr_db=0)
    for cube, said in (
        (cubes[0], r"\.sel\), pick one label of: snr_db"),
        (cubes[0].sel(snr_db=0, drop=True), "without drop=True"),
        (joined, "not a plain selection"),
        (one.rate, "not a plain selection"),
    ):
        with pytest.raises(ValueError, match=said):
            rs.explain(cube)


def test_a_table_has_the_cells_that_were_asked(study):
    result = rs.outage_rate(rs.open_results(study).sel(snr_db=10, allocation="equal"), 0.01)
    table = rs.table(result)
    assert table.index.tolist() == [("line", 1), ("line", 2), ("line", 4), ("grid", 1), ("grid", 4)]
    assert table.rate["grid", 4] == result.rate.sel(geometry="grid", n_relays=4).item()
    assert table.attrs["snr_db"] == 10


def assert_labels_are_clear(schedule):
    figure = schedule.plot()
    figure.draw_without_rendering()
    ax = figure.axes[0]
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    ends = ([text.xyann, text.xy] for text in ax.texts if not text.get_text())
    arrows = [Segment(ax.transData.transform(own)) for own in ends]
    assert len(boxes) > len(arrows) == len(schedule.time_share)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert not any(arrow.intersects_bbox(box, False) for arrow in arrows for box in boxes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_labels_cover_no_label_and_no_arrow(seed):
    rng = np.random.default_rng(seed)
    places = rng.random((16, 2)) ** 3 * [1, 0.3 * seed]  # crowded near one end
    places[0], places[-1] = (0, 0), (1, 0)
    network = rs.Network.from_positions(places, names=[f"node {k}" for k in range(16)])
    assert_labels_are_clear(rs.solve_network(network, -15))


def test_nor_do_they_in_grenoble():
    file = Path(os.environ.get("RELAYSWEEP_PUBLIC_DATA", "none"), "6tisch_grenoble.k7.gz")
    if not file.exists():
        pytest.skip("it needs the public data")
    assert_labels_are_clear(rs.solve_network(rs.read_network(file, "0", "8", noise_dbm=-100)))


@pytest.mark.slow
def test_a_real_kernel_shows_a_bar_and_pictures_and_nothing_red(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    code = "import relaysweep as rs\nrs.plot(rs.run(n_relays=12, realizations=1e5, out='s.zarr'))"
    notebook, seen = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), []

    class Watching(NotebookClient):
        def process_message(self, message, *others):
            seen.append(str(message["content"].get("data", {}).get("text/html")))
            return super().process_message(message, *others)

    outputs = Watching(notebook, timeout=600).execute().cells[0].outputs
    assert len({page for page in seen if "<progress" in page}) > 1
    assert "image/png" in outputs[-1].data
    assert "stderr" not in [output.get("name") for output in outputs]
