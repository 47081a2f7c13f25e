"""The paper's figures, each with the rows of its CSV."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from relaysweep.analysis.tables.rows import Row, rows
from relaysweep.figures.curves import draw
from relaysweep.figures.lines import Quantity
from relaysweep.figures.questions import QUANTITIES, reduced
from relaysweep.figures.style import line_style, new_figure
from relaysweep.model.model import Model
from relaysweep.network.channel import Channel
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.scene import Scene
from relaysweep.optimizer.elementary import capacities
from relaysweep.optimizer.recursive import worst_case_operations
from relaysweep.paper.data import HEURISTICS, Data
from relaysweep.schemes.solve import solve

Made = tuple[str, Figure, list[Row]]
_COUNTED = 1000  # realizations for each point of the operations figure
_Z95 = 1.959964


def _layout(name: str, geometry: str, n_relays: int, numbering: str) -> Made:
    network = Scene(0, geometry, n_relays, Channel()).draw(0)
    ranking = NUMBERINGS[numbering](network)
    assert network.positions is not None
    assert ranking is not None
    places, names = network.positions[0, ranking[0]], ["S", *map(str, range(1, n_relays + 1)), "D"]
    figure = new_figure(5.2, 4 if geometry == "grid" else 1.9)
    ax = figure.subplots()
    ax.plot(*places.T, color="0.7", linewidth=1, linestyle="--")
    for label, place in zip(names, places, strict=True):
        ax.plot(*place, "ko" if label.isdigit() else "ks", markersize=17, markerfacecolor="white")
        ax.annotate(label, place, ha="center", va="center_baseline", fontsize=9)
    height = 0.4 if geometry == "grid" else 0.1
    ax.set(
        xlim=(-0.08, 1.08),
        ylim=(-height, height),
        aspect="equal",
        xlabel="x (source-destination distances)",
        ylabel="y",
    )
    ax.set_title(f"{geometry}, {numbering} numbering", fontsize="medium")
    table = [
        {"node": label, "x": x, "y": y}
        for label, (x, y) in zip(names, places.tolist(), strict=True)
    ]
    return name, figure, table


def _curves(name: str, result: xr.Dataset, kind: str) -> Made:
    return name, draw(result, "snr_db", QUANTITIES[kind]), rows(result)


def _numberings(data: Data) -> Made:
    grid, placed = data.reduced["numbering"], data.reduced["placement"]
    schemes = {
        name: grid.sel(numbering=name, allocation="optimal")
        for name in [*HEURISTICS, "random", "optimal"]
    }
    schemes["source_relay, random placement"] = placed.sel(allocation="optimal")
    schemes |= {
        f"{name}, equal allocation": grid.sel(numbering=name, allocation="equal")
        for name in ("source_relay", "random")
    }
    result = xr.concat(schemes.values(), "scheme", coords="different", compat="equals")
    result = result.assign_coords(scheme=list(schemes))
    figure = new_figure(8.6, 7)
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    draw(result, "snr_db", QUANTITIES["outage_rate"], ["scheme"], top)
    shortfall = data.shortfall.sel(allocation="optimal")
    loss = shortfall.pointwise()
    gaps = grid.sel(numbering=loss.value["numbering"], allocation="optimal")
    gaps = gaps.assign(rate=loss.value, lower=loss.lower, upper=loss.upper)
    draw(
        gaps.rename(numbering="scheme"),
        "snr_db",
        Quantity("rate", "Loss against the optimal\nnumbering (bit/channel use)"),
        ax=bottom,
    )
    top.set(xlabel="", title=f"Numberings on the 3x3 grid, outage {data.outage:g}")
    lost = {
        "loss": loss.value,
        "loss_error": shortfall.resamples.std("resample", skipna=False),
        "loss_lower": loss.lower,
        "loss_upper": loss.upper,
    }
    result = result.assign(
        {
            key: v.reset_coords(drop=True).rename(numbering="scheme").reindex(scheme=list(schemes))
            for key, v in lost.items()
        }
    )
    return "numberings", figure, rows(result)


def _operations(model: Model) -> Made:
    sizes, table = range(1, 13), []
    for n in sizes:
        scene = Scene(model.seed, "line", n, model.channel)
        gain = scene.draw(0).gain[:_COUNTED]
        for snr_db in (-10, 10, 30):
            schedule = solve(capacities(gain, 10 ** (snr_db / 10)), method="recursive")
            spent, visited = np.asarray(schedule.operations), np.asarray(schedule.visited)
            row = {
                "n_relays": n,
                "snr_db": snr_db,
                "operations": spent.mean(),
                "error": spent.std() / np.sqrt(len(gain)),
                "worst_case": worst_case_operations(n),
                "visited": visited.mean(),
                "subsets": 2**n - 1,
                "realizations": len(gain),
            }
            table.append(row)
    figure = new_figure(7.5, 5.4)
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(2, 1))
    worst = np.array([worst_case_operations(n) for n in sizes])
    top.plot(sizes, worst, **line_style(0), label="the paper's worst case")
    for number in range(3):
        own, style = table[number::3], line_style(number + 1)
        mean, error = (np.array([row[key] for row in own]) for key in ("operations", "error"))
        top.plot(sizes, mean, **style, label=f"measured at {own[0]['snr_db']} dB")
        bottom.errorbar(sizes, 100 * mean / worst, _Z95 * 100 * error / worst, **style)
    top.set(yscale="log", ylabel="Operations, mean", title="The recursive algorithm on a line")
    bottom.set(xlabel="Relays, N", ylabel="Share of the\nworst case (%)", ylim=(0, 105))
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True))
    for ax in (top, bottom):
        ax.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False, fontsize="small", handlelength=3)
    return "operations", figure, table


def without_sweeps(model: Model) -> Iterator[Made]:
    yield _layout("layout_line", "line", 6, "average_descending")
    yield _layout("layout_grid_linear", "grid", 16, "average_linear")
    yield _layout("layout_grid_descending", "grid", 16, "average_descending")
    yield _operations(model)


def from_sweeps(data: Data) -> Iterator[Made]:
    active = reduced(data.cubes["line"], "active_relays", data.outage, None, 0.95)
    for allocation in ("optimal", "equal"):
        yield _curves(
            f"rate_{allocation}", data.reduced["line"].sel(allocation=allocation), "outage_rate"
        )
        yield _curves(f"active_{allocation}", active.sel(allocation=allocation), "active_relays")
    yield _curves("line_and_grid", data.reduced["geometry"], "outage_rate")
    yield _numberings(data)
    pair = data.cubes["numbering"].sel(numbering=["source_relay", "random"])
    yield _curves(
        "active_numberings",
        reduced(pair, "active_relays", data.outage, None, 0.95),
        "active_relays",
    )
