"""One geometry and N under one channel and seed: realization numbers in, gains out."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from relaysweep.network import gains, streams
from relaysweep.network.channel import Channel
from relaysweep.network.fading import FADINGS
from relaysweep.network.geometry import GEOMETRIES, with_ends
from relaysweep.network.knowledge import PERFECT, Knowledge
from relaysweep.network.numbering import Draw
from relaysweep.network.site import Network, mean_gains, scaled_positions
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import InputError
from relaysweep.usercode.plugin import Plugin


@dataclass(frozen=True)
class Scene:
    seed: int
    geometry: str
    n_relays: int
    channel: Channel
    own: Network | Plugin | None = None  # what defines a geometry that is not built in
    knowledge: Knowledge = PERFECT

    @property
    def block_size(self) -> int:
        return streams.block_size(self.n_relays)

    def stream(self, purpose: str, block: int) -> np.random.Generator:
        return streams.generator(self.seed, self.geometry, self.n_relays, purpose, block)

    def draw(self, block: int) -> Draw:
        """The realizations from `block * block_size` on."""
        positions, mean = self.fixed_layout or self.layout(self._positions(block))
        shape = (self.block_size, self.n_relays)
        lottery = cache(lambda: self.stream("numbering", block).random(shape))
        fade, known = self._fades(block)
        if self.knowledge.kind == "mean":
            known = np.ones((len(mean), fade.shape[1]))
        return Draw(fade, mean, positions, lottery, known)

    def fingerprint(self) -> str:
        """Changes if NumPy, or a user's function, comes to draw other values."""
        draw, normal = self.draw(0), self.stream("splitting", 0).standard_normal(1000)
        values = np.concatenate([draw.gain.ravel(), draw.lottery().ravel(), normal])
        # Single precision forgives the last digits, in which C libraries differ.
        with np.errstate(over="ignore"):
            rounded = values.astype("<f4")
        return hashlib.sha256(rounded.tobytes()).hexdigest()[:16]

    @cached_property
    def fixed_layout(self) -> tuple[Floats | None, Floats] | None:
        """Positions and mean gains, if all realizations share them."""
        if isinstance(self.own, Network):
            mean = mean_gains(self.own, self.channel.path_loss_exponent, self.channel.max_range)
            positions = None if self.own.positions is None else scaled_positions(self.own)
            return positions, mean
        if self.own or self.geometry == "random":
            return None
        return self.layout(self._positions(0))

    def has_one_ranking(self, numbering: str) -> bool:
        """Whether the numbering is the same in all realizations."""
        return numbering.startswith("average") and self.fixed_layout is not None

    def layout(self, relays: Floats) -> tuple[Floats, Floats]:
        """All nodes' positions and their mean gains."""
        nodes, channel = with_ends(relays), self.channel
        return nodes, gains.path_gains(nodes, channel.path_loss_exponent, channel.max_range)

    def _positions(self, block: int) -> Floats:
        arguments = self.n_relays, self.block_size, self.stream("position", block)
        if not isinstance(self.own, Plugin):
            return GEOMETRIES[self.geometry](*arguments)
        relays = self.own(*arguments)
        shapes = [(self.n_relays,), (self.block_size, self.n_relays)]
        if relays.shape[:-1] not in shapes or relays.shape[-1] not in (2, 3):
            raise InputError(
                f"{self.own.target} returned shape {relays.shape} for {self.n_relays} relays. "
                "Return the relays' positions alone, as (n_relays, 2) or (count, n_relays, 2)."
            )
        if not gains.squared_distances(with_ends(relays)).all():
            raise InputError(
                f"{self.own.target} put two nodes at one position, where path loss is undefined. "
                "The source is at (0, 0) and the destination at (1, 0)."
            )
        return relays

    def relay_positions(self, block: int) -> Floats:
        """(R, N, dimensions), also if the block has one layout."""
        relays = self._positions(block)
        return np.broadcast_to(relays, (self.block_size, *relays.shape[-2:]))

    def fast_fades(self, block: int) -> Floats:
        """(R, pairs), from the fading law alone."""
        channel, shape = self.channel, (self.block_size, gains.pair_count(self.n_relays + 2))
        rng = self.stream("fading", block)
        if not channel.custom:
            return FADINGS[channel.fading].draw(rng, shape, channel.parameter)
        fade = np.ascontiguousarray(channel.custom(rng, shape))
        if fade.shape != shape or fade.min() < 0 or fade.max() > 1e30:
            raise InputError(
                f"{channel.custom.target} returned shape {fade.shape}, or a negative or huge "
                f"value. Return power gains of mean 1 in the shape asked, here {shape}."
            )
        return fade

    def _fades(self, block: int) -> tuple[Floats, Floats | None]:
        """The true ones, and any outdated ones."""
        fade = self.fast_fades(block)
        shape = len(fade), fade.shape[1]
        outdated = None
        if self.knowledge.is_outdated:
            normal = self.stream("estimate", block).standard_normal((2, *shape))
            outdated = self.knowledge.outdated(fade, normal)
        for factor in self._slow_factors(block, shape):
            fade *= factor
            if outdated is not None:
                outdated *= factor
        return fade, outdated

    def _slow_factors(self, block: int, shape: tuple[int, int]) -> Iterator[Array]:
        """Shadowing and failures, which outdated knowledge has right."""
        channel = self.channel
        if channel.shadowing_db:
            normal = self.stream("shadowing", block).standard_normal(shape)
            yield gains.shadows(normal, channel.shadowing_db)
        if channel.link_failure:
            yield self.stream("failure", block).random(shape) >= channel.link_failure
