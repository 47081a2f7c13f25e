"""A schedule as a picture: the network, and each node's information over the frame."""

import itertools
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from relaysweep.analysis.frame import Frame
from relaysweep.arrays import Floats
from relaysweep.figures.style import line_style, literal, new_figure

_NAMED_UP_TO = 20


def _schematic(capacity: Floats) -> Floats:
    """Places for nodes that have none: classical scaling of the times to relay a bit."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    link = np.maximum(capacity, capacity.T)
    cost = np.divide(1, link + 0.05 * link.max(), out=np.zeros_like(link), where=link > 0)
    distance = shortest_path(csr_array(cost))
    distance[np.isinf(distance)] = 1.2 * distance[np.isfinite(distance)].max() or 1.0
    centre = np.eye(len(link)) - 1 / len(link)
    weights, vectors = np.linalg.eigh(-centre @ distance**2 @ centre / 2)
    places: Floats = vectors[:, :-3:-1] * np.sqrt(np.maximum(weights[:-3:-1], 0))
    return places * (1 if places[0, 0] <= places[-1, 0] else -1)


def _short(name: str) -> str:
    return literal(name if len(name) <= 24 else f"{name[:10]}...{name[-11:]}")


def draw_network(ax: Axes, places: Floats, path: list[int], labels: dict[int, str]) -> None:
    """`path` runs from the source to the destination; the other nodes are idle."""
    idle = sorted(set(range(len(places))) - set(path))
    ax.plot(
        *places[idle].T,
        "o",
        color="0.6",
        markerfacecolor="white",
        markersize=6 if len(places) < 80 else 3.5,
    )
    for sender, receiver in itertools.pairwise(path):
        arrow = {"arrowstyle": "-|>", "color": "0.35", "shrinkA": 5, "shrinkB": 5}
        ax.annotate("", places[receiver], places[sender], arrowprops=arrow)
    ax.plot(*places[0], "*", color="black", markersize=13)
    for number, node in enumerate(path[1:]):
        ax.plot(*places[node], **line_style(number, linestyle="none", markersize=8))
    for turn, (node, label) in enumerate(labels.items()):
        offset = (0, -15 if turn % 2 and np.ptp(places[:, 1]) == 0 else 8)
        ax.annotate(
            label,
            places[node],
            xytext=offset,
            textcoords="offset points",
            ha="center",
            fontsize=8,
            color="black" if node in path else "0.45",
        )
    ax.margins(0.14)
    ax.set_aspect("equal", adjustable="datalim")


def _information(ax: Axes, frame: Frame, path: list[int]) -> list[Line2D]:
    held, edges = frame.information(), frame.edges
    for slot in range(0, len(frame.senders), 2):
        ax.axvspan(edges[slot], edges[slot + 1], color="0.94", linewidth=0)
    ax.plot(
        edges,
        held[:, sorted(set(range(len(frame.names))) - set(path))],
        color="0.75",
        linewidth=0.6,
    )
    lines = []
    for slot, node in enumerate(path[1:]):
        # A relay stops listening when its own turn comes.
        lines += ax.plot(
            edges[: slot + 2],
            held[: slot + 2, node],
            **line_style(slot),
            markevery=[-1],
            clip_on=False,
        )
    lines.append(ax.axhline(frame.rate, color="black", linestyle=":", linewidth=1))
    top = 1.12 * max(held[slot + 1, node] for slot, node in enumerate(path[1:])) or 1.0
    ax.set(
        xlim=(0, 1),
        ylim=(0, top),
        xlabel="Time (share of the frame)",
        ylabel="Information gathered (bit/channel use)",
    )
    wide = [slot for slot in range(len(frame.senders)) if edges[slot + 1] - edges[slot] > 0.025]
    upper = ax.secondary_xaxis("top")
    upper.set_xticks(
        [(edges[s] + edges[s + 1]) / 2 for s in wide], [str(s + 1) for s in wide], fontsize=8
    )
    upper.set_xlabel("Slot", fontsize=9)
    return lines


def schedule_figure(frame: Frame, title: str) -> Figure:
    figure = new_figure(12.5, 5)
    left, right = figure.subplots(1, 2)
    path, last = [*frame.senders, len(frame.names) - 1], len(frame.names) - 1
    brief = len(path) > 8 or max(len(frame.names[node]) for node in path) > 12
    labels = {
        node: _short(name)
        for node, name in enumerate(frame.names)
        if last < _NAMED_UP_TO or node in path
    }
    if brief:
        labels = {node: str(slot + 1) for slot, node in enumerate(path)} | {
            0: "source",
            last: "destination",
        }
    places = _schematic(frame.capacity) if frame.positions is None else frame.positions[:, :2]
    draw_network(left, places, path, labels)
    left.set_title("Arrows: the order of sending" + "; numbers: slots" * brief, fontsize="medium")
    if frame.positions is None:
        left.set(xticks=[], yticks=[], xlabel="Schematic: nodes with strong links lie close")
    else:
        left.set(xlabel="x", ylabel="y")
    *lines, rate = _information(right, frame, path)
    star = Line2D([], [], color="black", marker="*", linestyle="none", markersize=10)
    texts = [
        f"slot {slot + 1}: {_short(frame.names[k])} ({frame.time_share[k]:.1%})"
        for slot, k in enumerate(frame.senders)
    ]
    destination = f"destination: {_short(frame.names[-1])}".removesuffix(": destination")
    entries = list(zip([star, *lines], [*texts, destination], strict=True))
    entries = (
        entries
        if len(entries) <= 22
        else [*entries[:20], (Line2D([], [], linestyle="none"), "..."), entries[-1]]
    )
    entries += [
        (Line2D([], [], color="0.75", linewidth=0.6), "idle relays"),
        (rate, "the rate: enough to decode"),
    ]
    figure.legend(
        *zip(*entries, strict=True), loc="outside right center", frameon=False, fontsize="small"
    )
    heading = (
        f"{textwrap.fill(literal(title), 130)}\nRate {frame.rate:.4g} bit/channel use, "
        f"{frame.verdict()}"
    )
    figure.suptitle(heading, fontsize="medium")
    return figure
