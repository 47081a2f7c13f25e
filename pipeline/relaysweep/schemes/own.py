"""A user's own scheme: a function from SNRs to rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.schedule import NOT_TOLD, Choice, choice_of
from relaysweep.schemes.interface import Scheme, link_snrs
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.errors import InputError
from relaysweep.usercode.plugin import Plugin

_LARGEST_RATE = 1e30


@dataclass(frozen=True, kw_only=True)
class OwnScheme(Scheme):
    """Under the optimal numbering the function gets the nodes by index, and must order them."""

    plugin: Plugin

    def verdict(self, rate: float, rate_bound: float) -> str:
        return "by your own scheme"

    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        choice = self.sweep(link_snrs(capacity), ranking, np.ones(1), stop)
        out.rate[:] = out.rate_bound[:] = choice.rate[0]
        out.n_active[:] = choice.n_active[0]

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        out[:] = np.nan

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        return self._choice(gain, gain if self.plugin.takes("known") else None, ranking, snr)

    def carry(
        self, known: Floats, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints
    ) -> Choice:
        if not self.plugin.takes("known"):
            raise InputError(
                f"{self.plugin.target} would see the true channels, though `csi` hides them. "
                "Give it an argument `known`, which gets the SNRs that it may choose on; "
                "a scheme that chooses nothing can ignore that."
            )
        return self._choice(gain, np.broadcast_to(known, gain.shape), ranking, snr)

    def _choice(
        self, gain: Floats, known: Floats | None, ranking: Ints | None, snr: Floats
    ) -> Choice:
        count, nodes, _ = gain.shape
        if ranking is not None and not (ranking == np.arange(nodes)).all():
            gain = optimizer.ranking.renumbered(gain, ranking)
            known = None if known is None else optimizer.ranking.renumbered(known, ranking)
        rate, n_active = np.empty((len(snr), count)), np.empty((len(snr), count), np.int64)
        for row, level in enumerate(snr):
            more = {} if known is None else {"known": level * known}
            result = self.plugin.call(level * gain, **more)
            rate[row], n_active[row] = self._read(result, count, nodes - 2)
        return choice_of(rate, n_active, np.broadcast_to(np.int64(-1), (*rate.shape, nodes - 2)))

    def _read(self, result: Any, count: int, n_relays: int) -> tuple[Any, Any]:
        """The rates and the active relays, from what the function returned."""
        is_pair = isinstance(result, tuple) and len(result) == 2
        rates, active = result if is_pair else (result, None)
        rates = self._array(rates, "rates")
        if rates.shape != (count,):
            given = count, n_relays + 2, n_relays + 2
            raise self._error(
                f"rates of shape {rates.shape} for SNRs of shape {given}",
                f"Return one rate for each realization: shape {(count,)}.",
            )
        if not (valid := (rates >= 0) & (rates <= _LARGEST_RATE)).all():
            raise self._error(
                f"the rate {rates[~valid][0]} for a network of {n_relays} relays",
                "Return finite rates from 0, also where links are missing and their SNR is 0.",
            )
        rates = rates + 0.0  # not -0.0
        if active is None:
            return rates, NOT_TOLD
        active = self._array(active, "active relays")
        if active.shape == (count, n_relays) and active.dtype == bool:
            return rates, active.sum(axis=1)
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
