"""Where a curve of rate against SNR, known on a grid, reaches a target, and the error of that.

Let `level(R) = 10 log10(2**R - 1)`, the SNR in dB at which one link carries R. With N relays:

- `level(R)` rises by at most 1 dB for each dB. A link's new capacity is a concave function of its
  old one, so Jensen's inequality bounds what any receiver gains.
- `level((N + 1) R)` rises by at least 1 dB for each dB. At worst each of N + 1 senders has an equal
  slot, and one strong link that carries the whole message.

Both hold for each realization, and so for each order statistic and each quantile.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relaysweep.support.arrays import Floats

ROUNDING_DB = 1e-4  # what storing a rate as float32 can shift an SNR by
# These two, and each scheme's `kinks`, are from experiment. `workflows/benchmark snr` tests them.
_HIDES_A_KINK = 32  # a rise of this many times the scatter
_HIDES_A_BEND_DB = 22  # a step in which even a smooth curve can turn, and turn back
# The schemes for which the two limits are proven, and the share of the room between the limits
# that their kinks can take.
KINKS = dict.fromkeys(["equal", "direct", "multihop", "best_relay", "repetition"], 1.0)
KINKS["optimal"] = 0.25


def level(rate: ArrayLike) -> Floats:
    """The SNR in dB at which one link carries the rate. Curves are nearly straight in it."""
    nats = np.log(2) * np.maximum(rate, 0.0)
    with np.errstate(divide="ignore"):
        return np.asarray(10 / np.log(10) * (nats + np.log(-np.expm1(-nats))))


def obeys_limits(snr_db: Floats, lower: Floats, upper: Floats, n_relays: int) -> bool:
    """Whether a curve between `lower` and `upper` can rise as the two limits demand."""
    step, slots = np.diff(snr_db), n_relays + 1
    with np.errstate(invalid="ignore"):
        too_steep = level(lower[1:]) - level(upper[:-1]) > step + ROUNDING_DB
        too_flat = level(slots * upper[1:]) - level(slots * lower[:-1]) < step - ROUNDING_DB
    return not (too_steep | too_flat).any()


class Points(NamedTuple):
    """Outage rates with their intervals, by ascending SNR."""

    snr_db: Floats
    rate: Floats
    lower: Floats
    upper: Floats

    def joined(self, others: "Points") -> "Points":
        """Where both have an SNR, ours stays."""
        both = np.hstack([self, others])
        return Points(*both[:, np.unique(both[0], return_index=True)[1]])


class Crossing(NamedTuple):
    """In dB. All three are infinite if the target lies outside the curve."""

    estimate: float
    earliest: float
    latest: float


@dataclass(frozen=True)
class Grid:
    snr_db: Floats  # ascending
    # At each SNR: by how many dB of level the quantile moves if its odds change by a factor e.
    # Realizations have their kinks at different SNRs, which rounds the curve's by about this much.
    scatter_db: Floats
    n_relays: int | None  # None if the two limits cannot be relied on
    kinks: float = 1.0  # as in `KINKS`
    turns: tuple[float, ...] = ()  # those of the SNRs that nothing is interpolated across

    def crossing(self, rates: Floats, target: float) -> Crossing:
        """Where the curve with these rates at the grid's SNRs first reaches the target."""
        from scipy.interpolate import PchipInterpolator

        known = np.isfinite(rates)
        if len(reached := self.snr_db[known & (rates >= target)]):
            start = max((snr for snr in self.turns if snr < reached[0]), default=-np.inf)
            stop = min((snr for snr in self.turns if snr >= reached[0]), default=np.inf)
            known &= (start <= self.snr_db) & (self.snr_db <= stop)
        snr, rates = self.snr_db[known], np.maximum.accumulate(rates[known])
        after = int(np.searchsorted(rates, target))
        if after == 0:
            edge = snr[0] if len(snr) and rates[0] == target else -np.inf
            return Crossing(edge, edge, edge)
        if after == len(rates):
            return Crossing(np.inf, np.inf, np.inf)

        step = slice(after - 1, after + 1)
        earliest, latest = self._limits(snr[step], rates[step], target)
        levels, aim = level(rates), float(level(target))
        rising = np.isfinite(levels) & (np.diff(rates, prepend=-np.inf) > 0)
        if not rising[step].all():
            return Crossing((earliest + latest) / 2, earliest, latest)

        estimate = float(PchipInterpolator(levels[rising], snr[rising])(aim))
        estimate = min(max(estimate, earliest), latest)
        if rising.sum() == 2:  # no curvature can be seen
            return Crossing(estimate, earliest, latest)

        # The bend that the neighbours show, and a share of all that could be hidden.
        bend = _bend(levels[rising], snr[rising], aim)
        rise, scatter = np.ptp(levels[step]), _HIDES_A_KINK * self.scatter_db[known][step].min()
        share = self.kinks * (rise / scatter if scatter > rise else 1.0)
        share += (np.ptp(snr[step]) / _HIDES_A_BEND_DB) ** 3
        return Crossing(
            estimate,
            max(earliest, estimate - bend - share * (estimate - earliest)),
            min(latest, estimate + bend + share * (latest - estimate)),
        )

    def _limits(self, snr: Floats, rates: Floats, target: float) -> tuple[float, float]:
        """The range in which the crossing is proven to lie, from the two ends of its step."""
        if self.n_relays is None:
            return snr[0], snr[1]
        slots = self.n_relays + 1
        steepest = snr + level(target) - level(rates)
        flattest = snr + level(slots * target) - level(slots * rates)
        if rates[0] <= 0:  # an end of an interval that is unknown
            return snr[0], max(snr[0], steepest[1])
        # Where the SNRs do not share their draws, noise can make the two change places.
        ends = np.clip([max(steepest[0], flattest[1]), min(steepest[1], flattest[0])], *snr)
        return ends.min(), ends.max()


def _bend(levels: Floats, snr: Floats, aim: float) -> float:
    """How far the chord lies from a parabola through the next point on either side, in dB."""
    after = int(np.searchsorted(levels, aim))
    slopes = np.diff(snr) / np.diff(levels)
    curvatures = np.abs(np.diff(slopes)) / (levels[2:] - levels[:-2])
    nearest = curvatures[max(after - 2, 0) : after].max()
    return float(nearest * (aim - levels[after - 1]) * (levels[after] - aim))
