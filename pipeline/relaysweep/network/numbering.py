"""The numberings: each maps a `Draw` to a ranking (R or 1, nodes), or to None for the optimal."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relaysweep.network.gains import faded
from relaysweep.optimizer.ranking import relay_relay, source_relay
from relaysweep.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Draw:
    """R realizations of a network. A first axis of length 1 serves them all."""

    fade: Floats  # (R, pairs), as network/gains.py orders them
    mean_gain: Floats  # (R or 1, nodes, nodes)
    positions: Floats | None  # (R or 1, nodes, 2 or 3), the destination at (1, 0)
    lottery: Callable[[], Floats]  # (R, N) independent values, for the random numbering
    known_fade: Floats | None = None  # (R or 1, pairs), if schemes do not know the true one
    uniform: Callable[[int], Floats] | None = None  # (R, k) numbers for a user's scheme
    # (R, nodes, nodes): a trace's gains, which the fades multiply in place of their mean.
    frames: Floats | None = None
    known_frames: Floats | None = None

    @property
    def unfaded(self) -> Floats:
        """(R or 1, nodes, nodes)."""
        return self.mean_gain if self.frames is None else self.frames

    @cached_property
    def known_gain(self) -> Floats:
        """(R or 1, nodes, nodes): what the schemes and the numberings go by."""
        if self.known_fade is None:
            return self.gain
        known = self.mean_gain if self.known_frames is None else self.known_frames
        return faded(known, self.known_fade)

    @cached_property
    def gain(self) -> Floats:
        """(R, nodes, nodes)."""
        return faded(self.unfaded, self.fade)

    def gain_of(self, rows: Ints) -> Floats:
        """A new array with some of the realizations' gains."""
        unfaded = self.unfaded
        return faded(unfaded if len(unfaded) == 1 else unfaded[rows], self.fade[rows])


def _between_ends(relays: Ints) -> Ints:
    ranking = np.zeros((len(relays), relays.shape[1] + 2), np.int64)
    ranking[:, 1:-1], ranking[:, -1] = relays + 1, relays.shape[1] + 1
    return ranking


def _by_path_cost(mean_gain: Floats) -> Ints:
    """By shortest-path distance from the source, a link costing 1 / mean gain."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    gain = mean_gain[0]
    cost = np.divide(1.0, gain, out=np.zeros_like(gain), where=gain > 0)
    distance = dijkstra(csr_array(cost), indices=0)
    return _between_ends(np.argsort(distance[None, 1:-1], kind="stable"))


def _by_progress(draw: Draw, snake: bool) -> Ints:
    if draw.positions is None:
        return _by_path_cost(draw.mean_gain)
    progress, height = draw.positions[:, 1:-1, 0], draw.positions[:, 1:-1, 1]
    ahead = np.argsort(progress, axis=1, kind="stable")
    progress = np.take_along_axis(progress, ahead, axis=1)
    new_column = np.diff(progress, axis=1, prepend=-np.inf) > 1e-9
    if new_column.all():
        return _between_ends(ahead)
    column, height = np.cumsum(new_column, axis=1), np.take_along_axis(height, ahead, axis=1)
    upwards = snake & (column % 2 == 0)
    within = np.lexsort((np.where(upwards, height, -height), column), axis=1)
    return _between_ends(np.take_along_axis(ahead, within, axis=1))


NUMBERINGS: dict[str, Callable[[Draw], Ints | None]] = {
    "average_descending": lambda draw: _by_progress(draw, snake=False),
    "average_linear": lambda draw: _by_progress(draw, snake=True),
    "source_relay": lambda draw: source_relay(draw.known_gain),
    "relay_relay": lambda draw: relay_relay(draw.known_gain),
    "random": lambda draw: _between_ends(np.argsort(draw.lottery(), axis=1, kind="stable")),
    "optimal": lambda _: None,
    "given": lambda draw: np.arange(draw.mean_gain.shape[-1])[None],
}
