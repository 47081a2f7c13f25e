"""A trace's values become gains in dB, a block at a time. A placeholder is no link."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from relaysweep.network.nodes import MAX_DB
from relaysweep.readers import links
from relaysweep.readers.content import Quantity
from relaysweep.readers.found import Remark
from relaysweep.readers.request import warning
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

_NO_LEVEL = 999  # and all beyond it
_APART_DB, _ODD_DB = 30, 20  # from the real levels, for a number that loggers like to write
_SHOWN = 4


class Levels:
    def __init__(self, quantity: Quantity) -> None:
        self.quantity, self._sign = quantity, -1 if quantity.kind == "path_loss" else 1
        self._low, self._high = math.inf, -math.inf  # of the real levels so far
        self._placeholders = Counter[float]()
        self._odd: set[float] = set()
        self._too_weak = 0

    def of(self, given: Floats, place: Callable[[int], str]) -> Floats:
        """With -inf for a placeholder. `place` says where a value is, from its flat index."""
        values, is_linear = given.flatten(), self.quantity.unit in ("linear", "w")
        self._remove(values, values <= -_NO_LEVEL if is_linear else abs(values) >= _NO_LEVEL)
        if not is_linear:
            self._remove(values, self._stand_apart(values))
        with np.errstate(all="ignore"):
            levels = links.in_db(values, self.quantity)
        too_weak = self._sign * levels < -MAX_DB
        levels[too_weak] = np.nan
        self._too_weak += int(np.count_nonzero(too_weak))
        for at in np.flatnonzero(links.impossible(levels, self.quantity))[:1]:
            raise InputError(f"{place(at)} has {values[at]:g}, {links.IMPOSSIBLE}")
        gains = (self._sign * levels).reshape(given.shape)
        return np.where(np.isnan(gains) & ~np.isnan(given), -np.inf, gains)

    def remarks(self) -> list[Remark]:
        found = [
            warning(f"check the value {value:g}: it is read as a level, but may stand for none")
            for value in sorted(self._odd)[:_SHOWN]
        ]
        for value, count in self._placeholders.most_common(_SHOWN):
            text = f"a placeholder of {value:g} taken as no link {counted(count, 'time')}"
            is_plain = abs(value) >= _NO_LEVEL
            found.append(Remark(text) if is_plain else warning(f"check the values: {text}"))
        if self._too_weak:
            weak = f"{counted(self._too_weak, 'level')} below -{MAX_DB:g} dB taken as no link"
            found.append(Remark(weak))
        return found

    def _remove(self, values: Floats, where: np.ndarray) -> None:
        distinct, counts = np.unique(values[where] + 0.0, return_counts=True)
        self._placeholders.update(dict(zip(distinct[:100].tolist(), counts.tolist(), strict=False)))
        values[where] = np.nan

    def _stand_apart(self, values: Floats) -> np.ndarray:
        """Mark the numbers that loggers write for no level, if no real level is near."""
        is_snr, whole = self.quantity.kind == "snr", values == np.rint(values)
        suspects = np.unique(values[whole]) + 0.0
        usual = np.isin(suspects, [0] if is_snr else [0, -1, 99])
        suspects = suspects[usual | links.customary(suspects, self.quantity)]
        real = values[~np.isin(values, suspects)] if len(suspects) else values
        self._low = float(np.fmin.reduce(real, initial=self._low))
        self._high = float(np.fmax.reduce(real, initial=self._high))
        gaps = np.maximum(self._low - suspects, suspects - self._high)
        apart = np.isfinite(gaps) & (gaps > _APART_DB)
        if is_snr:  # 0 dB is a usual SNR, but so is an array that was never filled
            apart &= suspects != 0
            near, counts = np.unique(values[abs(values) <= 1], return_counts=True)
            if counts[near == 0].sum() > 2 * counts[near != 0].max(initial=0):
                self._odd.add(0.0)
        elif self.quantity.unit != "dbw":
            apart |= suspects == 0
        self._odd |= {*suspects[~apart & np.isfinite(gaps) & (gaps >= _ODD_DB)].tolist()}
        return np.isin(values, suspects[apart])
