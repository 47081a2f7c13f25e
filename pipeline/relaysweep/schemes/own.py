"""A user's own scheme: a function from SNRs to rates."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.schedule import NOT_TOLD, Choice, choice_of
from relaysweep.schemes.asking import NAMES, Context
from relaysweep.schemes.interface import Scheme, link_snrs
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.errors import InputError
from relaysweep.usercode.plugin import Plugin

_LARGEST_RATE = 1e30


@dataclass(frozen=True, kw_only=True)
class OwnScheme(Scheme):
    """Under the optimal numbering the function gets the nodes by index, and must order them."""

    plugin: Plugin
    context: Context = field(default_factory=Context)

    @cached_property
    def asks(self) -> frozenset[str]:
        """The arguments that we fill in, besides `known`."""
        return self.plugin.unfilled(after=1) & NAMES

    @property
    def target_rate(self) -> float | None:
        """The only rate that it answers for, if there is one."""
        return self.context.target_rate if "target_rate" in self.asks else None

    def knowing(self, **more: Any) -> Self:
        """With these fields of its `Context`."""
        return replace(self, context=replace(self.context, **more))

    def check(self, n_relays: int, optimal_numbering: bool) -> None:
        self.context.check(self.plugin.target, self.asks & {"target_rate"})

    def verdict(self, rate: float, rate_bound: float) -> str:
        return "by your own scheme" + self._at_target(rate)

    def _at_target(self, rate: float) -> str:
        if not (target := self.target_rate):
            return ""
        outcome = "missed" if rate < target else "met"
        return f"; it says only that target_rate={target:g} is {outcome}"

    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        choice = self.sweep(link_snrs(capacity), ranking, np.ones(1), stop, with_order=True)
        out.rate[:] = out.rate_bound[:] = choice.rate[0]
        out.n_active[:], out.order[:] = choice.n_active[0], choice.order[0]

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        out[:] = np.nan

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        return self._choice(gain, None, ranking, snr, with_order)

    def carry(
        self, known: Floats, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints
    ) -> Choice:
        if not self.plugin.takes("known"):
            raise InputError(
                f"{self.plugin.target} would see the true channels, though `csi` hides them. "
                "Give it an argument `known`, which gets the SNRs that it may choose on; "
                "a scheme that chooses nothing can ignore that."
            )
        return self._choice(gain, np.broadcast_to(known, gain.shape), ranking, snr, True)

    def _choice(
        self,
        gain: Floats,
        known: Floats | None,
        ranking: Ints | None,
        snr: Floats,
        with_order: bool,
    ) -> Choice:
        """`known` is None if the true channels are known."""
        self.context.check(self.plugin.target, self.asks)
        count, nodes, _ = gain.shape
        if ranking is None or (ranking == np.arange(nodes)).all():
            ranking = None
        else:
            gain = optimizer.ranking.renumbered(gain, ranking)
            known = None if known is None else optimizer.ranking.renumbered(known, ranking)
        rate, n_active = np.empty((len(snr), count)), np.empty((len(snr), count), np.int64)
        told = []
        for row, level in enumerate(snr):
            true = level * gain
            more = {name: self.context.argument(name, level, count, ranking) for name in self.asks}
            if self.plugin.takes("known"):
                more["known"] = self._as_known(true) if known is None else level * known
            rate[row], active = self._read(self.plugin.call(true, **more), count, nodes - 2)
            n_active[row] = (
                np.einsum("ij->i", active, dtype=int) if np.ndim(active) == 2 else active
            )
            told.append(active)
        shape = *rate.shape, nodes - 2
        order = self._order(told, shape) if with_order else np.empty((*rate.shape, 0), np.int64)
        return choice_of(rate, n_active, order)

    def _as_known(self, true: Floats) -> Floats:
        """A new array, since the function may change the one that it gets."""
        return np.copy(true)

    def _order(self, active: Sequence[Array], shape: tuple[int, ...]) -> Ints:
        """From what it told of the active relays at each SNR."""
        return np.broadcast_to(np.int64(-1), shape)

    def _read(self, result: Any, count: int, n_relays: int) -> tuple[Any, Any]:
        """From what the function returned: the rates, and the active relays or their number."""
        is_pair = isinstance(result, tuple) and len(result) == 2
        rates, active = result if is_pair else (result, None)
        rates = self._array(rates, "rates")
        if rates.shape != (count,):
            given = count, n_relays + 2, n_relays + 2
            raise self._error(
                f"rates of shape {rates.shape} for SNRs of shape {given}",
                f"Return one rate for each realization: shape {(count,)}.",
            )
        if count and not 0 <= rates.min() <= rates.max() <= _LARGEST_RATE:
            valid = (rates >= 0) & (rates <= _LARGEST_RATE)
            raise self._error(
                f"the rate {rates[~valid][0]} for a network of {n_relays} relays",
                "Return finite rates from 0, also where links are missing and their SNR is 0.",
            )
        rates = rates + 0.0  # not -0.0
        if active is None:
            return rates, NOT_TOLD
        active = self._array(active, "active relays")
        if active.shape == (count, n_relays) and active.dtype == bool:
            return rates, active
        if active.shape != (count,) or not np.isin(active, np.arange(n_relays + 1)).all():
            raise self._error(
                f"active relays of shape {active.shape}, or not from 0 to {n_relays}",
                f"Return their number, as {(count,)}, or a boolean mask, as {(count, n_relays)}.",
            )
        return rates, active

    def _array(self, values: Any, what: str) -> Any:
        try:
            if np.ma.is_masked(values):
                values = values.astype(float).filled(np.nan)
            array = np.asarray(values)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "fiub":
            raise self._error(
                f"{what} that are no real numbers, but {type(values).__name__}",
                "Return an array of rates, or the tuple (rates, active relays).",
            )
        return array

    def _error(self, what: str, remedy: str) -> InputError:
        return InputError(f"{self.plugin.target} returned {what}. {remedy}")
