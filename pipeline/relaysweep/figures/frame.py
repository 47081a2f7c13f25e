"""A schedule as a picture: the network, and each node's information over the frame."""

import textwrap
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from relaysweep.analysis.frame import Frame
from relaysweep.figures.labels import place_labels
from relaysweep.figures.style import line_style, literal, new_figure, plain_text
from relaysweep.support.arrays import Floats

_NAMED_UP_TO = 20  # nodes; in larger networks the idle ones have no label
_MAX_LEGEND_NODES = 22
Arrows = list[tuple[int, int]]
Entries = list[tuple[Line2D, str]]  # of a legend


def _schematic(capacity: Floats) -> Floats:
    """Made-up positions (nodes, 2): classical scaling of the times to relay a bit."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    link = np.maximum(capacity, capacity.T)
    cost = np.divide(1, link + 0.05 * link.max(), out=np.zeros_like(link), where=link > 0)
    distance = shortest_path(csr_array(cost))
    farthest = distance[np.isfinite(distance)].max()
    distance[np.isinf(distance)] = 1.2 * farthest if farthest else 1.0
    centre = np.eye(len(link)) - 1 / len(link)
    weights, vectors = np.linalg.eigh(-centre @ distance**2 @ centre / 2)
    two_largest = slice(None, -3, -1)
    places: Floats = vectors[:, two_largest] * np.sqrt(np.maximum(weights[two_largest], 0))
    source_is_left = places[0, 0] <= places[-1, 0]
    return places if source_is_left else -places


def _short(name: str) -> str:
    return literal(name if len(name) <= 24 else f"{name[:10]}...{name[-11:]}")


def _draw_network(ax: Axes, places: Floats, path: list[int], arrows: Arrows) -> None:
    """`path` has the source, the active relays and the destination."""
    idle = sorted(set(range(len(places))) - set(path))
    ax.plot(
        *places[idle].T,
        "o",
        color="0.6",
        markerfacecolor="white",
        markersize=6 if len(places) < 80 else 3.5,
    )
    for sender, receiver in arrows:
        arrow = {"arrowstyle": "-|>", "color": "0.35", "shrinkA": 5, "shrinkB": 5}
        ax.annotate("", places[receiver], places[sender], arrowprops=arrow)
    ax.plot(*places[0], "*", color="black", markersize=13)
    for number, node in enumerate(path[1:]):
        ax.plot(*places[node], **line_style(number, linestyle="none", markersize=8))
    ax.margins(0.14)
    ax.set_aspect("equal", adjustable="datalim")


def _draw_information(ax: Axes, frame: Frame, path: list[int]) -> tuple[list[Line2D], Entries]:
    """Plot what each node has gathered; return the path's receivers' lines, and the others."""
    held = frame.information()
    edges = frame.edges
    for slot in range(0, len(frame.senders), 2):
        ax.axvspan(edges[slot], edges[slot + 1], color="0.94", linewidth=0)
    idle = sorted(set(range(len(frame.names))) - set(path))
    more = []
    if held[:, idle].any():
        more.append((ax.plot(edges, held[:, idle], color="0.75", linewidth=0.6)[0], "idle relays"))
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
    rate_line = ax.axhline(frame.rate, color="black", linestyle=":", linewidth=1)
    more.append((rate_line, "the rate: enough to decode"))
    most = max(held[slot + 1, node] for slot, node in enumerate(path[1:]))
    if frame.planned_rate is not None:
        planned = ax.axhline(frame.planned_rate, color="0.5", linestyle="--", linewidth=1)
        more.append((planned, "the planned rate"))
        most = max(most, frame.planned_rate)
    top = 1.12 * most if most else 1.0
    ax.set(
        xlim=(0, 1),
        ylim=(0, top),
        xlabel="Time (share of the frame)",
        ylabel="Information gathered (bit/channel use)",
    )
    wide = [slot for slot in range(len(frame.senders)) if edges[slot + 1] - edges[slot] > 0.025]
    upper = ax.secondary_xaxis("top")
    middles = [(edges[slot] + edges[slot + 1]) / 2 for slot in wide]
    upper.set_xticks(middles, [str(slot + 1) for slot in wide], fontsize=8)
    upper.set_xlabel("Slot", fontsize=9)
    return lines, more


def _draw_map(ax: Axes, frame: Frame, path: list[int]) -> Callable[[], None]:
    """Draw the network, and return what adds its labels: names, or slot numbers if crowded."""
    arrows = frame.scheme.links_used(path)
    if not frame.is_chain:
        arrows = [link for link in arrows if frame.capacity[link] > 0]
    if frame.is_chain:
        title = "Arrows: the order of sending"
    elif frame.has_schedule:
        title = "Arrows: the links that are used" if arrows else "Filled: the nodes that take part"
    else:
        title = "The network; your scheme does not say which relays send"
    crowded = len(path) > 8 or max(len(frame.names[node]) for node in path) > 12
    if crowded:
        title += "; numbers: slots"
        labels = {node: str(slot + 1) for slot, node in enumerate(path)}
        labels[path[0]] = "source"
        labels[path[-1]] = "destination"
    else:
        name_all = len(frame.names) <= _NAMED_UP_TO
        labels = {
            node: _short(name) for node, name in enumerate(frame.names) if name_all or node in path
        }
    if frame.positions is None:
        places = _schematic(frame.capacity)
        ax.set(xticks=[], yticks=[], xlabel="Schematic: nodes with strong links lie close")
    else:
        places = frame.positions[:, :2]
        ax.set(xlabel="x", ylabel="y")
    _draw_network(ax, places, path, arrows)
    ax.set_title(title, fontsize="medium")
    return partial(place_labels, ax, places, labels, arrows, path)


def _add_legend(figure: Figure, frame: Frame, lines: list[Line2D], more: Entries) -> None:
    star = Line2D([], [], color="black", marker="*", linestyle="none", markersize=10)
    texts = [
        f"slot {slot + 1}: {_short(frame.names[node])} ({frame.time_share[node]:.1%})"
        + (", silent" if node in frame.failing_at(frame.rate) else "")
        for slot, node in enumerate(frame.senders)
    ]
    texts.append(f"destination: {_short(frame.names[-1])}".removesuffix(": destination"))
    entries = list(zip([star, *lines], texts, strict=True))
    if len(entries) > _MAX_LEGEND_NODES:
        ellipsis = (Line2D([], [], linestyle="none"), "...")
        entries = [*entries[: _MAX_LEGEND_NODES - 2], ellipsis, entries[-1]]
    handles, labels = zip(*entries, *more, strict=True)
    figure.legend(handles, labels, loc="outside right center", frameon=False, fontsize="small")


@plain_text()
def schedule_figure(frame: Frame, title: str) -> Figure:
    """The network, and beside it for a chain of relays what they gather over the frame."""
    figure = new_figure(12.5 if frame.is_chain else 9, 5)
    axes = figure.subplots(1, 2 if frame.is_chain else 1, squeeze=False)[0]
    path = frame.path
    add_labels = _draw_map(axes[0], frame, path)
    if frame.is_chain:
        _add_legend(figure, frame, *_draw_information(axes[1], frame, path))
    elif frame.has_schedule:
        marks = [Line2D([], [], **line_style(k, linestyle="none")) for k in range(len(path) - 1)]
        _add_legend(figure, frame, marks, [])
    heading = textwrap.fill(literal(title), int(10.4 * figure.get_figwidth()))
    outcome = f"Rate {frame.rate:.4g} bit/channel use, {frame.verdict()}"
    figure.suptitle(f"{heading}\n{outcome}", fontsize="medium")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    add_labels()
    return figure
