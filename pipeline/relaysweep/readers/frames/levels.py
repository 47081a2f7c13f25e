"""A trace's values become gains in dB, a block at a time. A placeholder is no link."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property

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
    def __init__(self, quantity: Quantity, whole: Callable[[], Iterable[Floats]]) -> None:
        """`whole` gives all of the trace's values, and is called only if one is in doubt."""
        self.quantity, self._sign = quantity, -1 if quantity.kind == "path_loss" else 1
        self._whole = whole
        self.start_over()

    def start_over(self) -> None:
        """Forget what `remarks` would tell, before the values are given again."""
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

    def _suspects(self, values: Floats) -> Floats:
        """Those that loggers write for no level."""
        found = np.unique(values[values == np.rint(values)]) + 0.0
        usual = np.isin(found, [0] if self.quantity.kind == "snr" else [0, -1, 99])
        return found[usual | links.customary(found, self.quantity)]

    @cached_property
    def _extent(self) -> tuple[float, float]:
        """The least and the greatest real level, so that all blocks are judged alike."""
        low, high = math.inf, -math.inf
        for block in self._whole():
            real = block[(abs(block) < _NO_LEVEL) & ~np.isin(block, self._suspects(block))]
            low, high = real.min(initial=low), real.max(initial=high)
        return low, high

    def _stand_apart(self, values: Floats) -> np.ndarray:
        """Mark the suspects that no real level is near."""
        if not len(suspects := self._suspects(values)):
            return np.zeros(len(values), bool)
        low, high = self._extent
        gaps = np.maximum(low - suspects, suspects - high)
        apart = np.isfinite(gaps) & (gaps > _APART_DB)
        if self.quantity.kind == "snr":
            # 0 dB is a usual SNR, but so is an array that was never filled.
            apart &= suspects != 0
            near, counts = np.unique(values[abs(values) <= 1], return_counts=True)
            if counts[near == 0].sum() > 2 * counts[near != 0].max(initial=0):
                self._odd.add(0.0)
        elif self.quantity.unit != "dbw":
            apart |= suspects == 0
        self._odd |= {*suspects[~apart & np.isfinite(gaps) & (gaps >= _ODD_DB)].tolist()}
        return np.isin(values, suspects[apart])
