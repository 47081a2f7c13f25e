"""What a realization's rate depends on: how its network is drawn, numbered and solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relaysweep.network.channel import Channel
from relaysweep.network.geometry import GEOMETRIES
from relaysweep.network.knowledge import PERFECT, Knowledge
from relaysweep.network.numbering import NUMBERINGS, Draw
from relaysweep.network.scene import Scene
from relaysweep.network.site import Network, settings_of
from relaysweep.optimizer.schedule import Choice
from relaysweep.schemes.interface import Scheme
from relaysweep.schemes.own import OwnScheme
from relaysweep.schemes.table import SCHEMES, built_in
from relaysweep.store.layout import Cell
from relaysweep.support.arrays import Floats, Ints
from relaysweep.usercode.plugin import Plugin


@dataclass(frozen=True)
class Model:
    """All that a value depends on, besides its cell's labels and its index."""

    seed: int
    channel: Channel
    geometries: Mapping[str, Network | Plugin]  # those that are not built in
    method: str
    max_nodes: int | None
    schemes: Mapping[str, Plugin] = field(default_factory=dict)  # the user's own, by label
    knowledge: Knowledge = PERFECT

    def scene(self, cell: Cell) -> Scene:
        """What draws the cell's gains."""
        own = self.geometries.get(cell.geometry)
        return Scene(self.seed, cell.geometry, cell.n_relays, self.channel, own, self.knowledge)

    def ranking(self, cell: Cell, draw: Draw) -> Ints | None:
        """The nodes in the order of the cell's numbering (R or 1, nodes); None for the optimal."""
        return NUMBERINGS[cell.numbering](draw)

    def scheme(self, cell: Cell) -> Scheme:
        """What solves the cell's networks."""
        if cell.allocation in self.schemes:
            return OwnScheme(plugin=self.schemes[cell.allocation])
        return built_in(cell.allocation, self.method, self.max_nodes)

    def solve(
        self,
        cell: Cell,
        draw: Draw,
        rows: slice,
        ranking: Ints | None,
        snr: Floats,
        stop: Ints,
        with_order: bool = False,
    ) -> Choice:
        """`Scheme.sweep` for some of a draw's realizations. `ranking` is that of the whole draw."""
        scheme, gain = self.scheme(cell), draw.gain[rows]
        if ranking is not None and len(ranking) > 1:
            ranking = ranking[rows]
        if self.knows_enough(cell):
            return scheme.sweep(gain, ranking, snr, stop, with_order)
        known = draw.known_gain[rows] if len(draw.known_gain) > 1 else draw.known_gain
        if ranking is not None and len(ranking) > len(known):
            known = np.repeat(known, len(ranking), axis=0)
        return scheme.carry(known, gain, ranking, snr, stop)

    def knows_enough(self, cell: Cell) -> bool:
        """Whether the cell's rates are those of perfect channel knowledge."""
        return self.knowledge.is_perfect or not self.scheme(cell).plans

    def can_draw(self, geometry: str) -> bool:
        return geometry in GEOMETRIES or geometry in self.geometries

    def can_solve(self, allocation: str) -> bool:
        return allocation in SCHEMES or allocation in self.schemes

    def plugins(self, geometry: str | None = None) -> dict[str, Plugin]:
        """The user's functions, by their settings' prefix: all, or those that a geometry needs."""
        schemes = {f"allocation.{label}": own for label, own in self.schemes.items()}
        return self.drawing_plugins(geometry) | schemes

    def drawing_plugins(self, geometry: str | None = None) -> dict[str, Plugin]:
        """`plugins` without the schemes."""
        found = {"channel": self.channel.custom} if self.channel.custom else {}
        for label, own in self.geometries.items():
            if isinstance(own, Plugin) and geometry in (None, label):
                found[f"geometry.{label}"] = own
        return found

    @property
    def network(self) -> Network | None:
        """The one that `geometry=file` stands for."""
        own = self.geometries.get("file")
        return own if isinstance(own, Network) else None

    def settings(self) -> dict[str, Any]:
        """As a store records it, by dotted key."""
        flat = {"seed": self.seed, **self.channel.settings()}
        flat |= {"solver.method": self.method, "solver.max_nodes": self.max_nodes}
        for label, own in self.geometries.items():
            if isinstance(own, Network):
                flat |= settings_of(own)
            else:
                flat |= own.settings(f"geometry.{label}")
        for label, plugin in self.schemes.items():
            flat |= plugin.settings(f"allocation.{label}")
        return flat | self.knowledge.settings()
