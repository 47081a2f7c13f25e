"""One geometry and N under one channel and seed: realization numbers in, gains out."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from relaysweep.network import gains, streams
from relaysweep.network.channel import Channel
from relaysweep.network.fading import FADINGS, own_fades
from relaysweep.network.geometry import GEOMETRIES, Alike, with_ends
from relaysweep.network.knowledge import PERFECT, Knowledge
from relaysweep.network.links import CLASSES, classes_of
from relaysweep.network.numbering import Draw
from relaysweep.network.site import Network, scaled_positions, trace_of, with_trace
from relaysweep.optimizer.elementary import from_db
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import InputError
from relaysweep.usercode.plugin import Plugin

Definition = Network | Plugin | Alike  # of a geometry that is not in GEOMETRIES


@dataclass(frozen=True)
class Scene:
    seed: int
    geometry: str
    n_relays: int
    channel: Channel
    own: Definition | None = None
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
        elif self.knowledge.delay:  # fading that is laid over the frames has no memory
            known = np.ones(fade.shape)
        uniform = partial(self._uniform, block)
        return Draw(fade, mean, positions, lottery, known, uniform, *self._frames(block))

    def _frames(self, block: int) -> tuple[Floats | None, Floats | None]:
        """Their gains, and the known ones. Realizations beyond the trace go through it again."""
        if not (trace := trace_of(self.own)):
            return None, None
        frames = (block * self.block_size + np.arange(self.block_size)) % trace.count
        levels = gains.symmetric(self._levels[None], self.n_relays + 2)
        true = trace.gains(frames) * levels
        if self.knowledge.delay:
            return true, trace.gains(self.knowledge.known_frames(frames)) * levels
        return true, true if self.knowledge.is_outdated else None

    def _uniform(self, block: int, k: int) -> Floats:
        """(R, k). A greater k gives the same columns, and more."""
        return self.stream("uniform", block).random((k, self.block_size)).T

    def fingerprint(self) -> str:
        """Changes if NumPy, or a user's function, comes to draw other values."""
        if isinstance(self.own, Network) and trace_of(self.own):  # its chunks have their seals
            return replace(self, own=with_trace(self.own, None)).fingerprint()
        draw, normal = self.draw(0), self.stream("splitting", 0).standard_normal(1000)
        values = np.concatenate([draw.gain.ravel(), draw.lottery().ravel(), normal])
        # Single precision forgives the last digits, in which C libraries differ.
        with np.errstate(over="ignore"):
            rounded = values.astype("<f4")
        return hashlib.sha256(rounded.tobytes()).hexdigest()[:16]

    @cached_property
    def fixed_layout(self) -> tuple[Floats | None, Floats] | None:
        """Positions and mean gains, if all realizations share them."""
        nodes = self.n_relays + 2
        if isinstance(self.own, Network):
            if self.own.link_snr_db is None:
                return self._placed(scaled_positions(self.own))
            levels = gains.symmetric(self._levels[None], nodes)
            return None, from_db(self.own.link_snr_db) * levels
        if isinstance(self.own, Alike):
            squared = self.own.squared_lengths()[None, classes_of(nodes)]
            return self.own.positions(self.n_relays), self._mean_gains(squared)
        if self.own or self.geometry == "random":
            return None
        return self.layout(self._positions(0))

    def has_one_ranking(self, numbering: str) -> bool:
        """Whether the numbering is the same in all realizations."""
        return numbering.startswith("average") and self.fixed_layout is not None

    def layout(self, relays: Floats) -> tuple[Floats, Floats]:
        """All nodes' positions and their mean gains."""
        return self._placed(with_ends(relays))

    def _placed(self, nodes: Floats) -> tuple[Floats, Floats]:
        return nodes, self._mean_gains(gains.squared_distances(np.ascontiguousarray(nodes)))

    def _mean_gains(self, squared: Floats) -> Floats:
        """(R, nodes, nodes) from the squared distances (R, pairs)."""
        channel, nodes = self.channel, self.n_relays + 2
        exponents = channel.by_pair("path_loss_exponent", nodes)
        gain = gains.path_gains(squared, exponents, channel.max_range)
        if channel.links or channel.radio:
            gain *= self._levels
        return gains.symmetric(gain, nodes)

    @cached_property
    def _levels(self) -> Floats:
        """For each pair, the factor of its class."""
        return from_db(self.channel.levels_db())[classes_of(self.n_relays + 2)]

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
        """(R, pairs), from the fading law of `channel` alone."""
        channel, shape = self.channel, (self.block_size, gains.pair_count(self.n_relays + 2))
        rng = self.stream("fading", block)
        if not channel.custom:
            return FADINGS[channel.fading].draw(rng, shape, channel.parameter)
        fade = np.ascontiguousarray(own_fades(channel.custom, rng, shape[0], self.n_relays + 2))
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
        # All columns were drawn, and each class has a stream, so no class moves another's draws.
        for link in self.channel.links:
            law = link.fading, link.parameter
            if link.fading and law != (self.channel.fading, self.channel.parameter):
                columns = np.flatnonzero(classes_of(self.n_relays + 2) == CLASSES.index(link.name))
                rng, draw = self.stream(f"fading {link.name}", block), FADINGS[link.fading].draw
                fade[:, columns] = draw(rng, (len(fade), len(columns)), link.parameter or 0.0)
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
        deviation = self.channel.by_pair("shadowing_db", self.n_relays + 2)
        if deviation.any():
            yield gains.shadows(self.stream("shadowing", block).standard_normal(shape), deviation)
        failure = self.channel.by_pair("link_failure", self.n_relays + 2)
        if failure.any():
            yield self.stream("failure", block).random(shape) >= failure
