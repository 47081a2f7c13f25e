"""What a scheme that is a function may ask for by name, besides the SNRs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.errors import InputError

TARGET_RATES = 1e-12, 200
_MOST_UNIFORM = 4096
_IN_A_SWEEP = "Capacities alone do not give it: use run, or solve_network."
_REMEDIES = {
    "mean": _IN_A_SWEEP,
    "snr_db": _IN_A_SWEEP,
    "positions": "Measured links, geometry=iid and capacities have none: give positions.",
    "uniform": "Only a sweep has random numbers: use run.",
    "target_rate": "Give it, as in target_rate=1.",
}
NAMES = frozenset(_REMEDIES)


@dataclass(frozen=True, eq=False)
class Context:
    """Of the R realizations of one call. None stands for what is not known."""

    target_rate: float | None = None
    mean: Floats | None = None  # gains (R or 1, nodes, nodes)
    positions: Floats | None = None  # (R or 1, nodes, 2 or 3)
    uniform: Callable[[int], Floats] | None = None  # the first k numbers of each, as (R, k)
    snr_db: float | None = None  # where the gains are the SNRs

    def check(self, who: str, names: frozenset[str]) -> None:
        for name in sorted(names):
            if getattr(self, name) is None:
                raise InputError(f"{who} needs `{name}`. {_REMEDIES[name]}")

    def argument(self, name: str, snr: float, count: int, ranking: Ints | None) -> Any:
        """For the gains times `snr`, with the nodes in the order of `ranking`."""
        value = getattr(self, name)
        if name == "target_rate":
            return value
        if name == "snr_db":
            return round(value + 10 * math.log10(snr), 9) + 0.0  # as labels are rounded
        if name == "uniform":
            return _Uniform(value)
        if ranking is not None:
            value = np.take_along_axis(value, ranking[:, :, None], axis=1)
            if name == "mean":
                value = np.take_along_axis(value, ranking[:, None], axis=2)
        if name == "mean":
            value = snr * value
        return np.broadcast_to(value, (count, *value.shape[1:]))


class _Uniform:
    """Each call gives further numbers, so an eavesdropper's are not an interferer's."""

    def __init__(self, first: Callable[[int], Floats]) -> None:
        self._first, self._given = first, 0

    def __call__(self, k: int) -> Floats:
        if not isinstance(k, Integral) or not 0 <= int(k) <= _MOST_UNIFORM - self._given:
            raise ValueError(
                f"uniform({k!r}) takes how many numbers each realization gets, "
                f"up to {_MOST_UNIFORM} in all"
            )
        self._given += k
        return self._first(self._given)[:, self._given - k :].copy()
