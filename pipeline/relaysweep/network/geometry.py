"""Where the relays stand. The source is at (0, 0) and the destination at (1, 0).

A geometry maps (N, count, rng) to the relays' positions: (N, 2) if they are fixed, or
(count, N, 2) if they are drawn for each realization. Users' own geometries do the same.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt

import numpy as np

from relaysweep.support.arrays import Floats


def line(n_relays: int, count: int, rng: np.random.Generator) -> Floats:
    """Relay k at (k / (N + 1), 0)."""
    return np.stack([np.arange(1, n_relays + 1) / (n_relays + 1), np.zeros(n_relays)], axis=-1)


def grid(n_relays: int, count: int, rng: np.random.Generator) -> Floats:
    """m x m relays at pitch 1 / (m + 1) around (0.5, 0); column by column, top to bottom."""
    side = isqrt(n_relays)
    column, row = np.divmod(np.arange(n_relays), max(side, 1))
    return np.stack([column + 1, (side - 1) / 2 - row], axis=-1) / (side + 1)


def random(n_relays: int, count: int, rng: np.random.Generator) -> Floats:
    """Uniform on [0, 1] x [-0.5, 0.5]."""
    return in_square(rng.random((count, n_relays, 2)))


def in_square(uniform: Floats) -> Floats:
    """Map the unit square to the area of the random geometry."""
    return uniform - np.array([0.0, 0.5])


GEOMETRIES: dict[str, Callable[[int, int, np.random.Generator], Floats]] = {
    "line": line,
    "grid": grid,
    "random": random,
}


@dataclass(frozen=True)
class Parallel:
    """All relays have the distances of one point, and are `spacing` from one another."""

    position: float = 0.5
    offset: float = 0.0
    spacing: float = 0.1

    def squared_lengths(self) -> Floats:
        """Of the links of each class."""
        x, y, spacing = self.position, self.offset, self.spacing
        return np.array([1.0, x * x + y * y, spacing * spacing, (1 - x) * (1 - x) + y * y])

    def positions(self, n_relays: int) -> Floats:
        return with_ends(np.tile([self.position, self.offset], (n_relays, 1)))


@dataclass(frozen=True)
class Iid:
    """All links are as long as the direct one."""

    def squared_lengths(self) -> Floats:
        return np.ones(4)

    def positions(self, n_relays: int) -> None:
        return None


Alike = Parallel | Iid  # their relays are all alike, which no positions could give
ALIKE: dict[str, type[Alike]] = {"iid": Iid, "parallel": Parallel}


def is_defined(geometry: str, n_relays: int) -> bool:
    return geometry != "grid" or isqrt(n_relays) ** 2 == n_relays


def with_ends(relays: Floats) -> Floats:
    """(R or 1, N + 2, dimensions): the relays between the source and the destination."""
    relays = relays if relays.ndim == 3 else relays[None]
    nodes = np.zeros((len(relays), relays.shape[1] + 2, relays.shape[2]))
    nodes[:, 1:-1], nodes[:, -1, 0] = relays, 1.0
    return nodes
