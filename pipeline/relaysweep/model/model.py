"""What a realization's rate depends on: how its network is drawn, numbered and solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from relaysweep.network.channel import Channel
from relaysweep.network.geometry import GEOMETRIES, Alike
from relaysweep.network.knowledge import PERFECT, Knowledge
from relaysweep.network.numbering import NUMBERINGS, Draw
from relaysweep.network.scene import Definition, Scene
from relaysweep.network.site import Network, settings_of, trace_of
from relaysweep.optimizer.schedule import Choice
from relaysweep.schemes.asking import Context
from relaysweep.schemes.interface import Scheme
from relaysweep.schemes.own import OwnScheme
from relaysweep.schemes.table import PROTOCOLS, SCHEMES, built_in
from relaysweep.store.layout import AT_RATE, BUILT_IN, DRAWS, Cell
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.usercode.plugin import Plugin

Values = TypeVar("Values", Array, Array | None)


@dataclass(frozen=True)
class Model:
    """All that a value depends on, besides its cell's labels and its index."""

    seed: int
    channel: Channel
    geometries: Mapping[str, Definition]  # those that are not in GEOMETRIES
    method: str
    max_nodes: int | None
    schemes: Mapping[str, Plugin] = field(default_factory=dict)  # the user's own, by label
    knowledge: Knowledge = PERFECT
    protocols: tuple[str, ...] = ()  # the built-in ones in use
    target_rate: float | None = None

    def scene(self, cell: Cell) -> Scene:
        """What draws the cell's gains."""
        own = self.geometries.get(cell.geometry)
        return Scene(self.seed, cell.geometry, cell.n_relays, self.channel, own, self.knowledge)

    def ranking(self, cell: Cell, draw: Draw) -> Ints | None:
        """The nodes in the order of the cell's numbering (R or 1, nodes); None for the optimal."""
        return NUMBERINGS[cell.numbering](draw)

    def scheme(self, cell: Cell) -> Scheme:
        """What solves the cell's networks."""
        return self._scheme(cell.allocation)

    def _scheme(self, label: str) -> Scheme:
        if label in self.schemes:
            return OwnScheme(plugin=self.schemes[label], context=Context(self.target_rate))
        return built_in(label, self.method, self.max_nodes, self.target_rate)

    def asks(self, allocation: str) -> frozenset[str]:
        """What the scheme asks for by name."""
        scheme = self._scheme(allocation)
        return scheme.asks if isinstance(scheme, OwnScheme) else frozenset()

    def solve(
        self,
        cell: Cell,
        draw: Draw,
        rows: slice | Ints,
        ranking: Ints | None,
        snr: Floats,
        stop: Ints,
        with_order: bool = False,
    ) -> Choice:
        """`Scheme.sweep` for some of a draw's realizations. `ranking` is that of the whole draw."""
        scheme, gain = self.scheme(cell), draw.gain[rows]
        ranking = _of_rows(ranking, rows)
        if isinstance(scheme, OwnScheme) and scheme.asks:
            uniform = draw.uniform
            scheme = scheme.knowing(
                mean=_of_rows(draw.mean_gain, rows),
                positions=_of_rows(draw.positions, rows),
                uniform=uniform and (lambda k: uniform(k)[rows]),
                snr_db=self.channel.offset_db,
            )
        if self.knows_enough(cell):
            return scheme.sweep(gain, ranking, snr, stop, with_order)
        known = _of_rows(draw.known_gain, rows)
        if ranking is not None and len(ranking) > len(known):
            known = np.repeat(known, len(ranking), axis=0)
        return scheme.carry(known, gain, ranking, snr, stop)

    def knows_enough(self, cell: Cell) -> bool:
        """Whether the cell's rates are those of perfect channel knowledge."""
        return self.knowledge.is_perfect or not self.scheme(cell).plans

    def can_draw(self, geometry: str) -> bool:
        return geometry in GEOMETRIES or geometry in self.geometries

    def can_solve(self, allocation: str) -> bool:
        is_plain = allocation in SCHEMES and allocation not in PROTOCOLS
        return is_plain or allocation in self.schemes or allocation in self.protocols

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

    @property
    def frames(self) -> int:
        """How many its network has; 0 for none."""
        trace = trace_of(self.network)
        return trace.count if trace else 0

    def settings(self) -> dict[str, Any]:
        """As a store records it, by dotted key."""
        flat = {"seed": self.seed, **self.channel.settings()}
        flat |= {"solver.method": self.method, "solver.max_nodes": self.max_nodes}
        for label, own in self.geometries.items():
            if isinstance(own, Network):
                flat |= settings_of(own)
            elif isinstance(own, Alike):
                flat[f"geometry.{label}"] = BUILT_IN
                flat |= {f"geometry.{label}.{key}": value for key, value in vars(own).items()}
            else:
                flat |= own.settings(f"geometry.{label}")
        for label, plugin in self.schemes.items():
            flat |= plugin.settings(f"allocation.{label}")
        flat |= {f"allocation.{label}": BUILT_IN for label in self.protocols}
        for label in (*self.schemes, *self.protocols):
            if "uniform" in self.asks(label):
                flat[f"allocation.{label}.{DRAWS}"] = True
            if "target_rate" in self.asks(label):
                flat[f"allocation.{label}.{AT_RATE}"] = self.target_rate
        return flat | self.knowledge.settings()


def _of_rows(values: Values, rows: slice | Ints) -> Values:
    """Of a draw's (R or 1, ...)."""
    return values if values is None or len(values) == 1 else values[rows]
