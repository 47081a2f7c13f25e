"""A built-in protocol: a function like a user's, of which we also know the slots and the cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.schedule import Choice, choice_of
from relaysweep.schemes.own import OwnScheme
from relaysweep.schemes.two_hop import two_hop_links
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.usercode.plugin import Plugin


@dataclass(frozen=True, kw_only=True)
class Textbook(OwnScheme):
    """Its senders have equal slots. With no relay it is the direct link, as every scheme is."""

    title: str
    plans: bool

    @classmethod
    def of(cls, function: Callable[..., Any], title: str) -> Self:
        plugin = Plugin(f"allocation={function.__name__}", {}, function)
        return cls(plugin=plugin, title=title, plans=plugin.takes("known"))

    def verdict(self, rate: float, rate_bound: float) -> str:
        return self.title + self._at_target(rate)

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        rows, places = np.nonzero(order >= 0)
        out[:, 0] = out[rows, order[rows, places]] = 1.0
        out /= out.sum(axis=1, keepdims=True)

    def links_used(self, path: list[int]) -> list[tuple[int, int]]:
        return two_hop_links(path)

    def seconds(self, n_relays: int, optimal_numbering: bool) -> float:
        return 1e-7 + 2e-9 * (n_relays + 2) ** 2

    def is_quick(self, n_relays: int, optimal_numbering: bool) -> bool:
        return True

    def _choice(
        self,
        gain: Floats,
        known: Floats | None,
        ranking: Ints | None,
        snr: Floats,
        with_order: bool,
    ) -> Choice:
        if gain.shape[-1] > 2:
            return super()._choice(gain, known, None, snr, with_order)
        rate = optimizer.elementary.capacities(snr[:, None] * gain[:, 0, -1], 1.0)
        return choice_of(rate, np.zeros(rate.shape, np.int64), np.zeros((*rate.shape, 0), np.int64))

    def _as_known(self, true: Floats) -> Floats:
        return true

    def _order(self, active: Sequence[Array], shape: tuple[int, ...]) -> Ints:
        sends = np.stack(active)
        first = np.argsort(~sends, axis=-1, kind="stable")
        return np.where(np.take_along_axis(sends, first, axis=-1), first + 1, -1)
