"""The four classes of links. A class holds in both directions."""

from dataclasses import dataclass

import numpy as np

from relaysweep.support.arrays import Ints

CLASSES = ("sd", "sr", "rr", "rd")  # s is the source, r a relay and d the destination


@dataclass(frozen=True)
class LinkClass:
    """How a class differs from `channel`. None stands for no difference."""

    name: str
    is_off: bool = False
    gain_db: float = 0.0
    fading: str | None = None
    parameter: float | None = None  # with `fading`: its K or m
    path_loss_exponent: float | None = None
    shadowing_db: float | None = None
    link_failure: float | None = None


def pairs_of(nodes: int) -> Ints:
    """(pairs, 2): the two nodes of each pair, in the order (0,1), (0,2), (1,2), (0,3), ..."""
    later, earlier = np.tril_indices(nodes, -1)
    return np.stack([earlier, later], axis=1)


def classes_of(nodes: int) -> Ints:
    """Each pair's place in CLASSES."""
    earlier, later = pairs_of(nodes).T
    to_destination = later == nodes - 1
    return np.where(earlier == 0, np.where(to_destination, 0, 1), np.where(to_destination, 3, 2))
