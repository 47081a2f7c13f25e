"""`multihop`: the best route that the numbering allows, each node hearing only the one before."""

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.schedule import Choice, choice_of
from relaysweep.schemes.chain import Chain
from relaysweep.support.arrays import Array, Floats, Ints


class Multihop(Chain):
    """The rate is `1 / sum(1 / C)` over the route's hops."""

    title = "multihop"

    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        rate, n_active, order = out.rate[None], out.n_active[None], out.order[None]
        _solve(capacity, ranking, np.empty(0), rate, n_active, order)
        out.rate_bound[:] = out.rate

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        optimizer.routes.fill_shares(capacity, order, out)

    def decodable(self, capacity: Floats, order: Ints, shares: Floats) -> Floats:
        rates: Floats = optimizer.delivery.delivered(capacity, order, shares, False)
        return rates

    def listeners(self, path: list[int], nodes: int) -> Array:
        return np.eye(nodes, dtype=bool)[path[1:]]

    def seconds(self, n_relays: int, optimal_numbering: bool) -> float:
        return (8e-9 if optimal_numbering else 2e-9) * (n_relays + 2) ** 2

    def is_quick(self, n_relays: int, optimal_numbering: bool) -> bool:
        return True

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        shape = len(snr), len(gain)
        rate, n_active = np.empty(shape), np.empty(shape, np.int64)
        order = np.empty((*shape, gain.shape[-1] - 2 if with_order else 0), np.int64)
        _solve(gain, ranking, snr, rate, n_active, order)
        return choice_of(rate, n_active, order)


def _solve(
    links: Floats, ranking: Ints | None, snr: Floats, rate: Floats, n_active: Ints, order: Ints
) -> None:
    places = np.arange(links.shape[-1])[None] if ranking is None else ranking
    optimizer.routes.solve(links, places, ranking is not None, snr, rate, n_active, order)
