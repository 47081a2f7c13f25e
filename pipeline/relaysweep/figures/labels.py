"""Place the nodes' labels where they cover no arrow, no node and no other label."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from relaysweep.support.arrays import Floats

_DISTANCES = (7, 12, 20, 30, 45, 65, 90, 120)  # in points; from the third, a line leads to the node
_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, *np.arange(22.5, 360, 45)])
_NODE, _GAP = 5.0, 1.5  # a marker's reach, and the room around a label


def place_labels(
    ax: Axes,
    places: Floats,
    labels: Mapping[int, str],
    arrows: Sequence[tuple[int, int]],
    active: Collection[int],
) -> None:
    """The figure's layout must be final. An idle node with no room nearby gets no label."""
    scale, points = ax.figure.dpi / 72, ax.transData.transform(places)
    lines = [Path(points[list(arrow)]) for arrow in arrows]
    reach = _NODE * scale
    markers = [Bbox([point - reach, point + reach]) for point in points]
    taken = [markers[node] for node in active]
    idle = [box for node, box in enumerate(markers) if node not in active]
    texts: list[Bbox] = []

    def cost(box: Bbox, leader: Path) -> int:
        padded = box.padded(_GAP * scale)
        covered = padded.count_overlaps(taken) + (ax.bbox.count_contains(box.corners()) < 4)
        covered += sum(line.intersects_bbox(padded, filled=False) for line in lines)
        covered += sum(leader.intersects_bbox(text, filled=False) for text in texts)
        return int(100 * covered + box.count_overlaps(idle))

    for node in sorted(labels, key=lambda node: node not in active):
        colour = "black" if node in active else "0.45"
        text = ax.text(
            places[node, 0],
            places[node, 1],
            labels[node],
            ha="center",
            va="center",
            fontsize=8,
            color=colour,
        )
        half = np.array(text.get_window_extent().size) / 2
        offers = []
        for step, distance in enumerate(_DISTANCES[: None if node in active else 3]):
            for direction in np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1):
                edge = points[node] + distance * scale * direction
                centre = edge + half * direction / abs(direction).max()
                box, leader = Bbox([centre - half, centre + half]), Path([points[node], edge])
                offers.append((cost(box, leader) + step / 2, step, box, leader))
            if min(offer[0] for offer in offers) < (step + 1) / 2:
                break
        worst, step, box, leader = min(offers, key=lambda offer: offer[0])
        if worst >= 100 and node not in active:
            text.remove()
            continue
        to_data = ax.transData.inverted().transform
        text.set_position(tuple(to_data(box.p0 + half)))
        taken.append(box)
        texts.append(box)
        if step >= 2:
            ends = to_data(leader.vertices).T
            ax.plot(*ends, color="0.6", linewidth=0.5, zorder=1, scalex=False, scaley=False)
            lines.append(leader)
